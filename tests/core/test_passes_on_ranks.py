"""The periods of declared behaviours hold across a resume, and on several ranks."""

import pytest
from conftest import BUILD, box, needs_mpi

MODEL = BUILD / "tests/test_passes"
CROWD = {**box(150, 150, 150), "type.a.count": 1500, "time.step": 0.5}


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_a_run_that_resumes_between_periods_gives_the_same_bytes(run, ranks):
    by_hand = run("--steps", 13, model=MODEL, keys={**CROWD, "periods": "by_hand"})
    assert set(by_hand.column("step_sum")) == {3 + 6 + 9 + 12}
    keys = {**CROWD, "checkpoint.every": 5}
    first = run("--steps", 5, model=MODEL, keys=keys, ranks=ranks)
    assert set(first.column("step_sum")) == {3}
    resumed = run("--resume", first.folder, "--steps", 13, model=MODEL, ranks=ranks)
    assert resumed.outputs() == by_hand.outputs()
