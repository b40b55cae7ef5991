"""Sphinx's settings for the manual. scripts/manual builds it."""

from typing import Any

import morula

project = "morula"
release = morula.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The pages link to headings as GitHub names them.
myst_heading_anchors = 6
# Sphinx puts two hyphens after each parameter. This makes them a dash, and leaves quotes alone.
smartquotes_action = "D"
highlight_language = "none"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"morula {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
# A browser lets no script read a page from the disk, which the excerpts in results would need.
html_show_search_summary = False


def rank_keys_first(app: Any) -> None:
    """Puts a key ahead of the pages that mention it, in the results of a search."""
    app.env.domains["std"].object_types["key"].attrs["searchprio"] = 0


def setup(app: Any) -> None:
    app.connect("builder-inited", rank_keys_first)
    app.add_object_type("key", "key", objname="key", indextemplate="single: %s")
