"""The quadratic law and affinities, from Python."""

import morula
import numpy as np
import pytest


@pytest.mark.filterwarnings("error::morula.Notice")
def test_an_affinity_changes_between_runs():
    sim = morula.Simulation({"time.step": 6, "mechanics": {"law": "quadratic", "substeps": "auto"}})
    sim.type("a", adhesion=1.6, affinity={"b": 0.25})
    sim.type("b", adhesion=1.6)
    sim.cells.add({"x": [0.0, 9.0], "y": [0.0, 0.0], "z": [0.0, 0.0], "type": ["a", "b"]})
    for affinity in (0.25, 4):
        sim.keys["type.a.affinity.b"] = affinity
        sim.run(600)
        root = np.sqrt(1.6 * np.sqrt(affinity) / 10)
        assert np.ptp(sim.cells["x"]) == pytest.approx(10 * (1 - root) / (1 - 0.8 * root))
