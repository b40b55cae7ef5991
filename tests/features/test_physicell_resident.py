"""A PhysiCell project gives the CPU's bytes while its cells stay on a device."""

import json
import shutil
import subprocess

import projects
import pytest
from conftest import (
    BUILD,
    NO_FILES,
    ROOT,
    SANITIZED,
    gpu,
    needs_mpi,
    needs_opencl,
    program,
)
from physicell_cases import CASES
from projects import meeting, table
from test_physicell_same_bytes import LINEAGE, busy, files
from test_resident_contacts import on_sphere
from test_resident_tissue import DEVICES, ON

DATA = ROOT / "tests/data/physicell"
TRIAL = {
    "physicell.settings": ROOT / "host/tools/selftest/project.xml",
    "physicell.code": "ignore",
}
preloads = pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library loaded")


def assert_same(got, wanted, steps):
    assert got.record()["work"]["resident_steps"] == steps
    one, other = files(got), files(wanted)
    assert len(one) > 10
    assert [name for name in one.keys() | other.keys() if one.get(name) != other.get(name)] == []
    assert got.record()["notices"] == wanted.record()["notices"]


def agreeing(physicell, device, steps, *flags, project=None, keys=None):
    wanted = physicell("--steps", steps, *flags, project=project, keys=keys)
    got = physicell("--steps", steps, *flags, keys=keys, **ON[device])
    assert_same(got, wanted, steps)
    return got


def final_save(result):
    return projects.Save(result.folder / "final.xml")


@needs_opencl
@pytest.mark.parametrize("name", sorted(path.name for path in DATA.iterdir() if path.is_dir()))
def test_each_case_past_its_second_step_of_the_phenotype(physicell, tmp_path, name):
    if name not in CASES:
        shutil.copytree(DATA / name / "config", tmp_path / "config")
    agreeing(physicell, "opencl", 64, project=CASES[name][1] if name in CASES else None)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(("dimensions", "precision"), [(2, "float"), (3, "double")])
def test_a_project_that_does_nearly_everything(physicell, device, dimensions, precision):
    flags = ["--precision", precision, "--set", "sort.every=7"]
    steps = 100 if dimensions == 2 else 20
    agreeing(physicell, device, steps, *flags, project=busy(dimensions), keys=LINEAGE)


def in_a_row(values):
    """Each cell touches only the next, so that every contest depends on the one before it."""
    cells = table(*((15 * i - 1500, 0, 0, "a") for i in range(200)))
    return {"types": {"a": values}, "cells": cells, "half": 1600, "steps": (0.1, 0.1, 6)}


@pytest.mark.parametrize("device", DEVICES)
def test_a_chain_of_joinings_is_settled_in_order_of_id(physicell, device):
    values = {"mechanics/attachment_rate": 100, "mechanics/maximum_number_of_attachments": 1}
    last = final_save(agreeing(physicell, device, 1, project=in_a_row(values)))
    springs = last.graph("spring_attached_cells")
    assert {cell: list(others) for cell, others in springs.items()} == {
        cell: [cell ^ 1] for cell in range(200)
    }


@pytest.mark.parametrize("device", DEVICES)
def test_a_chain_of_fusions_is_settled_in_order_of_id(physicell, device):
    got = agreeing(physicell, device, 1, project=in_a_row(meeting(fuse_a=100)))
    assert list(got.column("id")) == list(range(0, 200, 2))


@pytest.mark.parametrize("device", DEVICES)
def test_a_crowd_of_attackers_overflows_every_room(physicell, device):
    """They all start at once, and each ties a spring to the one giant."""
    cells = [(0, 0, 0, "giant"), *((*place - 50, "a") for place in on_sphere(70, 18))]
    types = {
        "giant": {"volume/total": 30000},
        "a": meeting(duration=1e9, attack_giant=100) | {"volume/total": 900},
    }
    project = {"types": types, "cells": table(*cells), "dimensions": 3}
    last = final_save(agreeing(physicell, device, 3, project=project))
    assert last["damage"][0] == pytest.approx(70 * 0.3)
    assert len(last.graph("spring_attached_cells")[0]) == 70


