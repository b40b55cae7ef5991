"""The solver of uptake on a device gives the CPU's bytes, in few launches and waits."""

import numpy as np
import pytest
from conftest import BACKENDS, NO_FILES, needs_mpi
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


def test_a_step_of_melanoma_has_few_launches_and_waits(run, backend):
    step = each_step(run, model="melanoma", keys=NO_FILES, backend=backend)
    assert step["launches"] <= 400 and step["waits"] <= 15
