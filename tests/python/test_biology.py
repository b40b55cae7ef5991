"""Behaviours that kill, divide and sense as the built-in ones do, against those and brute force."""

import operator
import subprocess
import sys

import morula
import numpy as np
import pandas as pd
import projects
import pytest
from conftest import DOUBLE, box, launcher, needs_double, needs_mpi, needs_opencl

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
KINDS = {"numpy": {}, "numba": {"jit": True}, "traced": {"device": True}}
every_kind = pytest.mark.parametrize("kind", KINDS)
on_host = pytest.mark.parametrize("kind", ["numpy", "numba"])
WIDTH = 200
STILL = box(WIDTH, WIDTH, 0) | {
    "edition": 2,
    "space.dimensions": 2,
    "space.boundary": "periodic",
    "time.step": 2,
    "mechanics.enabled": False,
    "output.lineage": True,
}
CYCLE = {"cycle": "G1, S", "phase": {"G1": {"duration": 300}, "S": {"duration": 200}}}


def dish(keys=None, columns="", **options):
    sim = morula.Simulation(STILL | (keys or {}), **{"backend": "cpu", "threads": 1} | options)
    for name in columns.split():
        sim.column(name)
    return sim


def places(sim):
    return np.stack([sim.cells[axis] for axis in "xyz"], 1)


def shortest(offsets):
    return offsets - WIDTH * np.round(offsets / WIDTH)


@every_kind
@pytest.mark.parametrize("step", [1, 4])
def test_a_killed_cell_leaves_a_body_for_its_types_time(kind, step):
    sim = dish({"time.step": step}, "seen")
    sim.field("waste", diffusion=100, spacing=20)
    sim.type("a", count=30, dead_duration=10, secrete={"waste": 1}, **CYCLE)
    sim.type("b", count=5)

    @sim.behaviour(**KINDS[kind])
    def poison(cells, dt):
        cells["seen"] += cells.is_dead()
        cells.kill((cells["id"] % 2 == 0) & (cells.time >= 8), "necrosis")
        cells.kill((cells["id"] >= 0) & (cells.time >= 8))

    death = 8 if kind == "numpy" else 8 + step
    sim.run(until=death + 4)
    bodies, waste = sim.cells.to_pandas().reset_index(), sim.fields["waste"].sum()
    assert (bodies["type"] == "a").all() and len(bodies) == 30
    assert (bodies["necrotic"] == (bodies["id"] % 2 == 0)).all()
    assert bodies["seen"].min() >= (kind != "numpy" or step == 1)
    assert sim.series["dead_a"].iloc[-1] == 30 and sim.series["died"].sum() >= 35
    sim.run(until=death + 8)
    # A body's volume falls evenly to 0, so 6 minutes' worth has become 2.
    shares = (sim.cells["diameter"] / bodies["diameter"].to_numpy()) ** 3
    assert shares == pytest.approx(2 / 6)
    assert (sim.cells["cycle_progress"] == bodies["cycle_progress"]).all()
    sim.run(until=death + 12)
    assert len(sim.cells) == 0 and sim.fields["waste"].sum() == pytest.approx(waste, rel=1e-4)


@pytest.mark.parametrize("edition", [1, 2])
@every_kind
def test_the_lineage_has_the_fate_and_the_time_of_a_kill(kind, edition):
    sim = dish(
        {"edition": edition, "type.a.count": 6, "type.a.dead_duration": 4, "type.b.count": 6}
    )

    @sim.behaviour(**KINDS[kind])
    def poison(cells, dt):
        cells.kill((cells["id"] % 2 == 0) & (cells.time >= 4), "necrosis")
        cells.kill((cells["id"] >= 0) & (cells.time >= 6), "apoptosis")

    sim.run(20)
    lineage = sim.lineage.reset_index()
    is_even = lineage["id"] % 2 == 0
    assert (lineage["fate"] == np.where(is_even, "necrosis", "apoptosis")).all()
    assert (lineage["ended"] == np.where(is_even, 6, 8)).all()
    assert sim.series["died"].sum() == 12


