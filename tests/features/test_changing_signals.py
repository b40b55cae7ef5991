"""Signals that change within a step: clocks, and fields that a cell crawls through."""

import numpy as np
import pytest
from conftest import box

COUNT = 20000
FREE = {"edition": 2, "mechanics.enabled": "no", "output.series_every": 1000}
CYCLE = {"type.a.cycle": "G,M", "type.a.phase.G.duration": 600, "type.a.phase.M.duration": 60}


@pytest.fixture
def ruled(run, save):
    def start(rules, step, minutes, keys):
        times = {"rules.file": save(rules, "rules.csv"), "time.step": step, "run.until": minutes}
        return run("--threads", 1, keys=FREE | times | keys)

    return start


def notices(result):
    return " ".join(result.record()["notices"])


def assert_survivors(result, count, share):
    error = (count * share * (1 - share)) ** 0.5
    assert result.series("live_a")[-1] == pytest.approx(count * share, abs=4 * error)


@pytest.mark.parametrize("step", [2, 30])
@pytest.mark.parametrize("signal", ["time", "age"])
def test_a_rule_on_a_clock_has_no_lag(ruled, signal, step):
    """The chance to survive is exp(-integral of the rate)."""
    keys = box(1000, 1000, 1000) | {"type.a.count": COUNT}
    rule = f"a,{signal},increases,apoptosis,0.01,600,20,0\n"
    times = np.arange(0.05, 720, 0.1)
    share = np.exp(-0.001 * (times**20 / (times**20 + 600.0**20)).sum())
    result = ruled(rule, step, 720, keys)
    assert_survivors(result, COUNT, share)
    assert notices(result) == ""
    late = ruled(rule, 30, 720, keys | {"rules.clock": "start"})
    assert late.series("live_a")[-1] > 1.1 * COUNT * share


@pytest.mark.parametrize(
    ("clock", "power", "words"),
    [("start", 2, "rules.clock = middle"), ("middle", 20, "lower time.step"), ("middle", 2, None)],
)
def test_a_step_that_is_long_beside_a_clock_draws_a_notice(ruled, clock, power, words):
    keys = box(100, 100, 100) | {"type.a.count": 5, "rules.clock": clock}
    said = notices(ruled(f"a,time,increases,apoptosis,1e-6,100,{power},0\n", 30, 30, keys))
    assert words in said if words else said == ""


@pytest.mark.parametrize(("step", "is_late"), [(1, False), (30, True)])
def test_a_phase_that_a_column_passes_on_draws_a_notice(ruled, step, is_late):
    rules = "a,phase M,increases,custom:m,1,0.5,8,0\na,custom:m,increases,apoptosis,0.02,1,1,0\n"
    keys = box(100, 100, 100) | CYCLE | {"type.a.count": 5, "column.m": 0}
    assert ("let them sense the phase" in notices(ruled(rules, step, 30, keys))) == is_late


def test_rules_that_cannot_act_on_a_cycle_draw_notices(ruled):
    keys = box(100, 100, 100) | CYCLE | {"type.a.count": 5, "type.a.growth": 0}
    rules = "a,phase M,increases,apoptosis,0.01,5,8,0\na,volume,decreases,growth,0,500,8,0\n"
    said = notices(ruled(rules, 1, 1, keys))
    assert "its signal is 0 or 1" in said and "a base value of 0" in said


@pytest.fixture
def cross(ruled, save, tmp_path):
    """Cells cross a strip 40 um wide at 4 um/min, and die there at 0.1 a minute."""
    strip = np.zeros((1, 20, 40))
    strip[:, :, 14:18] = 1
    np.save(tmp_path / "strip.npy", strip)
    places = np.random.default_rng(1).uniform((10, 10), (20, 190), (1000, 2))
    cells = "x,y,type\n" + "".join(f"{x},{y},a\n" for x, y in places)
    keys = box(400, 200) | {"space.dimensions": 2, "input.agents": save(cells)}
    keys |= {"field.c.diffusion": 0, "field.c.spacing": 10}
    keys |= {"field.c.initial": tmp_path / "strip.npy"}
    keys |= {"type.a.speed": 4, "type.a.direction": "1,0", "type.a.persistence": 1}
    return lambda step, more: ruled("a,c,increases,apoptosis,0.1,0.5,8,0\n", step, 60, keys | more)


@pytest.mark.parametrize("step", [1, 30])
def test_crawlers_sense_each_voxel_on_their_way(cross, step):
    result = cross(step, {})
    assert_survivors(result, 1000, np.exp(-1))
    assert notices(result) == ""


def test_crawlers_that_skip_voxels_draw_a_notice(cross):
    result = cross(30, {"time.substeps": 1})
    assert result.series("live_a")[-1] > 800 and "they skip voxels" in notices(result)
