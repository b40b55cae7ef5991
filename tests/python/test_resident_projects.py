"""A PhysiCell project's cells stay on a device while Python reads and changes them."""

import morula
import numpy as np
import projects
import pytest
from conftest import needs_opencl
from test_projects import BUSY, CHANGES, same_state

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")


def jostle(cells, dt):
    cells.move(cells.random() - 0.5, cells.random() - 0.5)
    cells.remove(cells.random() < 0.02)


def assign(sim, name, values):
    sim.cells[name] = values(sim.cells[name])


def flip_fuel(sim):
    sim.fields["fuel"] = sim.fields["fuel"][..., ::-1] + 0.1


def run_with_behaviour(sim):
    sim.behaviour(jostle)
    sim.run(steps=3)
    sim.remove_behaviour(jostle)


def convert(cells, dt):
    cells.set_type(cells["id"] % 5 == 1, "b")


def run_with_traced_conversion(sim):
    sim.behaviour(convert, device=True)
    sim.run(steps=2)
    sim.remove_behaviour(convert)


# The first makes springs, which each of the others must then leave as the CPU does.
EDITS = [
    lambda sim: sim.set(CHANGES | {name: 0.5 for name in CHANGES if "attack" in name}),
    lambda sim: assign(sim, "x", lambda x: 1.1 * x),
    lambda sim: assign(
        sim, "diameter", lambda diameters: diameters + np.arange(len(diameters)) % 3
    ),
    lambda sim: sim.cells.add({"x": [3.0, -20.0], "y": [5.0, 9.0], "type": ["a", "b"]}),
    lambda sim: assign(sim, "dead", lambda dead: (dead != 0) | (np.arange(len(dead)) % 7 == 0)),
    lambda sim: assign(sim, "type", lambda types: np.roll(types, 1)),
    lambda sim: sim.cells.add({"x": [40.0], "y": [5.0], "type": "a", "volume": [4000]}),
    lambda sim: assign(sim, "migration_bias", lambda biases: np.arange(len(biases)) % 2 / 2),
    run_with_traced_conversion,
    flip_fuel,
    run_with_behaviour,
]


@needs_opencl
def test_edits_between_steps_give_the_cpus_bytes(tmp_path):
    path = projects.write(tmp_path, **BUSY)
    sims = [
        morula.Simulation(project=path, threads=1, backend=name, out=tmp_path / name)
        for name in ("cpu", "opencl")
    ]
    for sim in sims:
        sim.column("migration_bias", 0.1)
        for edit in EDITS:
            sim.run(steps=9)
            edit(sim)
        sim.run(steps=9)
    assert same_state(*sims) and sims[0].cells["damage"].max() > 0
    sims[1].close()
    assert morula.load(tmp_path / "opencl").record["work"]["resident_steps"] >= 9 * (len(EDITS) + 1)