@pytest.mark.parametrize(("kind", "step"), [("numpy", 1), ("numba", 2), ("traced", 0.5)])
def test_a_kill_at_a_rate_is_like_the_key(kind, step):
    sim = dish({"time.step": step, "output.lineage": False})
    sim.type("keyed", count=20000, dead_duration=60, death=0.01)
    sim.type("killed", count=20000, dead_duration=60)
    sim.behaviour(lambda c, dt: c.kill(c.happens(0.01 * c.is_type("killed"))), **KINDS[kind])
    sim.run(100)
    last = sim.series.iloc[-1]
    for name in ("keyed", "killed"):
        assert last[f"live_{name}"] / 20000 == pytest.approx(np.exp(-1), abs=0.012)
        assert last[f"dead_{name}"] / 20000 == pytest.approx(np.exp(-0.4) - np.exp(-1), abs=0.018)


@on_host
def test_a_cell_that_is_killed_does_not_divide(kind):
    sim = dish({"type.a.count": 20, "type.a.dead_duration": 60})

    @sim.behaviour(**KINDS[kind])
    def both(cells, dt):
        cells.divide(cells["id"] < 10)
        cells.divide(cells["id"] >= 10, axis=(1, 0))
        cells.kill(cells["id"] % 2 == 0)

    sim.run(steps=1)
    assert len(sim.cells) == 30 and (sim.cells["dead"] > 0).sum() == 10


@every_kind
def test_what_follows_a_kill_sees_it(kind):
    sim = dish({"type.corpse.dead_duration": 600}, "same next")
    sim.type("a", count=2, dead_duration=30)

    @sim.behaviour(**KINDS[kind])
    def first(cells, dt):
        cells.kill(cells["id"] == 0)
        cells["same"] = cells.is_dead()
        cells.set_type(cells["id"] >= 0, "corpse")

    @sim.behaviour(**KINDS[kind])
    def second(cells, dt):
        cells["next"] = cells.is_dead()

    sim.run(steps=1)
    assert list(sim.cells["same"]) == list(sim.cells["next"]) == [1, 0]
    assert list(sim.cells["type"]) == ["corpse"] * 2
    assert list(sim.cells["dead"]) == [14 if kind == "numpy" else 15, 0]


def switching(source, **options):
    """Cells whose own rate of death is 1e-9, where the type `on` has 2e-9."""
    sim = dish({"type.on.death": 2e-9}, **options)
    if source == "column":
        sim.column("apoptosis", 3e-9)
    table = {"x": np.arange(5) * 20.0, "y": 9, "type": ["off"] * 4 + ["on"]}
    sim.cells.add(table | {"apoptosis": 1e-9})
    return sim


