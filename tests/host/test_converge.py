"""morula converge, on models that do and do not depend on their step."""

import csv
import json
import subprocess

import pytest
from conftest import BUILD, box, program, slow
from scipy import stats

SOUND = {
    **box(200, 200, 200),
    "mechanics.enabled": "no",
    "time.step": "6 min",
    "run.steps": 20,
    "output.report": "no",
    "output.agents": "no",
    "type.a.count": 300,
    "type.a.division": 0.02,
    "type.a.death": 0.02,
}
OXYGEN = {"field.c.diffusion": 1e4, "field.c.spacing": 40, "field.c.boundary": "fixed:38"}


@pytest.fixture
def converge(tmp_path):
    def start(keys, *flags, code=0, out="study"):
        command = [BUILD / "bin/morula", "converge", program("tissue"), "--out", out, *flags, "--"]
        command += ["--backend=cpu", *(f"--set={key}={value}" for key, value in keys.items())]
        done = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, cwd=tmp_path, check=False
        )
        assert code is None or done.returncode == code, done.stderr
        if done.returncode in (0, 3):
            with open(tmp_path / out / "converge.csv", newline="") as file:
                done.rows = {(row["series"], row["halved"]): row for row in csv.DictReader(file)}
        return done

    return start


def differing(done):
    return [key for key, row in done.rows.items() if row["differs"] == "true"]


def test_a_sound_model_passes_and_its_births_are_compared_as_rates(converge, tmp_path):
    done = converge(SOUND, "--seeds", 6)
    births = done.rows["births", "step"]
    assert not differing(done) and births["compared_as"] == "rate"
    assert [float(births[arm]) for arm in ("as_given", "when_halved")] == pytest.approx(
        [6, 6], rel=0.2
    )
    assert "births a minute" in (tmp_path / "study/plots/births.svg").read_text()


def test_two_seeds_are_called_inconclusive(converge):
    done = converge(SOUND, "--seeds", 2, "--quiet")
    assert "inconclusive" in done.stdout and float(done.rows["agents", "step"]["could_miss"]) > 0.5


def test_a_series_that_hangs_on_the_step_is_named(converge, tmp_path):
    """Secretion at the end of a step has had no time to decay."""
    keys = (
        SOUND | OXYGEN | {"field.c.boundary": "no-flux", "field.c.decay": 1, "type.a.secrete.c": 1}
    )
    done = converge(keys | {"field.c.deposit": "end"}, "--seeds", 5, code=3)
    assert differing(done) == [("total_c", "step")] and "plots/total_c.svg" in done.stdout
    assert (tmp_path / "study/plots/total_c.svg").exists()
    converge(keys, "--seeds", 5, out="during")


def test_the_chance_is_that_of_students_test(converge, tmp_path):
    keys = SOUND | OXYGEN | {"field.c.boundary": "no-flux", "field.c.decay": 0.15}
    keys |= {"type.a.secrete.c": 1, "field.c.deposit": "end", "run.steps": 1}
    row = converge(keys, "--seeds", 3, "--tolerance", 0, code=None).rows["total_c", "step"]
    with open(tmp_path / "study/summary.csv", newline="") as file:
        totals = [float(run["total_c"]) for run in csv.DictReader(file)]
    chance = stats.ttest_ind(totals[:3], totals[3:]).pvalue
    tests = 5 * 8  # of agents, births, deaths, died, total_c, live_a, spread_a and packing_a
    assert float(row["p"]) == pytest.approx(min(1, tests * chance), rel=0.01) and chance < 0.01


def test_half_the_spacing_keeps_the_depth(converge, save):
    keys = {**box(200, 200), "space.dimensions": 2, "time.step": 6, "run.steps": 4, **OXYGEN}
    keys |= {"input.agents": save("x,y\n101,101\n"), "type.cell.secrete.c": 1}
    closed = converge(
        keys | {"field.c.boundary": "no-flux", "field.c.initial": 1}, "--spacing", "--seeds", 2
    )
    assert ("total_c", "spacing") in closed.rows and not differing(closed)
    coarse = converge(
        keys | {"field.c.boundary": "fixed:0"}, "--spacing", "--seeds", 2, code=3, out="b"
    )
    assert differing(coarse) == [("total_c", "spacing")]


