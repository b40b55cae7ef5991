"""morula.converge, against the command and scipy's t test, and on models with a known fault."""

import subprocess
import warnings

import morula
import numpy as np
import pandas as pd
import pytest
from conftest import BUILD, ROOT
from morula._many import halving
from pandas.testing import assert_frame_equal
from scipy import stats

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")

DISH = {"space.min": "0,0,0", "space.max": "300,300,300", "mechanics.enabled": "false"}
DISH |= {"type.a.count": 300, "time.step": 30}


def dish(keys, seed):
    return morula.Simulation(DISH | keys, seed=seed)


def test_the_table_is_that_of_the_command(tmp_path):
    warnings.simplefilter("ignore", morula.Notice)
    own = DISH | {"type.a.count": 60, "type.a.division": 0.002, "type.a.uptake.air": 5}
    own |= {"mechanics.enabled": "true", "mechanics.substeps": 2, "space.max": "120,120,120"}
    own |= {"field.air.initial": 1, "field.air.diffusion": 50, "field.air.spacing": 30}
    flags = [word for key, value in own.items() for word in ("--set", f"{key}={value}")]
    command = [
        BUILD / "bin/morula",
        "converge",
        "tissue",
        "--seeds",
        "3",
        "--spacing",
        "--out",
        tmp_path,
    ]
    done = subprocess.run([*command, "--", "--until", "4 h", *flags], capture_output=True)
    found = morula.converge(
        lambda keys, seed: dish(own | keys, seed), "4 h", seeds=[1, 2, 3], spacing=True
    )
    assert done.returncode == (3 if found.changed else 0)
    assert (b"inconclusive" in done.stdout) == repr(found).startswith("Inconclusive")
    assert set(found.table["halved"]) == {"step", "spacing", "substep"}
    written = pd.read_csv(tmp_path / "converge.csv")
    assert_frame_equal(found.table, written, check_dtype=False, rtol=6e-3)


@pytest.mark.parametrize("forgets", [False, True])
def test_a_behaviour_that_forgets_dt_is_caught(forgets):
    def describe(keys, seed):
        sim = dish(keys, seed)

        @sim.behaviour
        def die(cells, dt):
            cells.remove(cells.random() < -np.expm1(-0.002 * (30 if forgets else dt)))

        return sim

    found = morula.converge(describe, until="8 h", seeds=range(4))
    assert bool(found) is found.passed is not forgets
    assert ("agents" in found.changed) is forgets
    assert repr(found).startswith("Failed" if forgets else "Passed")
    last = found.series.query("time == 480").groupby("halved")["agents"].mean()
    expected = 300 * np.exp(-0.002 * 480 * np.array([1, 1 + forgets]))
    assert last[["nothing", "step"]].tolist() == pytest.approx(expected, abs=15)


@pytest.mark.parametrize(("power", "changed"), [(0.5, []), (1, ["sd(level)"])])
def test_a_fault_that_shows_only_in_a_column_is_caught(power, changed):
    def describe(keys, seed):
        sim = dish(keys, seed)
        sim.column("level")

        @sim.behaviour
        def wander(cells, dt):
            cells["level"] += (cells.random() - 0.5) * dt**power

        return sim

    assert morula.converge(describe, until="4 h", seeds=range(4)).changed == changed


@pytest.mark.parametrize("kind", [{}, {"jit": True}, {"device": True}])
def test_a_column_from_a_table_is_compared(kind):
    def describe(keys, seed):
        sim = dish({"type.a.count": 0, "input.keep": "level,other"} | keys, seed)
        sim.cells.add({"x": [5.0], "y": [5.0], "z": [5.0], "type": "a", "level": 0.5, "other": 1})

        @sim.behaviour(**kind)
        def tick(cells, dt):
            cells["level"] += 1

        return sim

    found = morula.converge(describe, until="4 h", seeds=[1, 2], jobs=1)
    assert found.changed == ["mean(level)"] and "mean(other)" not in found.series


@pytest.mark.parametrize("forgets", [False, True])
def test_a_drift_is_followed_through_periodic_faces(forgets):
    def describe(keys, seed):
        sim = dish({"space.boundary": "periodic", "type.a.count": 30} | keys, seed)
        sim.behaviour(lambda cells, dt: cells.move(60 if forgets else 2 * dt, 0, 0))
        return sim

    found = morula.converge(describe, until="8 h", seeds=[1, 2, 3])
    assert found.changed == ["drift_x(a)", "travel(a)"] * forgets
    last = found.series.query("time == 480").groupby("halved")["drift_x(a)"].mean()
    assert last.tolist() == pytest.approx([960, 960 * (1 + forgets)])


