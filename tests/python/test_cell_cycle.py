"""A cell cycle from Python: the names of its phases, its keys, and divisions by a behaviour."""

import morula
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")
PHASES = {"G1": {"duration": 60}, "S": {"duration": 60}}


def dish(edition=2):
    keys = {"edition": edition, "space.dimensions": 2, "time.step": 30, "type.b.death": 0}
    return morula.Simulation(keys | {"mechanics.enabled": False}, threads=1)


def test_phases_go_by_their_names():
    sim = dish()
    sim.type("a", cycle="G1, S", phase=PHASES)
    table = {"x": [0, 0], "y": [0, 0], "type": ["a", "b"], "cycle_phase": ["S", None]}
    sim.cells.add(table)
    sim.run(30)
    sim.cells.add(sim.cells.to_pandas())
    assert sim.cells.to_pandas()["cycle_phase"].fillna("").tolist() == ["S", "", "S", ""]
    sim.cells["cycle_phase"] = ["G1", None, "S", None]
    sim.run(30)
    assert sim.cells["cycle_phase"][[0, 2]].tolist() == ["S", "G1"] and len(sim.cells) == 5
    with pytest.raises(morula.Error, match="no cycle_phase 'M'"):
        sim.cells["cycle_phase"] = "M"
    for leaf in ("division", "division_diameter"):
        with pytest.raises(morula.Error, match="a type with a cycle"):
            sim.set({f"type.a.{leaf}": 12})


def divide_once(sim, minutes):
    sim.cells.add({"x": [0.0], "y": [0.0], "type": "a"})

    @sim.behaviour
    def divide(cells, dt):
        cells.divide(np.full(len(cells), cells.time == minutes))

    sim.run(minutes + 30)
    return sim.cells.to_pandas()


def test_a_behaviours_division_restarts_the_cycle_and_obeys_the_type():
    sim = dish()
    sim.type("a", cycle="G1, S", phase=PHASES, start_phase="first", growth=0, divides_into="a, b")
    sim.type("a", division_keeps="area", division_axis="0, 1")
    sim.set({"division.regrowth": False})
    cells = divide_once(sim, 60)
    assert cells["type"].tolist() == ["a", "b"] and cells["cycle_phase"].fillna("").tolist() == [
        "G1",
        "",
    ]
    assert cells["cycle_age"].tolist() == pytest.approx([30, 30])
    assert (cells["diameter"] ** 2).sum() == pytest.approx(100)
    assert cells["x"].tolist() == [0, 0] and cells["y"].diff()[1] == pytest.approx(2.5)


def test_keys_for_a_behaviours_divisions_are_idle_only_in_edition_1():
    sim = dish()
    sim.type("a", division_axis="0, 1", divides_into="b")
    assert divide_once(sim, 0)["x"].tolist() == [0, 0]
    sim = dish(1)
    sim.type("a", division_axis="0, 1")
    with pytest.warns(morula.Notice, match="set division.follows_type = true"):
        assert divide_once(sim, 0)["x"].all()
