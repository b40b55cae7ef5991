"""What the manual says can be done."""

import os
import re
import shlex
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT, SANITIZED, launcher

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
AS_SHELL = {
    "sh": "{}",
    "c": "cat >model.c <<'BLOCK'\n{}BLOCK\n",
    "python": sys.executable + " - <<'BLOCK'\n{}BLOCK\n",
}


def blocks(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M)
    # Blocks marked `py` need the package, so tests/python runs them.
    return [
        AS_SHELL[kind].format(text) for kind, text in found if kind not in ("shell", "py", "text")
    ]


@pytest.mark.skipif(SANITIZED, reason="this library needs the sanitizers' flags")
@pytest.mark.parametrize("page", filter(blocks, PAGES), ids=lambda page: page.name)
def test_commands_and_code_run_in_order(page, prefix, tmp_path):
    # How ranks can be bound depends on the machine.
    script = re.sub(r"--map-by \S+ --bind-to \S+", "", "".join(blocks(page)))
    if "mpirun" in script and not (BUILD / "lib/morula/mpi.so").exists():
        pytest.skip("built without MPI")
    if "morula make" in script and not list(BUILD.glob("lib/libmorula-physicell*")):
        pytest.skip("built without the C++ library")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "prefix").symlink_to(prefix)  # $(pkg-config) cannot carry the space in its name.
    settings = {
        "PATH": f"{tmp_path}/prefix/bin:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": f"{tmp_path}/prefix/lib/pkgconfig",
        "CFLAGS": "-Wall -Werror",
        "SLURM_CPUS_PER_TASK": "1",
        "SLURM_JOB_NAME": "job",
    }
    local = f'mpirun() {{ command {shlex.join(launcher(2))} "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-euxc", local + script],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "\nnote: " not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        target = page.parent / path
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
        slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
        assert anchor in slugs, anchor


@pytest.mark.parametrize("page", ["running.md", "morula.1"])
def test_every_flag_is_described(run, page):
    text = (ROOT / "docs" / page).read_text().replace("\\-", "-")
    flags = re.findall(r"--[a-z-]+", run("--help").out)
    assert len(flags) > 20 and not [flag for flag in flags if flag not in text]


def test_every_call_that_is_named_exists():
    headers = "".join(path.read_text() for path in ROOT.glob("include/morula/*.h"))
    named = {name for page in PAGES for name in re.findall(r"`(mor_\w+\()", page.read_text())}
    assert len(named) > 10 and not [name for name in named if name not in headers]
