"""Runs the notebooks, and the code on the manual's page on Python."""

import re

import morula
import nbformat
import pytest
from conftest import ROOT
from nbclient import NotebookClient

PYPROJECT = (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/notebooks/*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbformat.read(path, 4)
    folder = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, resources=folder).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [output for output in outputs if "Notice" in output.get("text", "")]


@pytest.mark.filterwarnings("error::morula.Notice")
def test_the_manuals_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```py\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.S | re.M)
    assert len(blocks) >= 4
    exec("\n".join(blocks), {"__name__": "manual"})


def test_pip_installs_a_command_for_every_model():
    assert set(re.findall(r"^morula-(\S+) =", PYPROJECT, re.M)) == set(morula.models())
