"""Runs the notebooks, and the code on the manual's pages that use the package."""

import re
import runpy
import subprocess
import sys

import morula
import nbformat
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from nbclient import NotebookClient

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
PYPROJECT = (ROOT / "pyproject.toml").read_text()


# A study's notebook runs with smaller values in place of its cell of parameters. Then a last cell
# checks what it has found.
STUDIES = {
    "t_cells_and_drug": (
        'CELLS, RADIUS, DURATION, DOSES, RATIOS, SEEDS = 40, 33, "12 h", [0, 4], [0, 0.4], [1, 2]',
        """
assert len(table) == 8 and Path("plate.pdf").exists() and Path("well.mp4").exists()
# Untreated cells divide once a day, so they gain a factor of about 1.4.
assert 50 < means.loc[0, 0] < 63
assert survival.loc[4, 0.4] < min(survival.loc[4, 0], survival.loc[0, 0.4]), survival
assert max(survival.loc[4, 0], survival.loc[0, 0.4]) < 85, survival
""",
    ),
    "monoclonal_crypt": (
        "WIDTH, HEIGHT, NICHE, CELLS = 50, 80, 20, 40",
        """
import dendropy
clones = sim.series["clones"]
assert clones.iloc[0] == 40 and clones.iloc[-1] == 1 and clones.is_monotonic_decreasing
tree = dendropy.Tree.get(path="crypt.nwk", schema="newick")
assert len(tree.seed_node.child_nodes()) == 1 and len(tree.leaf_nodes()) == len(sim.cells)
assert Path("crypt.svg").exists()
""",
    ),
}


def tagged(notebook, tag):
    (cell,) = (cell for cell in notebook.cells if tag in cell.metadata.get("tags", []))
    return cell


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/notebooks/*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbformat.read(path, 4)
    if path.stem in STUDIES:
        assert len(tagged(notebook, "model").source.splitlines()) < 30
        tagged(notebook, "parameters").source, checks = STUDIES[path.stem]
        notebook.cells.append(nbformat.v4.new_code_cell("from pathlib import Path" + checks))
    folder = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, resources=folder).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [output for output in outputs if "Notice" in output.get("text", "")]


@pytest.mark.filterwarnings("error::morula.Notice")
@pytest.mark.parametrize("page", [page for page in PAGES if "```py\n" in (ROOT / page).read_text()])
def test_the_manuals_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```py\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    assert blocks
    exec("\n".join(blocks), {"__name__": "manual"})


# The errors of the predictions, as README.md and docs/fitting.md state them.
@pytest.mark.parametrize(
    ("model", "table", "claims"),
    [("melanoma", "spheroid_structure.csv", [16.5]), ("scratch", "scratch_counts.csv", [6.9, 7.4])],
)
def test_a_fitted_model_predicts_its_experiment(model, table, claims, sample, tmp_path):
    command = [sys.executable, ROOT / f"examples/fitting/{model}.py", sample(table).parent]
    done = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True, check=True)
    errors = [float(error) for error in re.findall(r"predicted: error ([\d.]+)", done.stdout)]
    assert all(error <= claim for error, claim in zip(errors, claims, strict=True)), errors
    assert (tmp_path / f"{model}_fit.png").exists()


# The test above needs the laboratories' tables. The next two need none: they hold the models to
# the curves that they gave when those errors were measured. The numbers are the models' own output,
# so they show that a prediction has drifted, and not that it is right. If one has, run the test
# above, and correct the manual before you renew them.
def test_melanoma_predicts_the_radii_that_the_manual_rests_on():
    example = runpy.run_path(ROOT / "examples/fitting/melanoma.py")
    keys = {"start.radius": example["START_RADIUS"][10000]}
    sim = morula.Simulation(keys, model="melanoma", backend="cpu")
    sim.run(until="8 d")  # Growth is fastest in these days, and the later ones take longer to run.
    radii = sim.series.set_index(4 + sim.series["time"] / 1440).loc[[10, 12], example["RADII"]]
    # These are the means of 5 seeds, whose standard deviation is at most 1.2 um. The tolerance is
    # also less than the 5 um by which the model beats the continuum model.
    stored = np.array([[316.1, 263.8, 183.6], [331.5, 281.5, 208.2]])
    assert radii.to_numpy() == pytest.approx(stored, abs=4)


@pytest.mark.parametrize(
    ("density", "in_all", "in_wound"),
    [
        (20, [578, 891, 1350, 1965], [17, 68, 154, 335]),
        (56, [1542, 2146, 2863, 3731], [74, 303, 669, 1149]),
    ],
)
def test_scratch_predicts_the_counts_that_the_manual_rests_on(density, in_all, in_wound):
    """The layers start about as dense as the two wells that are predicted, in cells a strip."""
    heal = runpy.run_path(ROOT / "examples/fitting/scratch.py")["heal"]
    start = pd.Series([density] * 12 + [0] * 14 + [density] * 12)
    strips = np.mean([heal({}, seed, start) for seed in (1, 2)], axis=0)
    # The stored counts are the means of 12 seeds, at hours 12, 24, 36 and 48. Each tolerance is
    # about three standard errors of a mean of two seeds, for the count that varies most.
    assert strips.sum(axis=1) == pytest.approx(in_all, rel=0.05)
    assert strips[:, 12:26].sum(axis=1) == pytest.approx(in_wound, abs=38)


def test_pip_installs_a_command_for_every_model():
    assert set(re.findall(r"^morula-(\S+) =", PYPROJECT, re.M)) == set(morula.models())