def test_two_seeds_are_too_few_to_pass_a_noisy_model():
    def describe(keys, seed):
        sim = dish(keys, seed)
        sim.behaviour(lambda cells, dt: cells.kill(cells.random() < 0.01))
        return sim

    found = morula.converge(describe, until="8 h", seeds=[1, 2])
    assert not found.changed and not found.passed and found.could_miss > 0.5
    assert repr(found).startswith("Inconclusive") and "could have missed a change of" in repr(found)


def compare_cultures(survival, seeds, random):
    """Judges 200 cells over 720 steps. `survival(times, dt)` is a cell's chance in each step."""
    runs = {"nothing": [], "step": []}
    for halved, dt in (("nothing", 1), ("step", 0.5)) * seeds:
        times = np.arange(0, 720 + dt, dt)
        alive = np.cumprod([1, *survival(times[:-1], dt)])
        counts = 200 - np.searchsorted(np.sort(random.random(200)), 1 - alive)
        series = {"step": times / dt, "time": times, "cells": counts, "share": counts / 200}
        runs[halved].append(pd.DataFrame(series))
    return halving.compare(runs, [], [], {}, 0.01)[0]


@pytest.mark.parametrize("start", [0, 301])
def test_a_brief_difference_in_a_long_run_is_found(start):
    random = np.random.default_rng(1)
    table = compare_cultures(lambda times, dt: np.where(times < start, 1, 0.6), 8, random)
    assert table["differs"].all() and start < table["to"][0] <= start + 8


@pytest.mark.parametrize("seeds", [2, 4])
def test_the_many_windows_of_a_long_run_raise_no_false_alarm(seeds):
    random = np.random.default_rng(2)
    for _ in range(25):
        table = compare_cultures(lambda times, dt: np.full(len(times), 0.99**dt), seeds, random)
        assert not table["differs"].any()


def judge_last_values(name, errors, *, change=0.5, measures=(), tolerance=0.01):
    """One series among 30 noisy ones ends lower by `change`, which is so many standard errors."""
    scatter = stats.zscore(np.arange(8.0), ddof=1)  # The noise of a difference is half of this.
    runs = {"nothing": [], "step": []}
    for halved, dt, last in (("nothing", 1, 1), ("step", 0.5, 1 - change)):
        times = np.arange(0, 40 + dt, dt)
        for own in scatter:
            series = {"step": times / dt, "time": times}
            series[name] = np.where(times < 40, 0.5, last + own * 2 * change / errors)
            series |= {f"other {i}": np.full(len(times), 1 + own / 5) for i in range(30)}
            runs[halved].append(pd.DataFrame(series))
    table, _ = halving.compare(runs, [], list(measures), {}, tolerance)
    return morula.Convergence(table, pd.DataFrame({"seed": range(8)}), could_miss=0.1)


@pytest.mark.parametrize(("name", "measures"), [("live_rare", []), ("share", ["share"])])
def test_a_large_change_of_an_outcome_that_is_not_proved_is_inconclusive(name, measures):
    found = judge_last_values(name, 3.9, measures=measures)
    assert not found.passed and not found.changed
    assert found.table.query("suspect")["series"].tolist() == [name]
    verdict, row, remedy = repr(found).splitlines()
    assert verdict.startswith("Inconclusive") and "more seeds" in remedy
    assert row == f"  {name}: from 1 to 0.5 (noise 0.13) at half the step, by minute 40"


def test_what_is_suspect_is_large_and_stands_out_from_the_noise():
    assert judge_last_values("live_rare", 2.9).passed
    assert judge_last_values("live_rare", 3.9, change=0.15).passed
    assert judge_last_values("live_rare", 3.9, tolerance=0.5).passed
    assert judge_last_values("spread_rare", 3.9).passed
    assert repr(judge_last_values("spread_rare", 6)).startswith("Inconclusive")
    proved = judge_last_values("live_rare", 12)
    assert proved.changed == ["live_rare"] and not proved.table["suspect"].any()


def test_a_measure_is_an_outcome():
    def describe(keys, seed):
        sim = dish({"type.a.count": 1} | keys, seed)
        # At half the step it is greater by 3.1 standard errors. Its p is 0.009, which would be too
        # weak for another series with five noisy looks.
        sim.measure("level", lambda sim: seed + 0.5 + 3.85 * (keys.get("time.step") == 15))
        return sim

    found = morula.converge(describe, until="2 h", jobs=1)
    assert found.table.query("suspect")["series"].tolist() == ["level"] and not found.changed


