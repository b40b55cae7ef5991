"""morula-physicell against PhysiCell's own results, and against closed forms."""

import csv
import math
import shutil

import numpy as np
import pytest
from conftest import ROOT, SANITIZED
from physicell_cases import CASES, STORES
from projects import cycling, dying, exchanging, lattice, meeting, substrate, table, walking

DATA = ROOT / "tests/data/physicell"
NAMES = sorted(path.parent.name for path in DATA.glob("*/expected.csv"))


def allowance(row, rows):
    """One run may be 0.5% off. The mean of four may be off by four standard errors and 2%."""
    kind, _, subject = row["measure"].partition(":")
    mean, runs = abs(float(row["mean"])), int(row["runs"])
    floor = 1e-6 + ({"x": 0.02} if runs == 1 else {"live": 2, "dead": 2, "x": 2}).get(kind, 0)
    if kind.startswith("field"):
        floor += 1e-4 * max(
            abs(float(other["mean"])) for other in rows if other["measure"] == f"field:{subject}"
        )
    return floor + (
        0.005 * mean
        if runs == 1
        else 4 * float(row["sd"]) * math.sqrt(1 / 4 + 1 / runs) + 0.02 * mean
    )


def misses(name, physicell, tmp_path, *flags, keys=None):
    with open(DATA / name / "expected.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    if name not in CASES:
        shutil.copytree(DATA / name / "config", tmp_path / "config")
    if SANITIZED and rows[0]["runs"] != "1":
        pytest.skip("too slow under ASan; shorter runs cover the same code")
    project = CASES[name][1] if name in CASES else None
    runs = [
        physicell("--seed", seed, "--threads", 1, *flags, project=project, keys=keys)
        for seed in range(1, 2 if rows[0]["runs"] == "1" else 5)
    ]
    at = [{save.time: save for save in run.saves} for run in runs]
    got = [np.mean([one[float(row["time"])].measure(row["measure"]) for one in at]) for row in rows]
    return [
        (row, value)
        for row, value in zip(rows, got, strict=True)
        if not abs(value - float(row["mean"])) <= allowance(row, rows)
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_project_gives_physicells_results(name, physicell, tmp_path):
    assert misses(name, physicell, tmp_path) == []


@pytest.mark.parametrize(
    "name", ["mechanics_few", "diffusion_sources", "dirichlet_edges", "giants"]
)
@pytest.mark.parametrize("flags", ["--precision=double", "--set=cpu.kernel=portable"])
def test_so_do_double_and_the_portable_kernels(name, flags, physicell, tmp_path):
    assert misses(name, physicell, tmp_path, flags) == []


def test_the_comparison_sees_a_changed_rate(physicell, tmp_path):
    key = "cell_definitions.sink.phenotype.secretion.a.uptake_rate"
    assert misses("dirichlet_edges", physicell, tmp_path, keys={key: 5.25})


@pytest.mark.parametrize("step", [0.01, 0.002])
@pytest.mark.parametrize("decay", [1e-5, 0.03])
def test_a_decay_keeps_its_rate_in_float(physicell, step, decay):
    project = {
        "types": {"none": {}},
        "substrates": {"drug": substrate(1e5, decay, 3)},
        "steps": (step, 0.1, 6),
        "until": 100,
    }
    exact = 3 * (1 + decay * step / 2) ** (-2 * 100 / step)
    assert physicell(project=project).saves[-1].fields["drug"] == pytest.approx(
        exact, rel=1e-6 if decay < 0.01 else 2e-3
    )


@pytest.mark.parametrize("solver", ["physicell", "converged"])
def test_what_cells_store_is_what_the_field_lost(physicell, solver):
    types = {"walker": walking(3, 2) | exchanging("fuel", uptake=0.02, export=20)}
    project = {
        "types": types,
        "substrates": {"fuel": substrate(500, 0, 2)},
        "cells": table(*lattice("walker", 5, 12)),
        "more": STORES,
    }
    first, _, last = physicell(project=project, keys={"physicell.solver": solver}).saves
    lost = (first.fields["fuel"] - last.fields["fuel"]).sum() * 8000
    assert lost > 1e4
    assert last["internalized_total_substrates"].sum() == pytest.approx(
        lost, rel=1e-9 if solver == "physicell" else 2e-3
    )


def test_the_sweeps_come_to_the_converged_solver_as_their_step_shrinks(physicell):
    project = {
        "types": {
            "sink": exchanging("oxygen", uptake=10)
            | {
                "mechanics/cell_cell_repulsion_strength": 0,
                "mechanics/cell_cell_adhesion_strength": 0,
            }
        },
        "substrates": {"oxygen": substrate(1e5, 0.1, 38, held=38)},
        "cells": table(*lattice("sink", 7, 16)),
        "until": 2,
    }
    limit = (
        physicell(project=project, keys={"physicell.solver": "converged"})
        .saves[-1]
        .fields["oxygen"]
    )
    errors = [
        np.abs(
            physicell(keys={"overall.dt_diffusion": step}).saves[-1].fields["oxygen"] - limit
        ).max()
        for step in (1e-2, 1e-3, 1e-4)
    ]
    assert errors[0] > 1
    assert errors[1] < errors[0] / 5
    assert errors[2] < errors[1] / 5


@pytest.mark.parametrize("step", [6, 1.5])
def test_a_rate_is_a_chance_of_rate_times_step(physicell, step):
    types = {"mortal": dying(apoptosis=0.02), "breeder": cycling(0.01)}
    project = {
        "types": types,
        "half": 3000,
        "steps": (step, step, step),
        "more": {"user_parameters/number_of_cells": 4000, "domain/dx": 500, "domain/dy": 500},
    }
    last = physicell(project=project).saves[-1]
    assert last.measure("live:mortal") == pytest.approx(
        4000 * (1 - 0.02 * step) ** (60 / step), abs=120
    )
    assert last.measure("live:breeder") == pytest.approx(
        4000 * (1 + 0.01 * step) ** (60 / step), abs=300
    )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_neighbours_and_pressure_are_those_of_all_pairs(physicell, dimensions):
    types = {
        "small": walking(3, 1) | {"volume/total": 900, "volume/nuclear": 200},
        "large": {"volume/total": 5000},
    }
    project = {
        "types": types,
        "dimensions": dimensions,
        "half": 70,
        "until": 8,
        "steps": (0.1, 0.1, 6),
        "more": {"user_parameters/number_of_cells": 150, "save/full_data/interval": 0.1},
    }
    saves = physicell("--precision", "double", project=project).saves
    for before, after in zip(saves[1:-1], saves[2:], strict=True):
        apart = np.linalg.norm(before["position"][:, None] - before["position"], axis=2)
        np.fill_diagonal(apart, np.inf)
        touching = before["radius"][:, None] + before["radius"]
        assert before.graph("cell_neighbor") == {
            k: set(np.flatnonzero(row)) for k, row in enumerate(apart < 1.25 * touching)
        }
        pressure = (np.maximum(1 - apart / touching, 0) ** 2).sum(axis=1) / 0.027288820670331
        same_size = np.isclose(before["radius"], after["radius"]).all()
        assert not same_size or after["pressure"] == pytest.approx(pressure, rel=1e-6)


def test_springs_keep_to_their_limit_and_are_listed_from_both_ends(physicell):
    types = {
        "sticky": {
            "mechanics/attachment_rate": 5,
            "mechanics/detachment_rate": 0.1,
            "mechanics/maximum_number_of_attachments": 2,
        }
        | cycling(0.01)
        | meeting(fuse_sticky=0.002)
    }
    for save in physicell(
        project={"types": types, "cells": table(*lattice("sticky", 9, 14)), "saves": 10}
    ).saves[1:]:
        springs = save.graph("spring_attached_cells")
        assert max(map(len, springs.values())) == 2
        assert all(own in springs[other] for own in springs for other in springs[own])


def test_contact_with_apoptotic_cells_is_counted_with_a_notice(physicell):
    types = {"watcher": {"/custom_data/seen": 0}, "doomed": dying(apoptosis=1)}
    rules = "watcher,contact with apoptotic cell,increases,custom:seen,6,1,1,0\n"
    result = physicell(
        project={
            "types": types,
            "rules": rules,
            "cells": table((0, 0, 0, "watcher"), (16, 0, 0, "doomed"), (-16, 0, 0, "doomed")),
            "until": 12,
        }
    )
    assert result.saves[-1]["seen"][0] == pytest.approx(4)
    assert (
        "line 1: 'contact with apoptotic cell' is counted here, but is always 0 in PhysiCell"
        in result.err
    )
