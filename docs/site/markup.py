"""What the writers of the references share: the repository's place, and reStructuredText."""

import os
import re
import subprocess
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "build/bin"

# The text of each page, by its path in the site.
Pages = dict[str, str]


def output_of(*command: str | Path) -> str:
    """What a program prints. Its errors stay in sight, and end the build."""
    return subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout


def files_in(*places: str) -> list[str]:
    """The paths of the repository's files there, without those that git ignores."""
    listed = output_of("git", "ls-files", "-z", "-co", "--exclude-standard", "--", *places)
    return sorted(path for path in listed.split("\0") if (ROOT / path).is_file())


def plain(text: str) -> str:
    """A text in which nothing is taken for markup."""
    return re.sub(r"([\\*`_|:-])", r"\\\1", text)


def code(text: str) -> str:
    return f"``{text}``"


def heading(text: str, level: int = 1) -> str:
    return f"{text}\n{'=-~'[level - 1] * len(text)}\n\n"


def directive(name: str, argument: str = "", body: str = "", **options: str) -> str:
    head = "".join(f"\n:{option}: {value}" for option, value in options.items())
    return f".. {name}::" + textwrap.indent(f"{argument}{head}\n\n{body}".rstrip(), "   ") + "\n\n"


def table(rows: Iterable[Sequence[str]], style: str = "plain") -> str:
    """A table whose first row has the headings."""
    body = "".join("* - " + "\n  - ".join(row) + "\n" for row in rows)
    return directive("list-table", body=body, **{"header-rows": "1", "class": style})


def hidden_contents(pages: Iterable[str]) -> str:
    return directive("toctree", body="\n".join(pages), hidden="")