def test_series_of_ones_own_are_compared_where_they_have_values():
    def describe(keys, seed):
        sim = dish({"type.a.count": 1} | keys, seed)
        # At half the step, every other value of this one falls between two of the given steps.
        sim.measure("clock", lambda sim: sim.time + 0.5, every=75)
        sim.measure("never", lambda sim: None)

        @sim.measure("last")
        def last(sim):
            is_lacking = sim.time < 600 or (seed, sim.step) == (1, 40)
            return None if is_lacking else sim.step / 7 + np.sin(seed * sim.step)

        return sim

    with pytest.warns(morula.Notice, match="too few values .*: never$"):
        found = morula.converge(describe, 600, seeds=range(1, 6), tolerance=0)
    table = found.table.set_index("series")
    assert table["as_given"]["clock"] == table["when_halved"]["clock"]
    assert "Not compared, for lack of values: never" in repr(found)
    given, halved = (own.dropna() for _, own in found.series.groupby("halved")["last"])
    assert (len(given), len(halved)) == (5, 4)
    # Its 7 degrees of freedom count as 6. No other series varies, so there are five tests.
    chance = 2 * stats.t.sf(abs(stats.ttest_ind(given, halved).statistic), 6)
    assert table["p"]["last"] == pytest.approx(chance * 5)
    row = table.loc["last"]
    largest = abs(given.mean() - halved.mean()) + stats.t.isf(0.005 / 5 / 2, 6) * row["noise"]
    assert row["could_miss"] == pytest.approx(largest / max(given.mean(), halved.mean()), rel=1e-3)


def test_a_spacing_that_is_set_later_must_give_way():
    def overrides(keys, seed):
        sim = dish({"edition": 2, "type.a.count": 10} | keys, seed)
        sim.field("air", initial=1, diffusion=100, decay=0.01, spacing=50)
        return sim

    def gives_way(keys, seed):
        sim = overrides({}, seed)
        sim.set(keys)
        return sim

    with pytest.raises(morula.Error, match=r"field.air.spacing = 25.*sim.set\(keys\) last"):
        morula.converge(overrides, 60, seeds=[1, 2], spacing=True)
    found = morula.converge(gives_way, 60, seeds=[1, 2], spacing=True)
    assert repr(found).endswith("over 2 seeds, at half the step or the spacing.")


def sets_the_step(keys, seed):
    return dish(keys | {"time.step": "30 min"}, seed)


def has_run(keys, seed):
    sim = dish(keys, seed)
    sim.run(steps=1)
    return sim


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"describe": lambda keys, seed: dish({}, seed)}, "was given .* but its simulation has"),
        ({"describe": sets_the_step}, "given time.step = 15, but its simulation has '30 min'"),
        ({"describe": lambda keys, seed: dish(keys, 1)}, "given the seed 2"),
        ({"describe": has_run}, "has been run"),
        ({"describe": lambda keys, seed: None}, "gave a NoneType"),
        ({"until": 0}, "would take 0 steps"),
        ({"until": "2 um"}, "is no time"),
        ({"seeds": [1]}, "two or more"),
        ({"tolerance": 1}, "a share"),
        ({"spacing": True}, "spacing=True: the model has no field"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(morula.Error, match=message):
        morula.converge(**{"describe": dish, "until": 60, "seeds": [1, 2], "jobs": 1} | change)


def test_more_seeds_reuse_the_folder_and_another_end_does_not(tmp_path):
    def noted():
        return (tmp_path / "converge.jsonl").read_text().count('"outcomes"')

    morula.converge(dish, 60, seeds=[1, 2], out=tmp_path)
    again = morula.converge(dish, 60, seeds=[1, 2, 3], out=tmp_path)
    assert noted() == 6
    assert_frame_equal(again.series, morula.converge(dish, 60, seeds=[1, 2, 3]).series)
    assert morula.converge(dish, 90, seeds=[1, 2], out=tmp_path).series["time"].max() == 90
    assert noted() == 10


def test_a_projects_three_steps_are_halved():
    warnings.simplefilter("ignore", morula.Notice)

    def describe(keys, seed):
        project = ROOT / "host/tools/selftest/project.xml"
        sim = morula.Simulation(keys, project=project, seed=seed)
        for name in ("diffusion", "mechanics", "phenotype"):
            sim.column(f"step_of_{name}", sim.keys[f"overall.dt_{name}"])
        return sim

    table = morula.converge(describe, 6, seeds=[1, 2]).table
    steps = table[table["series"].str.startswith("mean(step_of_")]
    assert (steps["as_given"] / steps["when_halved"]).tolist() == pytest.approx([2, 2, 2])
    with pytest.raises(morula.Error, match="cannot be used with a PhysiCell project"):
        morula.converge(describe, 6, spacing=True)
