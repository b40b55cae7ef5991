"""Behaviours in Python, with numpy and compiled, against closed forms and all pairs."""

import traceback

import morula
import numpy as np
import pytest
from conftest import BACKENDS, box

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
both_ways = pytest.mark.parametrize("jit", [False, True], ids=["numpy", "numba"])
STILL = box(300, 300, 0) | {"space.dimensions": 2, "time.step": 1, "mechanics.enabled": False}


def dish(count=2500, keys=None, **options):
    sim = morula.Simulation(STILL | {"type.a.count": count} | (keys or {}), **options)
    sim.column("u")
    sim.column("v")
    return sim


@both_ways
def test_what_cells_sense(jit):
    sim = dish(1200)
    ramp = sim.field("ramp", diffusion=0, spacing=10)
    sim.column("slope")
    sim.column("near", dtype=int)
    sim.column("total")
    sim.column("mean")

    @sim.behaviour(jit=jit)
    def sense(cells, dt):
        cells["v"] = cells.sample(ramp) + cells.time
        cells["slope"] = cells.gradient("ramp")[0]
        cells["near"] = cells.count_touching().astype(np.int32)
        cells["total"] = cells.sum_touching("u")
        cells["mean"] = cells.mean_touching("u")

    ramp.fill(3 * np.arange(30))
    sim.cells["u"] = u = np.sin(np.arange(1200))
    sim.run(steps=3)
    x, y, reach = sim.cells["x"], sim.cells["y"], 10 + 2 * float(sim.keys["mechanics.margin"])
    touch = (np.hypot(x[:, None] - x, y[:, None] - y) < reach) & ~np.eye(1200, dtype=bool)
    assert sim.cells["v"] == pytest.approx(3 * (x // 10) + 2)
    assert sim.cells["slope"] == pytest.approx(0.3)
    assert (sim.cells["near"] == touch.sum(1)).all() and touch.any()
    assert sim.cells["total"] == pytest.approx(touch @ u)
    assert sim.cells["mean"] == pytest.approx(touch @ u / np.maximum(touch.sum(1), 1))


@both_ways
def test_what_cells_do(jit):
    sim = dish(3000, {"space.boundary": "periodic"})
    waste, food = (sim.field(name, diffusion=1e7, spacing=30) for name in ("waste", "food"))
    sim.type("b")
    food.fill(1)

    @sim.behaviour(jit=jit)
    def act(cells, dt):
        cells.secrete(waste, 2 * dt)
        cells.take_up(food, 0.01)
        if cells.time == 0:
            cells.move(cells["id"] % 2, 0.5)
            cells.set_type(cells["id"] < 100, "b")
        if cells.time == 2:
            cells.divide(cells.is_type("b"))
            cells.remove(cells["id"] >= 2990)

    start = sim.cells.to_pandas()
    sim.run(steps=2)
    assert sim.cells["x"] == pytest.approx((start["x"] + start["id"] % 2) % 300)
    assert sim.series["total_waste"].tolist() == pytest.approx([0, 6000, 12000])
    share = 3000 * np.pi / 6 * 1000 / (300 * 300 * 30)
    assert sim.fields["food"] == pytest.approx(np.exp(-0.02 * share), rel=1e-4)
    sim.run(steps=1)
    assert sim.series.iloc[-1][["births", "deaths", "live_b"]].tolist() == [100, 10, 200]


@both_ways
def test_a_rate_does_not_depend_on_the_step(jit):
    def die(cells, dt):
        cells.remove(cells.random() < 1 - np.exp(-0.1 * dt))

    for step in (2, 0.5):
        sim = dish(20000, {"time.step": step})
        sim.behaviour(die, jit=jit)
        sim.run(10)
        assert len(sim.cells) == pytest.approx(20000 / np.e, abs=4 * 68)


def wander(cells, dt):
    cells["u"] += cells.random() * cells.mean_touching("v")
    cells["v"] = cells.random()
    cells.move(cells.random() - 0.5, 0.0)
    cells.divide(cells.random() < 0.01)


@both_ways
@pytest.mark.parametrize("backend", BACKENDS)
def test_the_same_seed_gives_the_same_bytes(jit, backend):
    moving, tables = {"mechanics.enabled": True, "mechanics.mass": 10}, []
    for options, every in [({"threads": 1, "backend": "cpu"}, 0), ({"backend": backend}, 1)]:
        sim = dish(keys=moving | {"sort.every": every}, **{"threads": 3} | options)
        sim.behaviour(wander, jit=jit)
        sim.run(steps=5)
        tables.append(sim.cells.to_pandas())
    assert tables[0].equals(tables[1]) and len(tables[0]) > 2550
    assert abs(np.corrcoef(tables[0]["v"][:-1], tables[0]["v"][1:])[0, 1]) < 0.08


@both_ways
def test_an_exception_comes_with_its_traceback_and_the_run_goes_on(jit):
    sim = dish()

    @sim.behaviour(jit=jit)
    def count(cells, dt):
        if cells.time >= 2:
            raise ZeroDivisionError("on purpose")
        cells["u"] += 1

    with pytest.raises(ZeroDivisionError, match="on purpose") as caught:
        sim.run(steps=10)
    assert 'raise ZeroDivisionError("on purpose")' in "".join(traceback.format_tb(caught.tb))
    assert sim.step == 2 + jit

    @sim.behaviour(jit=jit)
    def count(cells, dt):  # noqa: F811
        cells["u"] += 10

    sim.run(steps=1)
    assert (sim.cells["u"] == 12).all()


@both_ways
def test_a_nan_is_refused_and_does_not_end_the_simulation(jit):
    sim = dish()

    @sim.behaviour(jit=jit)
    def spoil(cells, dt):
        cells["u"] = np.where(cells["id"] == 1700, np.nan, 1.0)

    with pytest.raises(morula.Error, match="cell 1700 .*u"):
        sim.run(steps=3)
    assert sim.cells["u"][1700] == 0
    sim.remove_behaviour(spoil)
    for wrong in (np.nan, [1, 2], "one"):
        with pytest.raises(morula.Error, match="'u'"):
            sim.cells["u"] = wrong
    sim.run(steps=2)
    assert sim.step == 2 + jit


def writes_x(cells, dt):
    cells["x"] = 0.0


def misspells(cells, dt):
    cells["diametre"] += 1


def secretes_less_than_nothing(cells, dt):
    cells.secrete("c", -1.0)


def removes_by_index(cells, dt):
    cells.remove(cells["id"])


def reads_past_the_end(cells, dt):
    cells["u"][len(cells)] = 1


@both_ways
@pytest.mark.parametrize(
    "function, words",
    [
        (writes_x, r"use cells\.move"),
        (misspells, "did you mean 'diameter'"),
        (secretes_less_than_nothing, "a secretion = -1"),
        (removes_by_index, "array of bools"),
        (reads_past_the_end, "out of bounds"),
    ],
)
def test_a_mistake_is_named(jit, function, words):
    sim = dish(50)
    sim.field("c", diffusion=1, spacing=100)
    sim.behaviour(function, jit=jit)
    with pytest.raises((morula.Error, TypeError, IndexError), match=words):
        sim.run(steps=1)
    sim.remove_behaviour(function)
    sim.run(steps=1)
    assert len(sim.cells) == 50


def test_behaviours_from_a_loop_do_not_replace_each_other():
    sim = dish(5)
    for amount in (1, 2):

        @sim.behaviour
        def add(cells, dt, amount=amount):
            cells["u"] += amount

    sim.run(steps=1)
    assert (sim.cells["u"] == 3).all()


def test_a_forgotten_column_can_still_be_added():
    sim = dish(5)
    sim.cells["u"] = 3

    @sim.behaviour
    def copy(cells, dt):
        cells["w"] = cells["u"]

    with pytest.raises(morula.Error, match="no column 'w'"):
        sim.run(steps=1)
    sim.column("w")
    sim.run(steps=1)
    assert (sim.cells["w"] == 3).all()


def test_substeps_of_time_leave_a_behaviour_its_one_call_a_step():
    keys = {"space.min": (0, 0, 0), "space.max": (100, 100, 100), "time.step": 6}
    keys |= {"time.substeps": 3, "mechanics.crawling": "velocity", "mechanics.substeps": "auto"}
    with morula.Simulation(keys) as sim:
        food = sim.field("food", diffusion=10, spacing=20, initial=1)
        sim.type("a", speed=0.5, direction=(0, 1, 0))
        sim.cells.add({"x": [50], "y": [10], "z": [50], "type": "a"})
        calls = []

        @sim.behaviour
        def eat_later(cells, dt):
            calls.append(dt)
            if len(calls) > 2:
                cells.take_up(food, 1.0)

        sim.run(steps=2)
        assert calls == [6, 6] and sim.cells["y"] == pytest.approx([16])
        with pytest.raises(morula.Error, match=r"time\.substeps"):
            sim.run(steps=1)


@both_ways
def test_a_behaviour_acts_throughout_a_step_that_is_cut(jit):
    keys = {"time.step": 10, "time.cut_at_changes": True, "space.depth": 10}
    sim = dish(1, keys)
    food = sim.field("food", diffusion=0, spacing=300, initial=1)
    waste = sim.field("waste", diffusion=0, spacing=300)
    sim.schedule(3, "type.a.growth", 0)
    sim.schedule(14, "type.a.growth", 0)

    @sim.behaviour(jit=jit)
    def act(cells, dt):
        cells.take_up(food, 100.0)
        cells.secrete(waste, 2 * dt)
        cells["u"] += dt * (2 * cells.time + dt)

    sim.run(steps=2)
    voxel = 300 * 300 * 10
    assert sim.cells["u"] == pytest.approx([400])
    assert sim.fields["waste"].sum() == pytest.approx(40 / voxel)
    assert sim.fields["food"].sum() == pytest.approx(np.exp(-2000 * np.pi / 6 * 1000 / voxel), 1e-5)


def test_cells_sample_over_their_volume():
    sim = dish(200, {"space.depth": 10})
    ramp = sim.field("ramp", diffusion=0, spacing=2, exchange="volume")
    sim.type("a", uptake={ramp: 1e-9}, uptake_half={ramp: 1})

    @sim.behaviour
    def sense(cells, dt):
        cells["v"] = cells.sample(ramp)

    ramp.fill(np.arange(1, 300, 2))
    sim.run(steps=1)
    inside = abs(sim.cells["x"] - 150) < 145
    assert sim.cells["v"][inside] == pytest.approx(sim.cells["x"][inside], abs=0.05)
