"""The C++ library's cells, against closed forms, PhysiCell's own results and morula-physicell.

One program, made from cells_project, serves all of these."""

import sys

import projects
import pytest
from conftest import ROOT
from projects import cycling, dying, exchanging, lattice, meeting, substrate, table, walking

sys.path.append(str(ROOT / "tests/features"))
from test_physicell_agreement import misses

DATA = {"/custom_data/kept": 8, "/custom_data/kept@conserved": True, "/custom_data/lost": 3}
SMALL = {"volume/total": 1200, "volume/nuclear": 200, "/custom_data/vector": "1,2,3"}
TYPES = {
    "small": DATA | SMALL | {"mechanics/cell_cell_repulsion_strength": 10},
    "large": {"volume/total": 4000, "/custom_data/late": 5},
}


@pytest.fixture(scope="module")
def program(make_project):
    return make_project("cells_project")


@pytest.fixture
def library(run, program, tmp_path):
    """Does what the fixture `physicell` does, with the library."""

    def start(*flags, project=None, **options):
        if project:
            projects.write(tmp_path, **project)
        result = run(*flags, model=program, **options)
        result.saves = projects.saves(result.folder)
        return result

    return start


@pytest.fixture
def check(library):
    """Runs one of the checks in checks.cpp, whose status says whether it holds."""

    def start(name, *flags, box=30, dimensions=2, **options):
        more = {"check": name, "check@type": "string", "box": box, "box@type": "double"}
        project = {
            "types": TYPES,
            "substrates": {"oxygen": substrate(0, 0, 1)},
            "half": 200,
            "dimensions": dimensions,
            "steps": (0.1, 0.1, 6),
            "more": {f"user_parameters/{path}": value for path, value in more.items()},
        }
        return library(*flags, project=project, **options)

    return start


@pytest.mark.parametrize(("box", "dimensions"), [(30, 2), (30, 3), (17, 2)])
def test_forces_are_those_of_all_pairs_whatever_a_callback_changes(check, box, dimensions):
    check("forces", box=box, dimensions=dimensions)


@pytest.mark.parametrize(
    "name",
    [
        "nearby",
        "rest",
        "order",
        "steady",
        "inheritance",
        "own_cycle",
        "oxygen",
        "sizes",
        "removal",
        "absorbing",
        "intracellular",
    ],
)
def test_a_closed_form_holds(check, name):
    check(name)


def test_slips_that_physicell_passes_over_are_named(check):
    said = check("slips").err
    for words in (
        "the custom variable 'kpet'",
        "custom variable number -1",
        "the substrate 'oxigen'",
        "the cell type 'huge'",
        "leaving phase 3 of 'Live'",
        "without calling assign_position()",
        "sets it back to 100",
        "no longer 0.1 min apart",
    ):
        assert said.count(words) == 1, said


def test_a_position_that_is_not_a_number_ends_the_run(check):
    assert "position of cell 0, a 'small', is not a finite" in check("not_a_number", code=2).err


@pytest.mark.parametrize(
    "name",
    [
        "conserved",
        "deaths",
        "giants",
        "leaving",
        "mechanics_few",
        "volume_cycle",
        "cycles_random",
        "fusion_asymmetric",
        "immune_attack",
        "springs_sorting",
    ],
)
def test_a_project_gives_physicells_results(name, library, tmp_path):
    assert misses(name, library, tmp_path) == []


def test_without_chance_the_cells_are_those_of_morula_physicell(library, physicell):
    """The second type names the cycle that it inherits, and so keeps its rate."""
    slow = cycling(1 / 500, fixed=True) | exchanging("fuel", uptake=2)
    inherited = {path: value for path, value in slow.items() if not path.startswith("cycle/")}
    project = {
        "types": {
            "eater": slow | {"cell_integrity/damage_rate": 0.1},
            "swelling": inherited | dying(necrosis=1),
            "sticky": walking(0.5, 0.05, 1, up="fuel")
            | {"mechanics/cell_adhesion_affinities/cell_adhesion_affinity[name=eater]": 3},
        },
        "substrates": {"fuel": substrate(1000, 0.01, 5, held=5)},
        "cells": table(
            *lattice("eater", 4, 15, (-60, -61, 0)),
            *lattice("swelling", 3, 15, (31, 2, 0)),
            *lattice("sticky", 3, 16, (-33, -7, 0)),
        ),
        "until": 30,
    }
    ours = library("--precision", "double", project=project).saves[-1]
    theirs = physicell("--precision", "double").saves[-1]
    assert ours.labels == theirs.labels
    order, their_order = ours["ID"].argsort(), theirs["ID"].argsort()
    for label in ours.labels.keys() - {"velocity", "migration_bias_direction"}:
        assert ours[label][order] == pytest.approx(
            theirs[label][their_order], rel=1e-6, abs=1e-6
        ), label


def test_any_number_of_threads_gives_the_same_bytes(library):
    busy = walking(2, 2, 0.3, up="fuel") | cycling(0.01) | dying(0.005)
    project = {
        "types": {
            "prey": busy | exchanging("fuel", secretion=1) | {"mechanics/attachment_rate": 0.2},
            "hunter": busy | meeting(apoptotic=0.1, attack_prey=0.1, fuse_hunter=0.01),
        },
        "substrates": {"fuel": substrate(1000, 0.1)},
        "half": 500,
        "steps": (0.1, 0.1, 6),
        "until": 13,
        "saves": 1,
        "more": {"user_parameters/number_of_cells": 1500},
    }
    one, three, other = (
        library("--threads", threads, "--seed", seed, project=project).saves[-1]
        for threads, seed in ((1, 5), (3, 5), (1, 6))
    )
    assert one.cells.tobytes() == three.cells.tobytes() != other.cells.tobytes()
    assert one.voxels.tobytes() == three.voxels.tobytes()
    assert one.graph("cell_neighbor") == three.graph("cell_neighbor")
