"""The key `edition` from Python."""

import morula
import numpy as np
import pytest


def test_two_cells_rest_where_physicells_law_puts_them():
    sim = morula.Simulation({"edition": 2, "time.step": 6}, backend="cpu", threads=1)
    sim.type("a", diameter=10, adhesion=1.6)
    sim.cells.add({"x": [0.0, 9.5], "y": [0.0, 0.0], "z": [0.0, 0.0], "type": "a"})
    sim.run(120)
    root = (1.6 / 10) ** 0.5
    assert np.ptp(sim.cells["x"]) == pytest.approx(10 * (1 - root) / (1 - 0.8 * root), rel=1e-4)
    assert sim.keys["run.maths"] == "portable"
    with pytest.raises(morula.Error, match="edition"):
        sim.set({"edition": 1})


@pytest.mark.parametrize(("step", "apart"), [(5, None), (30, "0 min apart")])
def test_a_pulse_of_timed_calls_that_the_step_alters_draws_a_notice(step, apart, recwarn):
    sim = morula.Simulation({"edition": 2, "time.step": step}, backend="cpu", threads=1)
    times = []
    sim.at(100, lambda: times.append(sim.time))
    sim.at(110, lambda: times.append(-sim.time))
    sim.run(150)
    said = [str(one.message) for one in recwarn if "timed calls wait" in str(one.message)]
    assert times == ([120, -120] if apart else [100, -110])
    assert [apart in text for text in said] == ([True] if apart else [])
