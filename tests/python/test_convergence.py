"""morula.converge, against the command and scipy's t test, and on models with a known fault."""

import subprocess
import warnings

import morula
import numpy as np
import pandas as pd
import pytest
from conftest import BUILD, ROOT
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
    assert done.returncode == (0 if found.passed else 3)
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
