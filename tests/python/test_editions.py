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
