"""What the manual says can be done."""

import re
import subprocess

import pytest
from conftest import BUILD, ROOT, SANITIZED

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.skipif(SANITIZED, reason="this library needs the sanitizers' flags")
def test_the_first_model_builds_and_runs(tmp_path):
    source = re.search(r"```c\n(.*?)```", (ROOT / "docs/writing-a-model.md").read_text(), re.S)
    (tmp_path / "aging.c").write_text(source[1])
    library = ["-L", BUILD / "lib", f"-Wl,-rpath,{BUILD / 'lib'}", "-lmorula"]
    build = ["cc", "-Wall", "-Werror", "-I", ROOT / "include", "aging.c", *library]
    subprocess.run(build, cwd=tmp_path, check=True)
    subprocess.run(["./a.out", "--backend", "cpu", "--out", "out"], cwd=tmp_path, check=True)
    rows = [line.split(",") for line in (tmp_path / "out/series.csv").read_text().splitlines()[1:]]
    assert [int(row[0]) for row in rows if row[3] != "0"][0] == 61 and int(rows[-1][2]) > 100


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        target = page.parent / path
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
        assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor
