"""The solver of uptake on a device gives the CPU's bytes, in few launches and waits."""

import numpy as np
import pytest
from conftest import BACKENDS, NO_FILES, box, needs_mpi
from test_coupled import Dish, ball, solve

pytestmark = pytest.mark.parametrize("backend", BACKENDS[1:])
CLOSED, FIXED, PERIODIC = ["no-flux"] * 2, ["fixed:38", "no-flux"], ["periodic"] * 2


def each_step(run, *flags, **options):
    short, long = (run("--steps", n, *flags, **options).record()["work"] for n in (3, 4))
    return {name: long[name] - short[name] for name in long}


# Between them these have tiles that are cut short, rows that are summed in several pieces, more
# pieces than groups, a coarse level that is large, a small one of several tiles, and axes that
# shrink to one voxel early.
@pytest.mark.parametrize(
    ("size", "faces", "precision"),
    [
        ((1, 1), FIXED + CLOSED, "double"),
        ((2, 1), PERIODIC + PERIODIC, "float"),
        ((531, 35), PERIODIC + FIXED, "double"),
        ((3, 8300), CLOSED + PERIODIC, "float"),
        ((33, 27, 21), PERIODIC + CLOSED + PERIODIC, "double"),
        ((5, 19, 1), FIXED + PERIODIC + CLOSED, "float"),
    ],
)
def test_multigrid_has_the_cpus_bytes(run, save, backend, size, faces, precision):
    voxels = np.random.default_rng(1).integers(0, np.prod(size), 200)
    dish = Dish(size, faces, voxels, 40, 1e4, method="direct")
    wanted, got = (
        solve(run, save, dish, 60, 2, "--precision", precision, backend=where)
        for where in ("cpu", backend)
    )
    assert got.record()["device_jobs"] == ["uptake"]
    assert got.field("c").tobytes() == wanted.field("c").tobytes()
    sweeps = [result.record()["fields"]["c"]["solver_sweeps"] for result in (wanted, got)]
    assert sweeps[0] == sweeps[1]


@needs_mpi
def test_ranks_take_the_passes_one_at_a_time(run, save, backend):
    size = (9, 10, 21)
    dish = Dish(size, PERIODIC + CLOSED + PERIODIC, ball(size, 4), 40, 1e4, method="direct")
    got = solve(run, save, dish, 60, 1, "--threads", 1, backend=backend, ranks=2)
    assert got.record()["device_jobs"] == ["uptake"]
    assert got.field("c").tobytes() == solve(run, save, dish, 60, 1).field("c").tobytes()


EATERS = box(230, 170) | {"space.dimensions": 2, "time.step": 2, "run.maths": "portable"}
EATERS |= {"mechanics.enabled": "no", "run.resident": "false", "run.steps": 2}
EATERS |= {"field.c.diffusion": 300, "field.c.spacing": 10, "field.c.initial": 3}
EATERS |= {"field.c.method": "direct", "field.c.boundary": "fixed:3,no-flux,periodic,periodic"}
EATERS |= {"type.a.count": 90, "type.a.uptake.c": 4, "type.a.uptake_half.c": 0.5}
EATERS |= {"type.b.count": 20, "type.b.uptake.c": 2, "type.b.uptake_half.c": 2}
EATERS |= {"type.vessel.count": 3, "type.vessel.hold.c": 4}


@pytest.mark.parametrize(
    ("precision", "ranks"), [("float", 0), pytest.param("double", 2, marks=needs_mpi)]
)
def test_saturating_uptake_has_the_cpus_bytes(run, backend, precision, ranks):
    wanted = run("--precision", precision, keys=EATERS)
    got = run("--precision", precision, "--threads", 1, keys=EATERS, backend=backend, ranks=ranks)
    assert got.record()["device_jobs"] == ["uptake"]
    assert got.outputs() == wanted.outputs()
    # A linear uptake needs no substeps.
    linear = run(keys={key: value for key, value in EATERS.items() if "half" not in key})
    sweeps = [result.record()["fields"]["c"]["solver_sweeps"] for result in (got, linear)]
    assert sweeps[0] > 2 * sweeps[1]


@pytest.mark.parametrize("method", ["direct", "fft"])
def test_a_field_in_double_stays_on_a_device_in_float(run, backend, method):
    keys = EATERS | {"field.c.precision": "double", "field.d.precision": "double"}
    keys |= {"field.d.diffusion": 80, "field.d.spacing": 10, "field.d.method": method}
    keys |= {"field.d.deposit": "next", "field.d.boundary": "fixed:1", "type.b.secrete.d": 5}
    wanted, got = (run("--precision", "float", keys=keys, backend=b) for b in ("cpu", backend))
    jobs = ["diffusion", "uptake"] if method == "direct" else ["uptake"]
    assert got.record()["device_jobs"] == jobs and got.field("d").dtype == np.float64
    if wanted.record()["instruction_set"] == "portable":
        pytest.skip("this CPU's direct method does not fuse its products")
    assert got.outputs() == wanted.outputs()


def test_a_step_of_melanoma_has_few_launches_and_waits(run, backend):
    step = each_step(run, model="melanoma", keys=NO_FILES, backend=backend)
    assert step["launches"] <= 400 and step["waits"] <= 15
