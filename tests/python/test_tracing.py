"""Behaviours with device=True, against the same functions run by numpy, and on devices."""

import math

import morula
import numpy as np
import pytest
from conftest import DOUBLE, box, needs_double, needs_opencl
from morula.behaviours._symbols import UFUNCS

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
STILL = box(200, 200, 0) | {"edition": 2, "space.dimensions": 2, "time.step": 2}
STILL |= {"mechanics.enabled": False, "output.report": False}
DEVICES = [pytest.param("opencl", marks=needs_opencl), pytest.param("cuda", marks=needs_double)]


@pytest.fixture(autouse=True)
def double(monkeypatch):
    monkeypatch.setenv("MORULA_MODULE_PATH", str(DOUBLE) if DOUBLE.exists() else "")


def dish(function, device=True, backend="cpu", keys=None, **options):
    keys = STILL | {"type.a.count": 400, "type.b.count": 0} | (keys or {})
    sim = morula.Simulation(keys, backend=backend, threads=1, **options)
    sim.column("u")
    sim.column("v")
    sim.column("n", dtype=int)
    sim.field("ramp", diffusion=0, spacing=10).fill(np.arange(20) + np.arange(20)[:, None] ** 2)
    sim.behaviour(function, device=device)
    if "resume" not in options:
        sim.cells["u"] = np.sin(np.arange(400))
    return sim


def table_after(function, steps=3, **options):
    with dish(function, **options) as sim:
        sim.run(steps=steps)
        return sim.cells.to_pandas()


def assert_as_numpy(function):
    got, wanted = table_after(function), table_after(function, device=False)
    assert list(got["type"]) == list(wanted["type"])
    numbers = ["id", "x", "y", "diameter", "u", "v", "n"]
    assert got[numbers].to_numpy() == pytest.approx(wanted[numbers].to_numpy(), rel=1e-11)
    return got


def test_each_ufunc_agrees_with_numpy():
    chosen = []

    def compute(cells, dt):
        first, second = cells["u"], np.where(cells["id"] % 7 == 0, cells["u"], cells["x"] / 50 - 2)
        if chosen[0] in ("sqrt", "log", "log2", "log10", "power"):
            first = abs(first) + 0.5
        if chosen[0] in ("rint", "trunc"):
            first = cells["id"] / 4 - 20
        if chosen[0] in ("divide", "floor_divide", "remainder"):
            second = second + 5
        if chosen[0].startswith(("bitwise", "invert", "logical")):
            first, second = first > 0, second > 0
        ufunc = getattr(np, chosen[0])
        cells["v"] = ufunc(*(first, second)[: ufunc.nin])

    with dish(compute) as traced, dish(compute, device=False) as plain:
        for name in UFUNCS:
            chosen[:] = [name]
            traced.run(steps=1)
            plain.run(steps=1)
            assert traced.cells["v"] == pytest.approx(plain.cells["v"], rel=1e-12), name


def test_masks_and_writes_in_place_mean_what_they_do_in_numpy():
    def behave(cells, dt):
        alias, copy = cells["u"], cells["u"].copy()
        alias *= 0.5
        cells["v"][cells["u"] > 0.1] += dt * copy[cells["u"] > 0.1] ** 2
        cells["n"][copy < 0] = 7.9 * copy[copy < 0]
        cells["n"] += (copy > 0) + (alias > 0.2)
        level = np.zeros_like(copy)
        level[cells["type"] == "a"] = cells.time
        cells["v"] += np.select([copy > 0.3, copy > 0], [1, level], -1) + np.clip(copy, 0, 0.2)
        cells.set_type(copy > 0.4, "b")
        dt /= 2
        cells["diameter"] += dt * cells.is_type("b")

    assert assert_as_numpy(behave)["n"].min() < 0


def test_functions_write_to_out():
    def compute(cells, dt):
        cells["v"] = np.round(cells["x"] / 7)
        np.clip(cells["v"], 3, 20, out=cells["v"])

    assert set(assert_as_numpy(compute)["v"]) == set(range(3, 21))


def test_senses_draws_moves_and_removals_are_those_of_numpy():
    def behave(cells, dt):
        cells["v"] += cells.sample("ramp") + cells.sum_touching("u") + cells.mean_touching("n")
        cells["n"] = cells.count_touching().astype(int)
        along_x, along_y, _ = cells.gradient("ramp")
        cells.move(along_x * cells.random(), -along_y * cells.random())
        cells.remove(cells.random() < 0.1)

    assert 250 < len(assert_as_numpy(behave)) < 330


def test_a_variable_of_python_is_never_stale():
    dose = {"rate": 1.0, "is_on": True}

    def behave(cells, dt):
        if dose["is_on"]:
            cells["v"] += dose["rate"] * dt + sum(0 * cells["u"] * k for k in range(70))

    with dish(behave) as sim:
        sim.at(4, lambda: dose.update(rate=10))
        sim.at(6, lambda: dose.update(is_on=False))
        sim.run(steps=5)
        assert sim.cells["v"] == pytest.approx(2 + 2 + 20)


