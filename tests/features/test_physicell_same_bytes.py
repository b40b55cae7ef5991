"""A project that does nearly everything gives the same bytes however it is run."""

import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT, SANITIZED, needs_mpi, slow
from physicell_cases import STORES, custom, death_phases, distribution
from projects import cycling, dying, exchanging, lattice, meeting, substrate, table, walking

SPRINGS = {
    "mechanics/attachment_rate": 0.5,
    "mechanics/detachment_rate": 0.05,
    "mechanics/maximum_number_of_attachments": 3,
    "mechanics/attachment_elastic_constant": 1e-4,
}


def busy(dimensions):
    types = {
        "tumour": cycling(0.02)
        | dying(0.01, 0.01)
        | death_phases(10, 10)
        | exchanging("oxygen", uptake=10)
        | custom(kept=1)
        | meeting(fuse_tumour=0.005)
        | {
            "cycle/standard_asymmetric_division@enabled": True,
            "cycle/standard_asymmetric_division/asymmetric_division_probability[name=sticky]": 0.3,
        },
        "sticky": SPRINGS
        | walking(6, 30)
        | {"mechanics/cell_adhesion_affinities/cell_adhesion_affinity[name=tumour]": 0.5}
        | distribution(0, "volume", "Uniform", min=1000, max=9000),
        "killer": walking(5, 4, 0.5, up="signal")
        | meeting(duration=30, attack_tumour=0.5, apoptotic=0.3, necrotic=0.3, eat_sticky=0.01)
        | exchanging("signal", uptake=1)
        | {
            "mechanics/attachment_elastic_constant": 1e-4,
            "cell_transformations/transformation_rates/transformation_rate[name=sticky]": 0.01,
        },
    }
    rules = (
        "tumour,damage,increases,apoptosis,0.05,10,2,0\n"
        "tumour,contact with killer,increases,signal secretion,1,1,2,0\n"
        "tumour,pressure,decreases,is_movable,0,3,4,0\n"
    )
    return {
        "types": types,
        "rules": rules,
        "cells": table(*lattice("tumour", 24 if dimensions == 2 else 8, 15, dimensions=dimensions)),
        "substrates": {"oxygen": substrate(1e4, 0.1, 38, held=38), "signal": substrate(100)},
        "dimensions": dimensions,
        "half": 220 if dimensions == 2 else 330,
        "steps": (0.1, 0.4, 3),
        "until": 12 if SANITIZED else 36,
        "saves": 4,
        "more": STORES | {"user_parameters/number_of_cells": 60 if dimensions == 2 else 200},
    }


def files(result):
    wanted = [
        path
        for path in result.folder.iterdir()
        if path.suffix in (".csv", ".npy", ".mat", ".txt", ".xml")
    ]
    return {path.name: path.read_bytes() for path in wanted}


def differing(a, b):
    a, b = files(a), files(b)
    assert len(a) > 30
    return sorted(name for name in a.keys() | b.keys() if a.get(name) != b.get(name))


LINEAGE = {"output.lineage": "true"}


@pytest.fixture(params=[2, 3])
def plain(request, physicell):
    return physicell("--threads", 1, project=busy(request.param), keys=LINEAGE)


@slow
def test_the_project_does_what_it_is_meant_to(plain):
    assert {"alive", "apoptosis", "necrosis", "eaten", "fused"} <= {
        row["fate"] for row in plain.rows("lineage.csv")
    }
    last = plain.saves[-1]
    assert last["damage"].max() > 0 and any(last.graph("spring_attached_cells").values())


@pytest.mark.parametrize("flags", ["--threads 3", "--threads 2 --set sort.every=1"])
def test_on_any_threads_and_in_any_order(plain, physicell, flags):
    assert differing(plain, physicell(*flags.split(), keys=LINEAGE)) == []