@pytest.mark.parametrize("device", DEVICES)
def test_cells_that_outrun_their_lists_still_meet(physicell, device):
    """Until the first meal only their moves can end the lists, since the phenotype is rare."""
    types = {"a": projects.walking(30, 2) | meeting(eat_b=100), "b": {}}
    cells = table(*projects.lattice("a", 2, 90), *projects.lattice("b", 3, 90))
    project = {"types": types, "cells": cells, "half": 140, "steps": (0.1, 0.1, 60)}
    assert len(agreeing(physicell, device, 100, project=project).rows()) < 4 + 9


@needs_opencl
def test_a_stray_giant_pulls_the_same_cells_whatever_the_lists_skin(physicell):
    """It counts as lying in the first box, so it is up to three boxes from those in the second."""
    cells = table((-129, -129, 0, "a"), *((at, at, 0, "a") for at in range(-69, -56)))
    giant = {"volume/total": 200000, "mechanics/relative_maximum_adhesion_distance": 2.5}
    agreeing(physicell, "opencl", 1, project={"types": {"a": giant}, "cells": cells})


@needs_opencl
@pytest.mark.parametrize(("first", "second"), [("cpu", "opencl"), ("opencl", "cpu")])
def test_through_a_schedule_and_a_checkpoint(physicell, save, first, second):
    rate = "cell_definitions.sticky.phenotype.mechanics.attachment_rate"
    rows = [
        "1,type.sticky.add,30",
        "2.2,type.sticky.kill,0.3",
        f"5,{rate},2",
        "7,type.killer.kill,1",
    ]
    keys = LINEAGE | {"steering.file": save("\n".join(["time,name,value", *rows, ""]), "plan.csv")}
    wanted = physicell("--steps", 40, project=busy(2), keys=keys)
    part = physicell("--steps", 19, "--checkpoint-every", 19, keys=keys, backend=first)
    rest = physicell("--resume", part.folder, "--steps", 40, out=part.folder, backend=second)
    assert rest.record()["work"]["resident_steps"] == (21 if second == "opencl" else 0)
    assert files(rest) == files(wanted)


@needs_opencl
@preloads
def test_a_step_between_phenotypes_stays_within_its_budget_on_the_bus(metered, tmp_path):
    """One column of these cells would be 8 kB, and a field over 100 kB."""
    projects.write(tmp_path, **busy(3) | {"steps": (0.01, 0.1, 60), "saves": 1})
    short, long = (metered(steps, model="physicell", keys=NO_FILES) for steps in (20, 40))
    step = {name: (long[name] - short[name]) / 20 for name in long}
    assert step["up"] + step["down"] <= 2000
    assert step["launches"] <= 80 and step["waits"] <= 2
    assert long["unmetered"] == 0


@needs_opencl
@pytest.mark.parametrize(
    ("keys", "options", "reason"),
    [
        ({"physicell.solver": "converged"}, {}, "physicell.solver = converged"),
        ({"run.maths": "system"}, {}, "run.maths = portable"),
        pytest.param({}, {"env": gpu("intel-float")}, "no double precision", marks=preloads),
        pytest.param({}, {"env": gpu(free=1)}, "no room", marks=preloads),
        pytest.param({}, {"ranks": 2}, "several ranks", marks=needs_mpi),
    ],
)
def test_what_cannot_be_resident_falls_back_and_is_named(physicell, keys, options, reason):
    keys = keys | {"run.threads": 1, "run.steps": 3}
    wanted = physicell(project=busy(2), keys=keys)
    got = physicell(keys=keys, backend="opencl", **options)
    assert got.record()["work"]["resident_steps"] == 0 and reason in got.err
    assert files(got) == files(wanted)


@needs_opencl
@preloads
@pytest.mark.skipif(not shutil.which("oclgrind"), reason="Oclgrind is not installed")
def test_no_kernel_has_a_race(tmp_path):
    """Oclgrind does not round floats as the CPU does, so only doubles keep the cells there."""
    keys = TRIAL | {"run.precision": "double"} | {f"domain.{axis}_max": 40 for axis in "xyz"}
    keys |= {"user_parameters.number_of_cells": 12, "output.report": "no"} | LINEAGE
    keys |= {"cell_definitions.prey.phenotype.cell_interactions.fusion_rates.prey": 2}
    command = [ROOT / "tests/support/oclgrind.sh", BUILD / "bin/morula", program("physicell")]
    command += ["--backend", "opencl", "--steps", "2", "--out", tmp_path / "out"]
    command += [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["work"]["resident_steps"] == 2
    assert "fused" in (tmp_path / "out/lineage.csv").read_text()
