"""SBML models in cells, from Python."""

import morula
import numpy as np
import pytest
from conftest import needs_sbml
from sbml_models import assigned, compartment, model, parameter, reaction, species

pytestmark = [needs_sbml, pytest.mark.filterwarnings("ignore::morula.Notice")]


def cells_at(*xs, **columns):
    return {"x": xs, "y": [0.0] * len(xs), "z": [0.0] * len(xs), "type": ["a"] * len(xs)} | columns


def test_a_script_reads_sets_and_resumes_a_model(save, tmp_path):
    parts = compartment(), species("A", initialAmount=4), parameter("k", 9), parameter("gain", 9)
    parts += parameter("twice", constant=False), assigned("twice", "2*A")
    path = save(model(*parts, reaction("decay", ["A"], [], "gain*k*A")), "model.xml")

    def describe(**where):
        sim = morula.Simulation({"time.step": 5, "mechanics.enabled": False}, **where)
        sim.column("own_gain", 1.0)
        sim.type("a", sbml=path, sbml_parameter={"k": 0.1}, sbml_input={"gain": "own_gain"})
        return sim

    sim = describe()
    sim.cells.add(cells_at(0.0, 50.0, own_gain=[1.0, 2.0]))
    sim.cells.add(cells_at(100.0, A=[1.0]))
    sim.run(10)
    assert list(sim.cells["twice"]) == pytest.approx([8 / np.e, 8 / np.e**2, 2 / np.e], rel=1e-5)
    sim.cells["A"] = [1.0, 1.0, 0.0]
    sim.cells.add(cells_at(150.0))
    sim.set({"type.a.sbml_parameter.k": 0.2})
    folder = sim.checkpoint(tmp_path / "kept")
    path.unlink()
    for one in sim, describe(resume=folder):
        one.run(5)
        assert list(one.cells["A"]) == pytest.approx([1 / np.e, np.e**-2, 0, 4 / np.e], rel=1e-5)
