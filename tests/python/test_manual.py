"""Runs the notebooks, and the code on the manual's pages that use the package."""

import re
import subprocess
import sys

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
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/fitting.md"])
def test_the_manuals_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```py\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    assert blocks
    exec("\n".join(blocks), {"__name__": "manual"})


@pytest.mark.parametrize(
    ("model", "table", "limit"),
    [("melanoma", "spheroid_structure.csv", 22), ("scratch", "scratch_counts.csv", 9)],
)
def test_a_fitted_model_predicts_its_experiment(model, table, limit, sample, tmp_path):
    command = [sys.executable, ROOT / f"examples/fitting/{model}.py", sample(table).parent]
    done = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True, check=True)
    errors = [float(error) for error in re.findall(r"predicted: error ([\d.]+)", done.stdout)]
    assert errors and max(errors) < limit and (tmp_path / f"{model}_fit.png").exists()


def test_pip_installs_a_command_for_every_model():
    assert set(re.findall(r"^morula-(\S+) =", PYPROJECT, re.M)) == set(morula.models())