def test_through_a_checkpoint_without_the_projects_files(plain, physicell, tmp_path):
    part = physicell("--steps", 47, "--checkpoint-every", 1000, keys=LINEAGE)
    shutil.rmtree(tmp_path / "config")
    end = plain.record()["steps"]
    assert (
        differing(plain, physicell("--resume", part.folder, "--steps", end, out=part.folder)) == []
    )


def test_a_resumed_run_takes_a_new_max_time(physicell):
    part = physicell("--checkpoint-every", 1000, project=busy(2), keys={"overall.max_time": 3})
    resumed = physicell("--resume", part.folder, keys={"overall.max_time": 12}, out=part.folder)
    assert resumed.rows() == physicell(keys={"overall.max_time": 12}).rows()


@needs_mpi
def test_on_ranks(plain, physicell):
    assert differing(plain, physicell("--threads", 1, keys=LINEAGE, ranks=3)) == []


@needs_mpi
def test_from_the_checkpoint_of_other_ranks(physicell):
    whole = physicell(project=busy(2))
    part = physicell("--steps", 47, "--checkpoint-every", 1000, "--threads", 1, ranks=3)
    end = whole.record()["steps"]
    assert (
        differing(
            whole,
            physicell(
                "--resume", part.folder, "--steps", end, "--threads", 1, out=part.folder, ranks=2
            ),
        )
        == []
    )


@needs_mpi
def test_with_the_converged_solver_on_ranks(physicell):
    keys = {"physicell.solver": "converged", "overall.max_time": 9}
    alone = physicell(project=busy(2), keys=keys)
    assert alone.outputs() == physicell("--threads", 1, keys=keys, ranks=2).outputs()


@pytest.mark.skipif(SANITIZED, reason="the example is built without the sanitizers")
def test_a_behaviour_in_c_runs_on_top(run, tmp_path, physicell):
    binary = tmp_path / "dosed"
    command = [
        "cc",
        ROOT / "examples/physicell_dosed.c",
        f"-I{ROOT}/include",
        f"-L{BUILD}/lib",
        "-lmorula",
        f"-Wl,-rpath,{BUILD}/lib",
        "-lm",
        "-o",
        binary,
    ]
    subprocess.run(command, check=True)
    types = {"tumour": custom(exposure=0)}
    rules = "tumour,custom:exposure,increases,apoptosis,1,60,64,0\n"
    project = {
        "types": types,
        "rules": rules,
        "substrates": {"drug": substrate(0, 0, 2)},
        "cells": table(*lattice("tumour", 4, 30)),
    }
    assert physicell(project=project).series("dead_tumour")[-1] == 0
    dosed = run(model=binary, keys={"overall.max_time": 42})
    assert dosed.column("custom_exposure") == pytest.approx(84) and dosed.column("dead").all()


def test_a_crowd_that_threads_share_loses_no_strike_and_no_spring(physicell):
    """It is large enough for every loop of mechanics to be cut into spans."""
    fighting = meeting(duration=0.5, damage=3, attack_fighter=0.5)
    project = {
        "types": {"fighter": walking(2, 1) | fighting},
        "cells": table(*lattice("fighter", 70, 16)),
        "half": 600,
        "until": 2,
        "saves": 1,
    }
    alone = physicell("--threads", 1, project=project)
    shared = physicell("--threads", 3, keys={"sort.every": 3})
    assert files(alone) == files(shared)

    last = shared.saves[-1]
    assert last["damage"].sum() == pytest.approx(last["attack_total_damage_delivered"].sum())
    assert last["damage"] == pytest.approx(3 * last["total_attack_time"])
    springs = last.graph("spring_attached_cells")
    assert all(own in springs[other] for own, others in springs.items() for other in others)
    targets = dict(zip(last["ID"].astype(int), last["attack_target"].astype(int), strict=True))
    pairs = [(own, other) for own, others in springs.items() for other in others]
    assert len(pairs) > 2000
    assert all(targets[own] == other or targets[other] == own for own, other in pairs)
