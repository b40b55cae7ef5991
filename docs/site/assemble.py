"""Usage: assemble.py FOLDER    Gathers the manual's pages and the references there, for Sphinx."""

import re
import shutil
import sys
from pathlib import Path

import c_reference
import command_reference
import key_reference
import linked_files
import python_reference
from markup import ROOT, Pages, files_in

REFERENCES = ["keys", "commands", "python", "c"]


def contents(readme: str) -> dict[str, list[str]]:
    """The pages that the README's section "Manual" lists, under each of its headings."""
    section = readme.split("\n## Manual\n")[1].split("\n## ")[0]
    groups = re.split(r"^### (.*)\n", section, flags=re.M)[1:]
    seen: set[str] = set()
    listed: dict[str, list[str]] = {}
    for title, text in zip(groups[::2], groups[1::2], strict=True):
        links = dict.fromkeys(re.findall(r"\]\((docs/[\w-]+)\.md\)", text))
        listed[title] = [page for page in links if page not in seen]
        seen.update(links)
    return listed


def ordered_notebooks() -> list[str]:
    """The notebooks in the order in which the page on Python lists them, with any others last."""
    page = (ROOT / "docs/python.md").read_text()
    return sorted(files_in("examples/notebooks/*.ipynb"), key=lambda path: (page + path).find(path))


def front_page(readme: str) -> str:
    first, *others = contents(readme).items()
    notebooks = ("Notebooks", ordered_notebooks())
    references = ("Reference", [f"reference/{name}" for name in REFERENCES])
    text = readme + "\n"
    for title, pages in [first, notebooks, references, *others]:
        # The README has shown its own pages already.
        options = f":caption: {title}\n" + (":hidden:\n" if pages[0].startswith("docs") else "")
        text += linked_files.fenced("{toctree}", f"{options}:maxdepth: 1\n\n" + "\n".join(pages))
    return text


def assemble(site: Path) -> list[str]:
    """Writes the pages, and returns the faults that were found on the way."""
    faults: list[str] = []
    pages: Pages = {path: (ROOT / path).read_text() for path in files_in("docs/*.md")}
    pages["index.md"] = front_page((ROOT / "README.md").read_text())
    pages |= linked_files.pages(pages, site)
    pages |= python_reference.pages(faults) | c_reference.pages(faults)
    pages |= key_reference.pages(faults) | command_reference.pages()

    shutil.copytree(ROOT / "docs", site / "docs", ignore=shutil.ignore_patterns("site", "*.md"))
    for path, text in pages.items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_text(text.replace("../README.md", "../index.md"))
    return faults


if __name__ == "__main__":
    sys.exit("\n".join(assemble(Path(sys.argv[1]).absolute())) or None)
