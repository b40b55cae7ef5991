"""How cells exchange with a field: over their volume, up to a limit, and from a bath above."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, needs_mpi
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import k0, k1

STILL = {"mechanics.enabled": "no", "type.cell.diameter": 20}
VOLUME = {"field.c.exchange": "volume"}


def field(**leaves):
    return {f"field.c.{leaf}": value for leaf, value in leaves.items()}


def flat(side, depth=20):
    return {**box(side, side), "space.dimensions": 2, "space.depth": depth}


def table(save, *places):
    rows = [",".join("xyz"[: len(places[0])]), *(",".join(map(str, at)) for at in places)]
    return {"input.agents": save("\n".join(rows))}


def lasting(minutes, step):
    return {"time.step": step, "run.until": minutes}


def notices(result):
    return " ".join(result.record()["notices"])


@pytest.mark.parametrize(
    ("spacing", "place", "within"),
    [
        (20, (7, 33, 41), 0.03),
        (20, (24, 33, 41), 0.03),
        (5, (24, 33, 41), 0.03),
        (2, (3, 33, 57), 0.01),
    ],
)
def test_a_secretion_fills_the_ball_and_wraps_or_ends_at_a_face(run, save, spacing, place, within):
    faces = "periodic,periodic" + ",no-flux" * 4
    keys = {**STILL, **VOLUME, **box(60, 60, 60), **table(save, place), **lasting(1, 1)}
    keys |= field(diffusion=0, spacing=spacing, boundary=faces) | {"type.cell.secrete.c": 1}
    shares = run(keys=keys).field("c") * spacing**3
    offsets = np.stack(np.meshgrid(*[np.arange(-9.9, 10, 0.2)] * 3), -1).reshape(-1, 3)
    points = offsets[(offsets**2).sum(1) <= 100] + place
    points[:, 0] %= 60
    counts = np.histogramdd(points[:, ::-1], [np.arange(0, 61, spacing)] * 3)[0]
    assert shares.sum() == pytest.approx(1, abs=1e-12)
    assert abs(shares - counts / counts.sum()).sum() / 2 < within


@pytest.mark.parametrize(
    ("spacing", "step", "within"), [(20, 30, 0.05), (10, 0.1, 0.1), (5, 30, 0.04)]
)
def test_a_held_ball_supplies_what_a_sphere_does(run, save, spacing, step, within):
    radius, length = 10, 25
    keys = {**STILL, **box(240, 240, 240), **table(save, (121, 121, 121)), "type.cell.hold.c": 38}
    keys |= field(diffusion=100 * length**2, decay=100, spacing=spacing) | lasting(step, step)
    amount = 38 * 4 * math.pi * (radius**3 / 3 + radius * length * (length + radius))
    result = run(keys=keys | VOLUME)
    assert result.series("total_c")[-1] == pytest.approx(amount, rel=within)
    assert not notices(result)
    if spacing == 10:
        assert "field.c.exchange = volume" in notices(run(keys=keys))


@pytest.mark.parametrize(("spacing", "within"), [(20, 0.05), (5, 0.01), (2, 0.003)])
def test_a_held_disc_supplies_what_a_cylinder_does(run, save, spacing, within):
    radius, length = 10, 30
    keys = {**STILL, **VOLUME, **flat(400), **table(save, (201, 203)), "type.cell.hold.c": 1}
    keys |= field(diffusion=length**2, decay=1, spacing=spacing) | lasting(30, 30)
    outside = 2 * radius * length * k1(radius / length) / k0(radius / length)
    amount = 20 * math.pi * (radius**2 + outside)
    assert run(keys=keys).series("total_c")[-1] == pytest.approx(amount, rel=within)


def test_a_cell_that_is_far_smaller_than_its_held_voxel_draws_a_notice(run, save):
    keys = {**STILL, **VOLUME, **box(120, 120, 120), **table(save, (1, 1, 1)), **lasting(1, 1)}
    keys |= field(diffusion=1, spacing=60) | {"type.cell.hold.c": 1}
    assert "lower field.c.spacing" in notices(run(keys=keys))


@pytest.mark.parametrize(("spacing", "step"), [(8, 0.1), (4, 30)])
def test_a_cell_that_takes_up_senses_its_mean_by_thiele(run, save, spacing, step):
    """The cell secretes a marker at a rate of c / (c + 1e6), which shows the level that it senses.
    Seen from its middle, the faces of a cube act as a sphere of 0.572 sides."""
    keys = {**STILL, **box(120, 120, 120), **table(save, (60.5, 60.5, 60.5))}
    keys |= field(diffusion=6e4, spacing=spacing, initial=1, boundary="fixed:1")
    keys |= {"type.cell.uptake.c": 1000, "field.m.diffusion": 0, "field.m.spacing": 120}
    keys |= {"rules.file": save("cell,c,increases,m secretion,1e6,1e6,1,0", "rules.csv")}
    keys |= lasting(4 * step, step)
    modulus = 10 * math.sqrt(1000 / 6e4)
    drawn = modulus / math.tanh(modulus) - 1
    mean = 3 * drawn / modulus**2 / (1 + drawn * (1 - 10 / (0.572 * 120)))
    result = run(keys=keys | VOLUME)
    sensed = np.diff(result.series("total_m"))[-1] / step
    assert sensed == pytest.approx(mean, rel=0.012 * spacing) and not notices(result)
    assert "field.c.exchange = volume" in notices(run(keys=keys))


def test_a_cell_does_not_chase_its_own_secretion(run, save):
    keys = {**STILL, **VOLUME, **flat(100), **table(save, (47, 52)), **lasting(5, 1)}
    keys |= field(diffusion=10, spacing=5, boundary="periodic") | {"type.cell.secrete.c": 1e4}
    keys |= {"type.cell.speed": 1, "type.cell.taxis.c": 1}
    assert run(keys=keys).positions().tolist() == [[47, 52, 0]]
    sloped = field(boundary="fixed:0,fixed:1000,periodic,periodic", diffusion=1e4)
    assert run(keys=keys | sloped).column("x") == pytest.approx([51], abs=0.01)


def test_a_cell_of_too_many_voxels_is_refused(run, save):
    keys = {**STILL, **VOLUME, **flat(20), **table(save, (9, 9)), "type.cell.uptake.c": 1}
    assert "field.c.spacing" in run(keys=keys | field(diffusion=1, spacing=0.1), code=2).err


@pytest.mark.parametrize("step", [0.1, 30])
@pytest.mark.parametrize("half", [0.001, 2, 50])
def test_a_saturating_uptake_follows_michaelis_and_menten(run, save, step, half):
    """In one voxel, K ln(c0 / c) + c0 - c = most * t."""
    most = 0.13 * (half + 5) / 5
    rate = most / half * 20**3 / (math.pi / 6 * 20**3)
    keys = {**STILL, **box(20, 20, 20), **table(save, (9, 9, 9)), **lasting(120, step)}
    keys |= field(diffusion=0, spacing=20, initial=10)
    result = run(keys=keys | {"type.cell.uptake.c": rate, "type.cell.uptake_half.c": half})
    for time, total in list(zip(result.series("time"), result.series("total_c"), strict=True))[
        :: round(30 / step)
    ]:

        def missing(log, time=time):
            return half * (math.log(10) - log) + 10 - math.exp(log) - most * time

        assert total / 20**3 == pytest.approx(math.exp(brentq(missing, -1e9, 3)), abs=0.01)


def colony():
    places = np.mgrid[10:300:20, 10:300:20].reshape(2, -1).T
    return places[np.hypot(*(places - 150).T) < 110]


@pytest.mark.parametrize("step", [0.1, 30])
def test_two_saturating_types_match_a_stiff_solver_from_the_first_step(run, save, step):
    places, limits = colony(), {"a": (400, 2), "b": (1e4, 0.05)}
    kinds = np.where(places[:, 0] < 150, "a", "b")
    rows = [f"{x},{y},{kind},20" for (x, y), kind in zip(places, kinds, strict=True)]
    keys = {**flat(300), "mechanics.enabled": "no", **lasting(step, step)}
    keys |= {"input.agents": save("\n".join(["x,y,type,diameter", *rows]))}
    keys |= field(diffusion=3e4, spacing=20, initial=38, boundary="fixed:38")
    rates, halves = np.zeros((15, 15)), np.ones((15, 15))
    for kind, (rate, half) in limits.items():
        keys |= {f"type.{kind}.uptake.c": rate, f"type.{kind}.uptake_half.c": half}
        x, y = (places[kinds == kind] // 20).T
        rates[y, x], halves[y, x] = rate * math.pi / 6, half

    def change(_, values):
        c = values.reshape(15, 15)
        wide = np.pad(c, 1, "edge")
        wide[[0, -1]] = 76 - wide[[0, -1]]
        wide[:, [0, -1]] = 76 - wide[:, [0, -1]]
        around = wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]
        return (3e4 / 400 * (around - 4 * c) - rates * c * halves / (halves + abs(c))).ravel()

    exact = solve_ivp(change, (0, step), np.full(225, 38.0), "LSODA", rtol=1e-6).y[:, -1]
    result = run(keys=keys)
    assert abs(result.field("c").ravel() - exact).max() < 0.05 and not notices(result)


@pytest.mark.parametrize("step", [0.01, 0.1])
def test_permedcoes_one_sink(run, step):
    result = run(
        "--config", ROOT / "examples/benchmarks/permedcoe_one_sink.ini", keys=lasting(1, step)
    )
    middle = result.series("total_substrate")[1:] / 20**3 - 260
    exact = 28 / 3 * -np.expm1(-30 * result.series("time")[1:])
    assert middle == pytest.approx(exact, abs=0.002) and not notices(result)


@pytest.mark.parametrize("step", [0.01, 0.1])
def test_permedcoes_1000_sinks(run, step):
    """The reference takes explicit steps of 0.0005 min, in which no level falls below 0."""
    result = run(
        "--config", ROOT / "examples/benchmarks/permedcoe_1000_sinks.ini", keys=lasting(2, step)
    )
    levels, means = np.pad(np.zeros((10, 10, 10)), 1, constant_values=10), []
    inner, before, after = slice(1, -1), slice(None, -2), slice(2, None)
    for _ in range(4000):
        own = levels[inner, inner, inner]
        around = sum(
            levels[side, inner, inner] + levels[inner, side, inner] + levels[inner, inner, side]
            for side in (before, after)
        )
        own[:] = np.maximum(own + 0.0005 * (5 * (around - 6 * own) - 20), 0)
        means.append(levels.mean())
    found = result.series("total_substrate")[1:] / 240**3
    every = round(step / 0.0005)
    assert found == pytest.approx(means[every - 1 :: every], abs=0.005) and not notices(result)


def test_an_uptake_by_a_rule_that_flickers_draws_a_notice(run, save):
    keys = {**STILL, **flat(300), **table(save, *colony())}
    keys |= field(diffusion=2.5e4, spacing=20, initial=38, boundary="fixed:38")
    keys |= {"rules.file": save("cell,c,increases,c uptake,60,10,4,0", "rules.csv")}
    assert "uptake_half.c" in notices(run(keys=keys | lasting(30, 1)))
    assert not notices(run(keys=keys | lasting(1.5, 0.05)))


def test_a_limit_without_an_uptake_draws_a_notice(run, save):
    keys = {**STILL, **flat(20), **table(save, (9, 9)), **field(diffusion=1, spacing=20)}
    keys |= lasting(1, 1)
    assert "type.cell.uptake.c" in notices(run(keys=keys | {"type.cell.uptake_half.c": 1}))
    assert "uptake_half" in run(keys=keys | {"type.cell.uptake_half.c": 0}, code=2).err


@pytest.mark.parametrize("uptake", [0, 1e-9])
def test_a_slow_field_does_not_drift_in_float(run, save, uptake):
    keys = {**STILL, **flat(200), **table(save, (9, 9)), "output.series_every": 10000}
    keys |= field(diffusion=0.01, decay=1e-5, spacing=20, initial=1, boundary="fixed:0.5")
    keys |= lasting(600, 0.1) | {"run.precision": "float", "type.cell.uptake.c": uptake}
    result = run(keys=keys | field(precision="auto"))
    assert result.field("c")[0, 5, 5] == pytest.approx(math.exp(-0.006), abs=1e-8)
    assert not notices(result)
    assert (
        result.field("c").tobytes()
        == run(keys=keys | {"run.precision": "double"}).field("c").tobytes()
    )
    if not uptake:
        assert "field.c.precision" in notices(run(keys=keys))
        fast = run(keys=keys | field(precision="auto", decay=0.001))
        assert fast.field("c").dtype == np.float32 and not notices(fast)


@pytest.mark.parametrize("step", [0.1, 30])
def test_a_dish_is_fed_from_above(run, step):
    keys = {**flat(2000, depth=300), **lasting(60, step), "type.cell.count": 1}
    keys |= field(diffusion=10, spacing=500, bath=2, permeability=5, bath_from="above")
    assert run(keys=keys).field("c") == pytest.approx(np.full((1, 4, 4), 2 - 2 / math.e), 1e-4)
    assert "space.depth" in run(keys=keys | {"space.depth": "voxel"}, code=2).err


def test_a_box_is_fed_through_its_top_alone(run):
    """At the steady state, the level is a multiple of cosh(z / length)."""
    keys = {**box(4, 4, 100), **lasting(30, 30), "type.cell.count": 1}
    keys |= field(diffusion=2500, decay=1, spacing=2, bath=1, permeability=50, bath_from="above")
    levels = np.cosh(np.arange(1, 100, 2) / 50) / (math.cosh(2) + math.sinh(2))
    assert run(keys=keys).field("c")[:, 1, 0] == pytest.approx(levels, 1e-3)


@pytest.fixture
def tissue(save):
    """Cells that move, divide and exchange in every way, across the slabs of ranks."""
    keys = {**box(60, 160), "space.dimensions": 2, "space.depth": 20, "space.boundary": "periodic"}
    keys |= VOLUME | field(
        diffusion=500, spacing=2, initial=5, boundary="periodic", method="direct"
    )
    keys |= {"type.a.count": 12, "type.a.diameter": 18, "type.a.uptake.c": 1, "type.a.speed": 1}
    keys |= {"type.a.uptake_half.c": 2, "type.a.taxis.c": 1, "type.a.secrete.c": 50}
    keys |= {"type.v.count": 2, "type.v.hold.c": 9, "mechanics.enabled": "no", "time.step": 2}
    return keys | {"rules.file": save("a,c,increases,cycle entry,0.1,3,2,0", "rules.csv")}


def test_the_bytes_are_the_same_on_threads_and_through_a_checkpoint(run, tissue):
    whole = run("--steps", 4, "--threads", 1, keys=tissue).outputs()
    first = run("--steps", 2, "--threads", 3, keys=tissue | {"checkpoint.every": 2})
    rest = run("--resume", first.folder, "--steps", 4, "--threads", 3).outputs()
    assert all(rest[name] == whole[name] for name in ("agents.csv", "c.npy"))


@needs_mpi
def test_the_bytes_are_the_same_on_ranks(run, tissue):
    flags = ("--steps", 4, "--threads", 1)
    assert run(*flags, keys=tissue, ranks=3).outputs() == run(*flags, keys=tissue).outputs()


@pytest.mark.parametrize("backend", BACKENDS[1:])
@pytest.mark.parametrize("saturates", [True, False])
def test_a_device_gives_the_cpus_field(run, tissue, backend, saturates):
    keys = {key: value for key, value in tissue.items() if saturates or "half" not in key}
    on_device = run("--steps", 3, keys=keys, backend=backend).field("c")
    assert on_device == pytest.approx(run("--steps", 3, keys=keys).field("c"), abs=1e-9)