def test_cells_that_end_elsewhere_are_found_though_no_count_changes(converge):
    """With no persistence a walker turns once in a step, so it gets farther at a longer one."""
    keys = {**box(10, 10, 10), "mechanics.enabled": "no", "time.step": 6, "run.steps": 70}
    keys |= {"type.a.count": 100, "type.a.speed": 1, "output.report": "no"}
    done = converge(keys, "--seeds", 4, code=3)
    assert differing(done) == [("spread_a", "step"), ("packing_a", "step")]
    row = done.rows["spread_a", "step"]
    assert float(row["as_given"]) / float(row["when_halved"]) == pytest.approx(2**0.5, rel=0.1)
    converge(keys | {"type.a.persistence": 3}, "--seeds", 4, out="persistent")


def test_a_large_change_that_is_not_proved_is_named_as_inconclusive(converge):
    """Three walkers without a persistence are too few to prove that they depend on the step."""
    keys = {**box(10, 10, 10), "mechanics.enabled": "no", "time.step": 6, "run.steps": 20}
    done = converge(keys | {"type.a.count": 3, "type.a.speed": 1, "output.report": "no"})
    assert not differing(done) and done.rows["spread_a", "step"]["suspect"] == "true"
    assert "spread_a may change from" in done.stdout and "inconclusive" in done.stdout
    assert "No series changes" not in done.stdout


@pytest.mark.parametrize("substeps", ["auto", 3])
def test_the_substep_is_halved(converge, save, tmp_path, substeps):
    """Two cells part at the rate 0.1 a minute. Euler's substeps let them part too fast."""
    keys = {"input.agents": save("x,y,z\n0,0,0\n2,0,0\n"), "time.step": 20, "run.steps": 1}
    keys |= {"mechanics.mass": 40, "mechanics.attraction": 0, "mechanics.margin": 0}
    keys |= {"mechanics.max_step": 100, "mechanics.substeps": substeps}
    row = converge(keys, "--seeds", 2, code=3).rows["spread_cell", "substep"]
    records = [json.loads(path.read_text()) for path in tmp_path.glob("study/**/run.json")]
    counts = {one["work"]["substeps"] for one in records if one["settings"]["time.step"] == "20"}
    assert row["differs"] == "true" and max(counts) == 2 * min(counts)
    for arm, count in zip(("as_given", "when_halved"), sorted(counts), strict=True):
        assert float(row[arm]) == pytest.approx(5 - 4 * (1 - 2 / count) ** count, rel=1e-4)
    fine = converge(keys | {"mechanics.substeps": 200}, "--seeds", 2, out="fine")
    assert ("spread_cell", "substep") in fine.rows


def test_automatic_substeps_of_time_are_halved_with_the_step(converge, tmp_path):
    keys = {**box(99, 99, 99), "time.step": 6, "time.substeps": "auto", "run.steps": 2}
    keys |= {"type.a.count": 9, "type.a.speed": 4, "type.a.attack.a": 0.1, "mechanics.mass": 50}
    converge(keys, "--seeds", 2, code=None)
    records = [json.loads(path.read_text()) for path in tmp_path.glob("study/**/run.json")]
    taken = {one["settings"]["time.step"]: one["work"]["substeps"] for one in records}
    assert taken == {"6": 8, "3": 16}


@slow
def test_sound_models_seldom_fail(converge):
    """A small colony with rare events has the least normal numbers."""
    keys = SOUND | {"type.a.count": 4, "type.a.division": 0.03}
    codes = [
        converge(
            keys, "--seeds", 4, "--first-seed", 4 * n, "--quiet", code=None, out=f"s{n}"
        ).returncode
        for n in range(60)
    ]
    assert codes.count(0) >= 59


@pytest.mark.parametrize(
    ("keys", "flags", "words"),
    [
        ({}, ["--seeds", 1], "two or more"),
        ({}, ["--spacing"], "has no field"),
        ({}, ["--tolerance", "5%"], "--tolerance '5%'"),
        ({"run.steps": 0}, [], "nothing to compare"),
        ({"time.stpe": 1}, [], "time.step"),
    ],
)
def test_bad_input_is_refused_before_any_run(converge, tmp_path, keys, flags, words):
    assert words in converge(SOUND | keys, *flags, code=2).stderr
    assert not (tmp_path / "study").exists()