def busy(cells, dt):
    cells["u"] += dt * np.tanh(cells.sample("ramp") / 100 - cells.mean_touching("u")) * GAIN[0]
    cells["n"] += cells.count_touching().astype(int) + cells["id"] % 3
    cells["diameter"] *= 1.01
    cells.move(cells.gradient("ramp")[0], cells.random() * np.sin(cells.time), 1)
    cells.set_type(cells.random() < 0.05, "b")
    cells.remove(cells.random() < 0.02)
    cells.secrete("ramp", dt * cells["u"] ** 2)
    cells.take_up("ramp", 0.1 * cells.is_type("b"))


GAIN = [1.0]


@pytest.mark.parametrize("device", DEVICES)
def test_resident_cells_have_the_same_bytes_also_after_a_checkpoint(device, tmp_path):
    keys = {"mechanics.enabled": True, "type.a.division": 0.01, "type.a.death": 0.01}

    def play(backend, stops):
        resume = {}
        for stop in stops:
            with dish(
                busy, True, backend, keys, out=tmp_path / f"{backend}{stop}", **resume
            ) as sim:
                while sim.step < stop:
                    GAIN[0] = 1 / (1 + sim.step)
                    sim.run(steps=1)
                resume = {"resume": sim.checkpoint(tmp_path / f"kept_{backend}{stop}")}
                seen = sim.cells.to_pandas().to_csv(), sim.fields["ramp"].tobytes()
        return seen

    assert play(device, [10, 12]) == play("cpu", [12])
    assert morula.load(tmp_path / f"{device}10").record["work"]["resident_steps"] == 10


@needs_double
def test_resident_cells_without_phenotypes_divide(tmp_path):
    def play(backend):
        keys = {"edition": 2, "output.report": False}
        options = {"model": "proliferation", "backend": backend, "out": tmp_path / backend}
        with morula.Simulation(keys, threads=1, **options) as sim:
            sim.behaviour(lambda cells, dt: cells.divide(cells["id"] % 100 == 0), device=True)
            sim.run(steps=1)
            return sim.cells.to_pandas().to_csv()

    assert play("cuda") == play("cpu")
    assert morula.load(tmp_path / "cuda").record["work"]["resident_steps"] == 1


@needs_double
def test_dividing_cells_that_have_phenotypes_keeps_them_on_the_host():
    def split(cells, dt):
        cells.divide(cells["id"] == 0)

    with pytest.warns(morula.Notice, match="behaviour 'split' divides cells that have phenotypes"):
        assert len(table_after(split, backend="cuda")) == 403


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=needs_double)])
def test_a_value_that_no_cell_can_have_stops_the_run(backend):
    def spoil(cells, dt):
        cells["v"] = 1 / (cells["id"] - 7)

    with pytest.raises(morula.Error, match="behaviour 'spoil' gives cell 7 v = inf"):
        table_after(spoil, backend=backend)


KEPT = []


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda cells, dt: 1 if cells["u"] > 0 else 2, "branches on"),
        (lambda cells, dt: max(cells.time, 3), "branches on"),
        (lambda cells, dt: cells["u"].mean(), r"no formula for \.mean"),
        (lambda cells, dt: np.sum(cells["u"]), r"this call of sum\(\)"),
        (lambda cells, dt: np.round(cells["u"], 2), "this call of a?round"),
        (lambda cells, dt: np.random.default_rng(1).normal(cells["u"]), "values in Python"),
        (lambda cells, dt: (cells.time > 1) + (dt > 1), "single bools"),
        (lambda cells, dt: ~(cells.time > 1), "single bools"),
        (lambda cells, dt: np.add.reduce(cells["u"]), "add.reduce"),
        (lambda cells, dt: math.exp(dt), "not math's"),
        (lambda cells, dt: np.zeros(len(cells)), "counts the cells"),
        (lambda cells, dt: cells["u"] + np.zeros(400), "neither one number"),
        (lambda cells, dt: np.arange(3)[cells["n"]], "values in Python"),
        (lambda cells, dt: cells["u"][0], "indexes by"),
        (lambda cells, dt: cells["u"][cells["u"] > 0] + cells["u"][cells["u"] > 1], "different"),
        (lambda cells, dt: cells["n"] & 1, "on numbers"),
        (lambda cells, dt: cells.__setitem__("n", 0.5), "fractions"),
        (lambda cells, dt: KEPT.append(cells["u"]) or KEPT[0] + cells["u"], "an earlier step"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_its_line(function, reason):
    place = f"test_tracing.py, line {function.__code__.co_firstlineno}"
    with pytest.raises(morula.Error, match=f"cannot be traced at .*{place}, as .*{reason}"):
        table_after(function)
