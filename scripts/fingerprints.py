#!/usr/bin/python3
"""Writes host/tools/make/fingerprints.txt from the whole history of PhysiCell.

Usage: fingerprints.py GIT_DIRECTORY    after scripts/build, whose `morula` takes the fingerprints.
"""

import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main(repository: str) -> None:
    git = ["git", f"--git-dir={repository}"]
    history = ["log", "--all", "-m", "--raw", "--no-abbrev", "--no-renames", "--format="]
    changes = subprocess.check_output(
        [*git, *history, "--", "core", "modules", "BioFVM"], text=True
    )
    versions = {(line.split()[3], Path(line.split("\t")[1]).name) for line in changes.splitlines()}
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for blob, name in versions:
            if blob.strip("0") and name.startswith(("PhysiCell", "BioFVM", "pugi")):
                files.append(Path(folder, blob, name))
                files[-1].parent.mkdir(exist_ok=True)
                files[-1].write_bytes(subprocess.check_output([*git, "cat-file", "blob", blob]))
        command = [ROOT / "build/bin/morula", "make", "--fingerprints", *files]
        found = set(subprocess.check_output(list(map(str, command)), text=True).split())
    text = textwrap.fill(" ".join(sorted(found)), width=100)
    (ROOT / "host/tools/make/fingerprints.txt").write_text(text + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
