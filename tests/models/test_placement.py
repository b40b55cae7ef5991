"""Cells that are placed at random in a ball or a shell."""

import numpy as np
import pytest
from conftest import box, needs_mpi
from scipy import stats

STILL = {"time.step": 1, "mechanics.enabled": "no", "type.a.count": 3000}
SHELL = {**STILL, **box(400, 400, 400), "type.a.start_within": 150, "type.a.start_beyond": 100}


def distances(done, dimensions=3):
    return np.linalg.norm(done.positions()[:, :dimensions] - 200, axis=1)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    ("keys", "inner", "outer"),
    [
        ({"type.a.start_within": "0.1 mm"}, 0, 100),
        ({"type.a.start_within": 150, "type.a.start_beyond": 140}, 140, 150),
        ({"type.a.start_beyond": 120, "space.shape": "ball"}, 120, 200),
    ],
)
def test_cells_are_spread_evenly_over_a_shell(run, dimensions, keys, inner, outer):
    space = {**box(*[400] * dimensions), "space.dimensions": dimensions}
    done = run("--steps", 0, keys={**STILL, **space, **keys})
    radii = distances(done, dimensions)
    assert len(radii) == 3000 and inner <= radii.min() and radii.max() <= outer
    # The share of the shell's volume that lies within each cell's radius is uniform, and so is
    # the angle about the z axis.
    share = (radii**dimensions - inner**dimensions) / (outer**dimensions - inner**dimensions)
    x, y = (done.positions()[:, :2] - 200).T
    for uniform in (share, np.arctan2(y, x) / (2 * np.pi) + 0.5):
        assert stats.kstest(uniform, "uniform").pvalue > 1e-3


def test_the_box_bounds_a_ball_that_is_larger(run):
    done = run("--steps", 0, keys={**STILL, **box(400, 400, 20), "type.a.start_within": 100})
    z = done.positions()[:, 2]
    assert z.min() > 0 and z.max() < 20 and stats.kstest(z / 20, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_a_schedule_adds_cells_to_the_shell_of_their_type(run, save, ranks):
    plan = save("time,name,value\n2,type.a.add,500\n2,type.b.add,500\n", "plan.csv")
    keys = {**SHELL, "type.a.count": 0, "type.b.count": 20, "steering.file": plan}
    done = run("--steps", 4, keys=keys, ranks=ranks)
    is_a = np.array([row["type"] == "a" for row in done.rows()])
    in_shell = (distances(done) >= 100) & (distances(done) <= 150)
    assert is_a.sum() == 500 and in_shell[is_a].all() and in_shell[~is_a].mean() < 0.3
    assert (done.positions() == run("--steps", 4, keys=keys).positions()).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({**SHELL, "type.a.start_beyond": 150}, "less than the type's start_within"),
        ({**SHELL, "type.a.start_beyond": 347, "type.a.start_within": 500}, "no room"),
        ({**STILL, "type.a.start_within": 10}, "space.min and space.max"),
    ],
)
def test_a_shell_without_room_is_refused(run, keys, cause):
    message = run("--steps", 0, keys=keys, code=2).err
    assert "type.a.start_" in message and cause in message


def test_a_shell_for_cells_from_a_table_has_no_effect(run, save):
    cells = save("x,y,z,type\n1,1,1,a\n")
    done = run("--steps", 1, "--agents", cells, keys={**SHELL, "type.a.count": 0})
    assert "type.a.start_beyond has no effect" in done.err
