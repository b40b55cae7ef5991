"""Pages for the notebooks, and for the examples and sources that the manual links to.

The page of a file or a folder has that file's own path, so a link that works in the repository
works in the site as it is.
"""

import base64
import json
import os
import re
from pathlib import Path
from typing import Any

from markup import ROOT, Pages, files_in

LANGUAGES = {".c": "c", ".h": "c", ".cpp": "c++", ".py": "python", ".ini": "ini"}
MOST_BYTES_SHOWN = 40_000
# These pages are in no table of contents, and would crowd the manual out of a search.
ASIDE = "---\norphan: true\nnosearch: true\n---\n\n"


def fenced(language: str, text: str) -> str:
    fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", text)))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}\n\n"


def download(path: str, label: str, site: Path) -> str:
    return f"{{download}}`{label} </{os.path.relpath(ROOT / path, site)}>`"


def output_page(output: dict[str, Any]) -> str:
    """One of the outputs that a notebook has stored: a picture, a table or a text."""
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "image/svg+xml" in data:
        data["image/svg+xml"] = base64.b64encode(data["image/svg+xml"].encode()).decode()
    for kind in ("image/png", "image/jpeg", "image/gif", "image/svg+xml"):
        if kind in data:
            picture = f"data:{kind};base64,{''.join(data[kind].split())}"
            return fenced("{raw} html", f'<p><img alt="The output" src="{picture}"></p>')
    if "text/html" in data:
        html = data["text/html"].replace('border="1" class="dataframe"', 'class="docutils"')
        return fenced("{raw} html", f'<div class="table-wrapper">{html}</div>')
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return fenced("text", text) if text.strip() else ""


def notebook_page(path: str, site: Path) -> str:
    text = ""
    for cell in json.loads((ROOT / path).read_text())["cells"]:
        source = "".join(cell["source"])
        text += fenced("python", source) if cell["cell_type"] == "code" else source + "\n\n"
        text += "".join(map(output_page, cell.get("outputs", [])))
    return text + download(path, "Download this notebook", site) + "\n"


def file_page(path: str, site: Path) -> str:
    file = ROOT / path
    text = f"{ASIDE}# `{path}`\n\n{download(path, 'Download this file', site)}\n\n"
    content = file.read_bytes()
    if len(content) <= MOST_BYTES_SHOWN and b"\0" not in content:
        text += fenced(LANGUAGES.get(file.suffix, "text"), content.decode(errors="replace"))
    return text


def folder_page(folder: str, with_pages: set[str], site: Path) -> str:
    text = f"{ASIDE}# `{folder}/`\n\n"
    for path in files_in(folder):
        name = os.path.relpath(path, folder)
        link = f"{{doc}}`{name} </{path}>`" if path in with_pages else download(path, name, site)
        text += f"- {link}\n"
    return text


def targets_of(path: str, text: str) -> set[str]:
    """What a page links to in the repository, other than pages and pictures."""
    links = re.findall(r"(?<!!)\[[^\[\]]*\]\((?!\w+:)([^)#]+)", text)
    found = {
        os.path.normpath(Path(path).parent / link) for link in links if not link.endswith(".md")
    }
    return {target for target in found if not target.startswith("..") and (ROOT / target).exists()}


def pages(written: Pages, site: Path) -> Pages:
    """The pages of the notebooks, and of all that they and the `written` pages link to."""
    notebooks = files_in("examples/notebooks/*.ipynb")
    made = {f"{path}.md": notebook_page(path, site) for path in notebooks}
    targets = {one for path, text in (written | made).items() for one in targets_of(path, text)}
    files = {path for path in targets if (ROOT / path).is_file()} | set(notebooks)
    made |= {f"{path}.md": file_page(path, site) for path in files - set(notebooks)}
    return made | {f"{path}.md": folder_page(path, files, site) for path in targets - files}
