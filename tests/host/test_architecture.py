"""The check of the layers finds each kind of fault."""

import subprocess
import sys

import pytest
from conftest import ROOT


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"core/step/a.c": '#include "core/base/b.h"', "core/base/b.h": ""}, ""),
        ({"core/base/b.c": '#include "core/step/a.h"', "core/step/a.h": ""}, "may not include"),
        (
            {
                "core/base/a.c": '#include "core/base/b.h"',
                "core/base/b.c": '#include "core/base/a.h"',
            },
            "circle",
        ),
        ({"physicell/cells/a.cpp": '#include "physicell/engine/b.h"'}, ""),
        ({"physicell/core/a.h": '#include "physicell/engine/b.h"'}, "may not include"),
        ({"core/new/a.c": ""}, "no layer"),
        ({"host/sim/a.c": '"/proc/self"'}, "Linux"),
        ({f"core/base/f{n}.c": "" for n in range(31)}, "has 31 files"),
    ],
)
def test_faults_of_the_layout(tmp_path, files, words):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [sys.executable, ROOT / "scripts/includes.py", *files]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == bool(words) and words in done.stdout + done.stderr
