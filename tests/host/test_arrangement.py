"""The series of output.arrangement_every, against brute force."""

import numpy as np
import pytest
from conftest import box, needs_mpi

MIXED = {
    **box(90, 90, 90),
    "mechanics.mass": 20,
    "time.step": 2,
    "run.steps": 8,
    "output.arrangement_every": 4,
    "type.a.count": 150,
    "type.a.death": 0.02,
    "type.a.dead_duration": 100,
    "type.b.count": 60,
    "type.b.diameter": 16,
    "type.b.speed": 1,
    "type.b.persistence": 5,
}
GIANT = {"type.giant.count": 1, "type.giant.diameter": 60, "mechanics.enabled": "no"}


@pytest.mark.parametrize(
    "changes", [{}, {"space.dimensions": 2}, GIANT, {"space.boundary": "periodic"} | GIANT]
)
def test_the_measures_are_those_of_the_manual(run, changes):
    done = run(keys=MIXED | changes)
    periodic, living = "space.boundary" in changes, done.column("dead") == 0
    sizes = done.column("diameter")
    largest = min(3 * sizes.mean(), 0.49 * 90 / 1.5 if periodic else np.inf)
    at, sizes = done.positions()[living], np.minimum(sizes, largest)[living]
    types = np.array([row["type"] for row in done.rows()])[living]
    offsets = at[:, None] - at
    distances = np.linalg.norm(offsets - periodic * 90 * np.round(offsets / 90), axis=2)
    weights = np.maximum(3 - 4 * distances / (sizes[:, None] + sizes), 0)
    np.fill_diagonal(weights, 0)
    assert not living.all()
    for name in set(types):
        own = types == name
        expected = {
            "spread": np.sqrt(at[own].var(axis=0).sum()),
            "packing": weights[own].sum() / own.sum(),
            "mixing": weights[own][:, ~own].sum() / weights[own].sum(),
        }
        for measure, value in expected.items():
            assert done.series(f"{measure}_{name}")[-1] == pytest.approx(value, rel=1e-9)


def test_they_change_nothing_else(run):
    measured, plain = run(keys=MIXED), run(keys=MIXED | {"output.arrangement_every": 0})
    assert measured.rows() == plain.rows()
    for full, row in zip(measured.rows("series.csv"), plain.rows("series.csv"), strict=True):
        assert full.items() > row.items() and len(full) == len(row) + 6
    assert list(np.flatnonzero(np.diff(measured.series("spread_b"))) + 1) == [4, 8]


def test_a_checkpoint_between_two_measures_keeps_the_bytes(run):
    part = run("--checkpoint-every", 5, keys=MIXED | {"run.steps": 5})
    resumed = run("--resume", part.folder, "--steps", 8, out=part.folder)
    assert resumed.outputs() == run("--threads", 3, keys=MIXED).outputs()


@needs_mpi
def test_ranks_give_the_same_bytes(run):
    assert run(keys=MIXED, ranks=2).outputs() == run(keys=MIXED).outputs()
