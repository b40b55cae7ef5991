"""The models tissue and proliferation.

Threads change no byte; piles, far-flung cells and empty runs work; no NaN reaches a file.
"""

import math

import numpy as np
import pytest
from conftest import BACKENDS, SANITIZED, box

LIVELY = {
    **box(120, 120, 120),
    "space.boundary": "closed,periodic,open",
    "time.step": 0.1,
    "mechanics.mass": 10,
    "type.a.count": 3000,
    "type.a.speed": 3,
    "type.a.growth": 60,
    "type.a.division_diameter": 11,
    "type.a.death": 0.1,
    "type.a.dead_duration": 1,
    "type.b.count": 1000,
    "type.b.division": 0.1,
    "type.b.death": 0.1,
}
FREE = {**box(100, 100, 100), "mechanics.enabled": "false", "time.step": 0.5}


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_same_bytes_on_any_number_of_threads(run, backend):
    flags = ["--backend", backend, "--steps", 40]
    first = run(*flags, "--threads", 1, keys=LIVELY)
    assert first.series("births").sum() > 500 and first.series("deaths").sum() > 500
    change = first.series("births") - first.series("deaths")
    assert list(np.diff(first.series("agents"))) == list(change[1:])
    for more in (
        ["--threads", 2],
        ["--threads", 5, "--no-overlap"],
        ["--threads", 16, "--profile"],
    ):
        assert run(*flags, *more, keys=LIVELY).outputs() == first.outputs()


def test_growth_and_division_by_size(run):
    keys = {**FREE, "type.a.count": 10, "type.a.growth": 100, "type.a.division_diameter": 12}
    result = run("--steps", 10, keys=keys)
    # From a volume of 523.6 it takes eight steps of 50 to pass 904.8.
    assert list(result.series("agents")) == [10] * 8 + [20] * 3
    volume = (math.pi / 6 * result.column("diameter") ** 3).sum()
    full = math.pi / 6 * 12**3
    assert volume == pytest.approx(10 * full + 20 * (10 * 50 - (full - math.pi / 6 * 1000)))


def test_rates_are_exponential(run):
    for key, left in (("death", math.exp(-1)), ("division", math.e)):
        result = run(
            "--steps",
            1,
            keys={**FREE, "type.a.count": 100_000, f"type.a.{key}": 2, "output.agents": "no"},
        )
        assert result.series("agents")[1] == pytest.approx(100_000 * left, rel=0.015)


def test_dead_cells_shrink_do_nothing_and_go(run):
    keys = {**FREE, "type.a.count": 5, "type.a.death": 1e12, "type.a.dead_duration": 2}
    keys |= {"type.a.speed": 9, "type.a.division": 1}
    start, half = run("--steps", 0, keys=keys), run("--steps", 2, keys=keys)
    assert half.positions() == pytest.approx(start.positions(), abs=1e-6)
    assert half.column("diameter") ** 3 == pytest.approx(500)
    end = run("--steps", 6, keys=keys)
    assert list(end.series("agents")) == [5, 5, 5, 5, 0, 0, 0]
    assert end.outputs()["agents.csv"] == b"id,type,x,y,z,diameter,dead\n"


def test_walkers_from_one_point_all_survive_and_spread(run, save):
    table = save("x,y,z\n" + "0,0,0\n" * 100_000)
    result = run("--agents", table, "--steps", 4, keys={**FREE, "type.cell.speed": 6})
    assert len(result.rows()) == 100_000
    assert (result.positions() ** 2).sum(axis=1).mean() == pytest.approx(4 * 3**2, rel=0.01)


def test_two_dimensions_stay_flat(run):
    keys = {
        **LIVELY,
        "space.dimensions": 2,
        "type.a.count": 50,
        "type.b.count": 20,
        "type.a.death": 0.05,
    }
    result = run("--steps", 1000, keys={**keys, "time.step": 0.01})
    assert result.series("births").sum() > 20
    assert {row["z"] for row in result.rows()} == {"0"}


@pytest.mark.skipif(SANITIZED, reason="ASan's own memory hides the program's")
def test_memory_follows_the_agents_not_the_space(run, save):
    def peak(distance):
        table = save(f"x,y,z\n0,0,0\n{distance},{distance},{distance}\n")
        return run("--agents", table, "--threads", 1).record()["peak_memory_bytes"]

    assert peak(1e9) < peak(20) + 1e6


def test_a_value_that_overflows_stops_the_run(run):
    keys = {**FREE, "type.a.count": 3, "type.a.growth": 1e308, "time.step": 10}
    result = run(keys=keys, code=1)
    assert "step 1: agent 0" in result.err and "diameter = inf" in result.err
    assert len(result.rows("series.csv")) == 1


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("precision", ["double", "float"])
def test_proliferation(run, backend, precision):
    result = run("--backend", backend, "--precision", precision, model="proliferation")
    assert list(result.series("births")) == [0, 0, 0, 4096] + [0] * 7
    volume = result.series("total_volume") / 4096
    assert volume[[0, 10]] == pytest.approx([14137.17, 14937.17], rel=1e-5)
    assert volume[3] == pytest.approx(volume[2], rel=1e-12)
    radius = result.series("gyration_radius")
    assert radius[0] == pytest.approx(159.687, abs=0.001)
    assert radius[2] == pytest.approx(159.857, abs=0.005)
    assert radius[10] == pytest.approx(160.84, abs=0.05)


@pytest.mark.skipif(SANITIZED, reason="the small size covers the same code")
def test_benchmark_a_doubles_exactly(run):
    result = run(model="proliferation", keys={"size": "full", "output.agents": "false"})
    assert result.series("agents")[[0, -1]].tolist() == [262_144, 524_288]