def switch(cells, dt):
    cells["apoptosis"] = np.where(cells["id"] == 1, 5e-9, cells["apoptosis"])
    cells.set_type(cells["id"] != 3, "on")
    cells["apoptosis"] = np.where(cells["id"] == 2, 1e-9, cells["apoptosis"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("source", "start"), [("table", np.nan), ("column", 3e-9)])
def test_a_new_type_drops_a_cells_own_values_unless_they_are_written(kind, source, start):
    sim, wanted = switching(source), [start, 5e-9, 1e-9, 1e-9, 1e-9]
    if (kind, source) == ("numba", "table"):  # Compiled code cannot read a column with blanks.
        sim.behaviour(lambda cells, dt: cells.set_type(cells["id"] != 3, "on"), jit=True)
        wanted[:3] = [start] * 3
    else:
        sim.behaviour(switch, **KINDS[kind])
    sim.run(steps=2)
    np.testing.assert_array_equal(sim.cells["apoptosis"], wanted)


@pytest.mark.parametrize(("source", "start"), [("table", np.nan), ("column", 3e-9)])
def test_an_assigned_type_drops_a_cells_own_values(source, start):
    sim = switching(source)
    sim.cells["type"] = ["on", "on", "off", "off", "on"]
    sim.run(steps=1)
    np.testing.assert_array_equal(sim.cells["apoptosis"], [start] * 2 + [1e-9] * 3)


@pytest.mark.parametrize(
    "backend",
    [pytest.param("opencl", marks=needs_opencl), pytest.param("cuda", marks=needs_double)],
)
def test_resident_cells_change_their_type_and_die_as_on_the_cpu(backend, tmp_path, monkeypatch):
    monkeypatch.setenv("MORULA_MODULE_PATH", str(DOUBLE) if backend == "cuda" else "")

    def cells_on(backend):
        sim = switching("table", backend=backend, out=tmp_path / backend)
        sim.set({"type.off.dead_duration": 30})

        @sim.behaviour(device=True)
        def act(cells, dt):
            cells.kill(cells.happens(100 * (cells["id"] == 0)), "necrosis")
            switch(cells, dt)

        sim.run(steps=2)
        assert list(sim.cells["dead"]) == [14, 0, 0, 0, 0]
        return sim.cells.to_pandas().to_csv() + sim.lineage.to_csv()

    assert cells_on(backend) == cells_on("cpu")
    assert morula.load(tmp_path / backend).record["work"]["resident_steps"] == 2


def test_a_traced_rate_is_checked():
    sim = dish({"type.a.count": 3})
    sim.behaviour(lambda cells, dt: cells.kill(cells.happens(1.0 - cells["id"])), device=True)
    with pytest.raises(morula.Error, match="cell 2 a rate = -1"):
        sim.run(steps=1)


@pytest.mark.parametrize(("kind", "step"), [("numpy", 2), ("numba", 5), ("traced", 9)])
def test_divided_cells_regrow_in_three_hours(kind, step):
    sim = dish({"time.step": step, "type.a.division_spread": 0})
    sim.cells.add({"x": [20, 90], "y": 9, "type": "a", "diameter": [10, 11]})
    sim.behaviour(lambda cells, dt: cells.divide(cells.time == 0), **KINDS[kind])
    sim.run(90 if kind == "numpy" else 90 + step)
    assert sim.cells["diameter"] ** 3 == pytest.approx([750, 11**3 / 2] * 2)
    sim.run(180)
    assert sim.cells["diameter"] ** 3 == pytest.approx([1000, 11**3 / 2] * 2)


@pytest.mark.parametrize(("rate", "step"), [(0.002, 10), (0.02, 2)])
def test_cells_that_a_behaviour_keeps_dividing_keep_their_size(rate, step):
    sim = dish({"time.step": step, "type.a.count": 500, "output.lineage": False})

    @sim.behaviour
    def turn_over(cells, dt):
        cells.divide(cells.happens(rate))
        cells.remove(cells.happens(rate))

    sim.run(6 / rate)
    assert 8.5 < sim.cells["diameter"].mean() <= 10


@pytest.mark.parametrize(("kind", "step"), [("numpy", 1), ("numpy", 5), ("numba", 5)])
def test_divided_cells_sense_their_mothers_pressure_while_they_settle(kind, step):
    sim = dish({"time.step": step, "division.regrowth": False}, "first settling")
    sim.cells.add({"x": [20, 29], "y": 9, "type": "a"})

    @sim.behaviour(**KINDS[kind])
    def split(cells, dt):
        if cells.time == 0:
            cells["first"] = cells.pressure()
            cells.divide(cells["id"] == 0, axis=(0, 1))
        else:
            cells["settling"] += dt * (cells.pressure() == cells["first"])

    sim.run(40)
    assert sim.cells["first"] == pytest.approx(0.01 / 0.02729, rel=1e-3)
    assert list(sim.cells["settling"][[0, 2]]) == [15 - step * (kind == "numpy")] * 2


@pytest.mark.parametrize("others", [1, 0])
def test_cells_that_the_series_does_not_count_draw_a_notice(others):
    sim = dish({"type.off.count": others})
    sim.type("on")
    sim.run(steps=1)
    with pytest.warns(morula.Notice, match="no live_on,"):
        if others:
            sim.behaviour(lambda cells, dt: cells.set_type(True, "on"))
        else:
            sim.cells.add({"x": [9], "y": 9, "type": "on"})
        sim.run(steps=2)
    assert list(sim.cells["type"]) == ["on"]


def expect_lineage_to_match_series(sim, living):
    lineage, series = sim.lineage, sim.series
    times = series["time"].to_numpy()[:, None]
    lives = (lineage["born"].to_numpy() <= times) & ~(lineage["ended"].to_numpy() <= times)
    assert (lineage["mother"] >= 0).any() and lineage["ended"].notna().any()
    assert list(lives.sum(1)) == list(living(series))


@pytest.mark.parametrize("keys", [{"edition": 1}, {}, {"time.substeps": 3}])
def test_the_lineage_has_the_living_cells_of_each_row_of_the_series(keys):
    sim = dish(keys)
    sim.type("a", count=200, division=0.02, death=0.01, dead_duration=5)
    sim.type("b", count=20, phagocytose={"a": 0.05})
    if "edition" not in keys:
        sim.schedule(7, "type.a.kill", 0.1)
        sim.schedule(8, "type.a.kill", 0.1)
        sim.schedule(9, "type.a.add", 10)
        sim.schedule(10, "type.a.add", 10)

    def act(cells, dt):
        cells.divide(cells.happens(0.03))
        cells.kill(cells.happens(0.01))
        cells.remove(cells.happens(0.01))

    sim.behaviour(act)
    sim.behaviour(lambda cells, dt: act(cells, dt), device=True)
    sim.run(20)
    expect_lineage_to_match_series(sim, lambda rows: rows["live_a"] + rows["live_b"])


def test_so_has_that_of_a_project():
    keys = {"output.series_every": 1}
    settings = morula.example("physicell/config/PhysiCell_settings.xml")
    sim = morula.Simulation(keys, project=settings, threads=1, seed=1, backend="cpu")
    sim.behaviour(lambda cells, dt: cells.kill(cells.happens(0.01)))
    sim.run(7)
    expect_lineage_to_match_series(sim, lambda rows: rows.filter(regex="^live_").sum(axis=1))


def project(folder, options=None, **own):
    cells = projects.table(*[(x, 0, 0, "a") for x in (-60, -48, 0, 60)])
    path = projects.write(folder, {"a": own}, cells=cells, steps=(0.1, 0.1, 1), until=1e4)
    options = {"threads": 1, "backend": "cpu"} | (options or {})
    return morula.Simulation({"output.lineage": True}, project=path, **options)


@every_kind
def test_a_project_goes_through_its_own_death_models(kind, tmp_path):
    volumes = {}
    for death in ("apoptosis", "necrosis"):
        own = project(tmp_path / death, **projects.dying(**{death: 1e9}))
        own.run(30)
        volumes[death] = own.cells["volume"][0]
    sim = project(tmp_path / "killed")

    @sim.behaviour(**KINDS[kind])
    def poison(cells, dt):
        cells.kill(cells["id"] == 2, "necrosis")
        cells.kill(cells["id"] >= 2, "apoptosis")

    sim.run(30)
    assert list(sim.cells["dead"]) == [0, 0, 1, 1]
    assert volumes["necrosis"] > 1.05 * 2494 and volumes["apoptosis"] < 0.7 * 2494
    assert sim.cells["volume"][2:] == pytest.approx(
        [volumes["necrosis"], volumes["apoptosis"]], rel=0.04
    )
    assert list(sim.lineage["fate"]) == ["alive", "alive", "necrosis", "apoptosis"]


@every_kind
def test_a_projects_divided_cells_grow_back(kind, tmp_path):
    sim = project(tmp_path)

    def split(cells, dt):
        cells.divide(cells["id"] == 3)

    sim.behaviour(split, **KINDS[kind])
    sim.run(steps=1)
    sim.remove_behaviour(split)
    sim.run(steps=1)
    assert sim.cells["volume"][3:].sum() == pytest.approx(2494, rel=0.01)
    sim.run(900)
    assert sim.cells["volume"] == pytest.approx([2494] * 5, rel=0.04)


@needs_opencl
def test_a_projects_resident_cells_die_as_on_the_cpu(tmp_path):
    def cells_on(backend):
        sim = project(tmp_path / backend, {"backend": backend, "out": tmp_path / backend / "run"})
        sim.behaviour(lambda cells, dt: cells.kill(cells["id"] >= 2, "necrosis"), device=True)
        sim.run(4)
        return sim.cells.to_pandas()

    assert cells_on("opencl").equals(cells_on("cpu"))
    assert morula.load(tmp_path / "opencl/run").record["work"]["resident_steps"] > 0


def test_a_project_gives_its_own_state(tmp_path):
    sim = project(tmp_path, **projects.walking(0.5, 1e9) | {"cycle@code": 6})
    seen = []

    @sim.behaviour
    def look(cells, dt):
        assert (cells.pressure() == cells["pressure"]).all()
        assert (cells.volume() == cells["volume"]).all()
        assert (cells.in_phase("G0/G1") == (cells["phase"] == 0)).all()
        cells.set_direction(0, 3)
        seen[:] = cells.pressure().max(), cells.direction()[1], cells.velocity()[1]

    sim.run(2)
    assert seen[0] > 0 and seen[1] == pytest.approx(1) and seen[2] == pytest.approx(0.5)


@every_kind
def test_phases_and_volumes(kind):
    sim = dish(columns="in_s size")
    sim.type("a", count=300, death=0.01, dead_duration=500, **CYCLE)
    sim.type("b", count=20)
    sim.run(40)
    before = sim.cells.to_pandas()

    @sim.behaviour(**KINDS[kind])
    def look(cells, dt):
        cells["in_s"] = cells.in_phase("S")
        cells["size"] = cells.volume()

    sim.run(steps=1)
    after = sim.cells.to_pandas()
    state = before if kind == "numpy" else after  # The others follow the model's own behaviour.
    expected = (state["cycle_phase"] == "S") & (state["dead"] == 0)
    assert expected.any() and ((state["cycle_phase"] == "S") & (state["dead"] > 0)).any()
    count = len(before)
    assert (after["in_s"][:count] == expected[:count]).all()
    assert after["size"][:count].to_numpy() == pytest.approx(
        np.pi / 6 * state["diameter"][:count].to_numpy() ** 3
    )


def crowd(has_rule, kind):
    sim = dish({"mechanics.enabled": True, "time.step": 3}, "ours")
    sim.set({"column.theirs": 0})
    sim.type("a", count=250, diameter=14, division=0.01)
    if has_rule:
        sim.rule("a", "pressure", "increases", "custom:theirs", to=1, half=5, power=1)

    @sim.behaviour(**KINDS[kind])
    def look(cells, dt):
        cells["ours"] = cells.pressure()

    sim.run(30)
    return sim.cells


@on_host
def test_pressure_is_what_a_rule_senses(kind):
    cells = crowd(True, kind)
    ours = cells["ours"]
    assert ours.max() > 1 and cells["theirs"] == pytest.approx(ours / (ours + 5), rel=1e-12)
    if kind == "numpy":
        assert (crowd(False, kind)["ours"] == ours).all()


def test_pressure_in_a_model_without_rules():
    sim = morula.Simulation({"space.boundary": "closed"}, model="sorting", backend="cpu", threads=1)
    checked = []

    @sim.behaviour
    def look(cells, dt):
        at, radii = np.stack([cells[axis] for axis in "xyz"], 1), cells["diameter"] / 2
        for row, pressure in enumerate(cells.pressure()[:50]):
            squeeze = 1 - np.linalg.norm(at - at[row], axis=1) / (radii + radii[row])
            squeeze[row] = 0
            expected = (squeeze.clip(0) ** 2).sum() / 0.02729
            assert pressure == pytest.approx(expected, rel=1e-3)
            checked.append(pressure)

    sim.run(steps=2)
    assert max(checked) > 0


@every_kind
@pytest.mark.parametrize("keys", [{"time.step": 1}, {"time.step": 5, "time.substeps": 2}])
def test_velocity_is_the_last_steps_move(kind, keys):
    sim = dish(keys | {"mechanics.enabled": True}, "vx vy")
    sim.type("a", count=150, speed=2, persistence=20, division=0.02)

    @sim.behaviour(**KINDS[kind])
    def look(cells, dt):
        cells["vx"], cells["vy"], _ = cells.velocity()

    sim.run(20)
    start = pd.DataFrame(places(sim), sim.cells["id"])
    sim.run(steps=1)
    ids, mothers = sim.cells["id"], sim.lineage.reset_index().set_index("id")["mother"]
    origins = ids
    while (is_new := ~np.isin(origins, start.index)).any():
        origins = np.where(is_new, mothers[origins], origins).astype(int)
    moves = places(sim) - start.loc[origins].to_numpy()
    assert (origins != ids).any() and np.abs(moves).max() > WIDTH / 2
    sim.run(steps=1)
    for axis, name in enumerate(("vx", "vy")):
        expected = shortest(moves[:, axis]) / keys["time.step"]
        assert sim.cells[name][: len(ids)] == pytest.approx(expected, abs=1e-12)


def test_velocity_is_recorded_for_a_late_reader_and_else_draws_a_notice():
    sim, seen = dish({"type.a.count": 3}), []
    sim.behaviour(lambda cells, dt: cells.move(dt, 0))
    sim.run(steps=2)

    def speed_of(cells):
        return cells.velocity()[0][0]

    with pytest.warns(morula.Notice, match="velocity reads as 0 in the step from minute 4"):
        sim.behaviour(lambda cells, dt: seen.append(speed_of(cells)))
        sim.run(steps=2)
    assert seen == pytest.approx([0, 1])

    late = dish({"type.a.count": 3})
    late.behaviour(lambda cells, dt: cells.move(dt, 0))
    late.behaviour(lambda cells, dt: cells.time > 4 and seen.append(speed_of(cells)))
    late.run(steps=4)
    assert seen[2:] == pytest.approx([1])


@on_host
@pytest.mark.parametrize("mechanics", [False, True])
def test_crawlers_align(kind, mechanics):
    sim = dish({"mechanics.enabled": mechanics})
    sim.type("a", count=80, diameter=4, speed=1, persistence=1e6)

    @sim.behaviour(**KINDS[kind])
    def align(cells, dt):
        x, y, z = cells.direction()
        sum_x, sum_y, _ = cells.sum_within(70, "direction")
        cells.set_direction(x + sum_x, y + sum_y)

    sim.run(160)
    start = places(sim)
    sim.run(10)
    assert np.linalg.norm(shortest(places(sim) - start).mean(0)) == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize(("kind", "depth"), [("numpy", 0), ("numpy", WIDTH), ("numba", WIDTH)])
def test_sums_against_all_pairs(kind, depth):
    space = box(WIDTH, WIDTH, depth) | {"space.dimensions": 3 if depth else 2}
    sim = dish(space, "u count total mean_z unit_x", threads=2)
    sim.type("a", count=900, death=0.1, dead_duration=1e9)
    sim.type("b", count=400)
    sim.run(steps=2)
    sim.cells["u"] = u = np.sin(np.arange(1300))
    is_alive, is_a = sim.cells["dead"] == 0, sim.cells["type"] == "a"

    @sim.behaviour(**KINDS[kind])
    def look(cells, dt):
        cells["count"] = cells.count_within(100, living=True)
        cells["total"] = cells.sum_within(17.5, "u", among="b")
        cells["mean_z"] = cells.mean_within(40, "offset", "a", True)[2]
        cells["unit_x"] = cells.sum_within(40, "unit offset")[0]

    sim.run(steps=1)
    offsets = shortest(places(sim) - places(sim)[:, None])
    distances = np.linalg.norm(offsets, axis=2) + np.diag(np.full(1300, np.inf))
    near = (distances < 40) & is_a & is_alive
    assert (sim.cells["count"] == ((distances < 100) & is_alive).sum(1)).all()
    assert sim.cells["total"] == pytest.approx(((distances < 17.5) & ~is_a) @ u)
    mean_z = (near * offsets[..., 2]).sum(1) / near.sum(1).clip(1)
    assert sim.cells["mean_z"] == pytest.approx(mean_z)
    unit_x = ((distances < 40) * offsets[..., 0] / distances).sum(1)
    assert sim.cells["unit_x"] == pytest.approx(unit_x)
    if kind == "numba":
        return

    @sim.behaviour
    def look(cells, dt):  # noqa: F811
        vector = cells["u"] ** 2, np.where(cells["u"] > 0, 1, np.nan)
        cells["total"], cells["count"] = cells.sum_within(30, vector, among=cells["u"] > 0)

    sim.run(steps=1)
    assert sim.cells["total"] == pytest.approx((distances < 30) @ (u**2 * (u > 0)))
    assert (sim.cells["count"] == ((distances < 30) & (u > 0)).sum(1)).all()


@on_host
def test_a_division_along_an_axis_into_a_type(kind):
    sim = dish({"space.boundary": "closed"})
    sim.type("stem", diameter=12, division_spread=0, division_distance=1, growth=0, **CYCLE)
    sim.type("kid", cycle="rest, S", phase={"rest": {"duration": 900}, "S": {"duration": 9}})
    sim.type("kid", growth=0)
    x = np.linspace(20, 180, 9)
    sim.cells.add({"x": x, "y": 90, "type": "stem", "cycle_phase": "S"})

    @sim.behaviour(**KINDS[kind])
    def split(cells, dt):
        cells.divide(cells["id"] >= 1, axis=(cells["x"] - 100, 50), type="kid")

    sim.run(steps=1)
    cells, axes = sim.cells, np.stack([x - 100, 0 * x + 50, 0 * x], 1)[1:]
    assert list(cells["type"]) == ["stem"] * 9 + ["kid"] * 8
    assert list(cells["cycle_phase"]) == ["S"] + ["G1"] * 8 + ["rest"] * 8
    assert cells["diameter"][1:] ** 3 == pytest.approx(12**3 / 2)
    mothers, daughters = places(sim)[1:9], places(sim)[9:]
    assert daughters - mothers == pytest.approx(6 * axes / np.linalg.norm(axes, axis=1)[:, None])
    assert (daughters + mothers)[:, 0] / 2 == pytest.approx(x[1:])
    assert list(sim.lineage["mother"][9:]) == list(range(1, 9))


@pytest.mark.parametrize(
    ("kind", "function", "message"),
    [
        ("numpy", lambda c, dt: c.kill(c["x"] > 0, "necrotic"), "did you mean 'necrosis'"),
        ("numpy", lambda c, dt: c["pressure"], r"write cells.pressure\(\)"),
        ("numba", lambda c, dt: c["volume"], r"write cells.volume\(\)"),
        ("traced", lambda c, dt: c["velocity"], r"write cells.velocity\(\)"),
        ("numpy", lambda c, dt: c.in_phase("S"), "no type has a cycle"),
        ("numpy", lambda c, dt: c.direction(), "set type.NAME.persistence"),
        ("numpy", lambda c, dt: c.count_within(101), "less than twice the radius"),
        ("numba", lambda c, dt: c.count_within(101), "less than twice the radius"),
        ("numpy", lambda c, dt: c.count_within(np.nan), "finite and above 0"),
        ("numpy", lambda c, dt: c.sum_within(9, c["x"] * np.nan), "a value to sum = nan"),
        ("numpy", lambda c, dt: c.happens(-1), "a rate = -1"),
        ("numpy", lambda c, dt: c.divide(True, axis=np.ones((3, 3))), "is a tuple"),
        ("numba", lambda c, dt: c.sum_within(9, c["x"]), "keep the values in a column"),
        ("numba", lambda c, dt: c.count_within(9.0 + len(c)), "when it is given no cells"),
        ("traced", lambda c, dt: c.count_within(9), r"biology.py, line \d+.*count_within"),
        ("traced", lambda c, dt: c.pressure(), r"biology.py, line \d+.*pressure"),
        ("traced", lambda c, dt: c.divide(c["x"] > 0, type="a"), r"line \d+.*`type`"),
    ],
)
def test_what_is_refused(kind, function, message):
    sim = dish({"type.a.count": 3})
    sim.behaviour(function, **KINDS[kind])
    with pytest.raises(morula.Error, match=message):
        sim.run(steps=1)
    sim.remove_behaviour(function)
    sim.run(steps=1)
    assert len(sim.cells) == 3


@pytest.mark.filterwarnings("error::morula.Notice")
def test_no_notice_calls_the_bodies_idle_that_a_behaviour_makes():
    sim = dish({"type.a.count": 3, "type.a.dead_duration": 60, "type.a.phagocytose.necrotic": 1})
    kill = operator.methodcaller("kill", False, "necrosis")
    sim.behaviour(lambda cells, dt: kill(cells))
    sim.run(steps=20)
    assert not sim.cells["necrotic"].any()


def test_no_cells_at_all():
    sim = society(["numpy"])
    sim.behaviour(lambda cells, dt: cells.remove(True))
    sim.run(steps=3)
    assert len(sim.cells) == 0


def test_a_model_without_deaths_refuses_a_kill():
    sim = morula.Simulation(model="sorting", backend="cpu", threads=1)
    sim.behaviour(lambda cells, dt: cells.kill(True))
    with pytest.raises(morula.Error, match=r"cells.kill\(\).*no deaths.*cells.remove"):
        sim.run(steps=1)


LATE_DEATH = "necrosis"  # The engine learns of it only when it is first asked for.


def social(cells, dt):
    x, y, _ = cells.mean_within(35, "velocity", living=True)
    along = cells.sum_within(20, "direction", among="a")[0]
    cells["u"] = cells.pressure() + along + cells.mean_within(50, np.sin(cells["u"] + cells["x"]))
    # Ghosts do not bring an override unasked.
    cells["v"] += cells.sum_touching("migration bias")
    cells.set_direction(x, y)
    cells.divide(cells.happens(0.01) & cells.is_type("a"), axis=(x, y), type="b")
    doomed = cells.happens(0.01)
    if cells.time >= 8 and doomed.any():
        cells.kill(doomed, LATE_DEATH)


def compiled(cells, dt):
    cells["v"] += cells.sum_within(45, "velocity")[1] + cells.sum_within(12, "u") + cells.pressure()
    cells.kill(cells.happens(0.003))


def traced(cells, dt):
    cells["v"] += cells.velocity()[0] + cells.direction()[1] + cells.volume()
    cells.kill(cells.in_phase("S") & cells.happens(0.03), "necrosis")
    cells.kill(cells.happens(0.01))


def society(kinds, **options):
    sim = dish({"mechanics.enabled": True, "output.report": False}, "u v", seed=3, **options)
    sim.type("a", count=200, speed=1, persistence=30, dead_duration=15, **CYCLE)
    sim.type("b", count=30, division=0.01, attack={"a": 0.1}, phagocytose={"necrotic": 0.1})
    sim.column("migration bias", 0.5)
    sim.schedule(14, "type.a.dead_duration", 7)
    for kind, function in {"numpy": social, "numba": compiled, "traced": traced}.items():
        if kind in kinds:
            sim.behaviour(function, **KINDS[kind])
    return sim


def outcome(sim):
    sim.run(until=30)
    assert {"necrosis", "alive"} <= set(sim.lineage["fate"])
    return sim.cells.to_pandas().to_csv() + sim.lineage.to_csv() + sim.series.to_csv()


def test_threads_and_a_checkpoint_change_no_byte(tmp_path):
    first = society(["numpy"], out=tmp_path / "run")
    first.run(until=16)
    first.checkpoint()
    first.close()
    resumed = society(["numpy"], resume=tmp_path / "run")
    assert outcome(resumed) == outcome(society(["numpy"], threads=2))


@needs_mpi
def test_ranks_change_no_byte(tmp_path):
    text = (
        "import sys, warnings; warnings.simplefilter('ignore'); sys.path[:0] = sys.argv[1:]\n"
        "from test_biology import *\n"
        "sim = society(['numpy', 'numba'])\n"
        "open(f'{sim.rank}.txt', 'w').write(outcome(sim))"
    )
    command = [*launcher(2), sys.executable, "-B", "-c", text, *sys.path]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "1.txt").read_text() == outcome(society(["numpy", "numba"]))


@needs_opencl
@pytest.mark.parametrize("kind", ["numpy", "traced"])
def test_resident_cells_change_no_byte(kind, tmp_path):
    resident = outcome(society([kind], backend="opencl", out=tmp_path / "run"))
    assert resident == outcome(society([kind]))
    assert morula.load(tmp_path / "run").record["work"]["resident_steps"] == 15
