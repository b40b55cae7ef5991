"""morula.fit, against least squares in closed form and against parameters that are known."""

import multiprocessing
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import morula
import numpy as np
import pandas as pd
import pytest
from scipy import stats

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")

X = np.linspace(0, 3, 40)
SCATTER = np.random.default_rng(5).normal(0, 0.05, len(X))
START = {"a": 1, "b": 1}


def line(values, seed):
    """Linear in the logarithms, so that the intervals are those of ordinary least squares."""
    return np.log(values["a"]) + np.log(values["b"]) * X


MEASURED = line({"a": 3, "b": 0.5}, 0) + SCATTER


def test_values_and_intervals_are_those_of_least_squares():
    fit = morula.fit(line, MEASURED, START)
    (slope, height), covariance = np.polyfit(X, MEASURED, 1, cov=True)
    spreads = np.sqrt(np.diag(covariance))[::-1]
    assert np.log(fit.table["value"]).tolist() == pytest.approx([height, slope], abs=1e-4)
    assert np.log(fit.table["high"] / fit.table["low"]).tolist() == pytest.approx(
        2 * stats.t.ppf(0.975, len(X) - 2) * spreads, rel=1e-3
    )
    assert fit.table["tied_to"].tolist() == ["b", "a"]
    assert fit.table["correlation"]["a"] == pytest.approx(covariance[0, 1] / spreads.prod(), 1e-3)
    assert fit.error == pytest.approx(np.std(MEASURED - fit.predicted), 1e-3) and fit.converged
    assert "error of 0.04" in repr(fit)


def test_noise_does_not_pin_down_a_parameter_that_does_nothing():
    def noisy(values, seed):
        random = np.random.default_rng([seed, round(1e6 * values["idle"])])
        return line(values, seed) + random.normal(0, 0.05, len(X))

    table = morula.fit(noisy, MEASURED, START | {"idle": 1}, seeds=range(16)).table
    widths = table["high"] / table["low"]
    # Taken at face value, its noisy slopes would pin it within a factor of 1.7.
    assert widths["idle"] > 2.5
    # The slopes by `idle` are pure noise, of 0.05 * sqrt(2 / 16) / 0.3 = 0.06. By chance they tilt
    # along X, by about 0.06 / sqrt(sum((X - 1.5) ** 2)) = 0.01, and so pass some of the factor of
    # ten in `idle` on to `b`. A tilt of twice that size makes the width of `b` 1.2.
    assert widths["b"] < 1.2
    # Whatever the tilt, `b` is pinned as well as by least squares once its tie is taken out.
    least_squares = (
        2 * stats.t.ppf(0.975, 15) * np.sqrt(np.polyfit(X, MEASURED, 1, cov=True)[1][0, 0])
    )
    untied = np.log(widths["b"]) * np.sqrt(1 - table["correlation"]["b"] ** 2)
    assert untied < 1.15 * least_squares


def test_two_parameters_that_act_only_together_are_tied():
    def product(values, seed):
        return line({"a": values["a"] * values["c"], "b": values["b"]}, seed)

    table = morula.fit(product, MEASURED, START | {"c": 1}).table
    assert table["tied_to"]["a"] == "c" and table["correlation"]["a"] < -0.99
    assert table["high"]["a"] > 10 * table["value"]["a"]


def test_bounds_hold_and_missing_measurements_are_left_out():
    def bounded(values, seed):
        assert values["a"] <= 2
        return line(values, seed)

    gaps = np.where(np.arange(len(X)) % 3, MEASURED, np.nan)
    fit = morula.fit(bounded, gaps, START, bounds={"a": (0, 2)})
    assert fit.values["a"] == pytest.approx(2, rel=0.02) and np.isfinite(fit.error)
    assert fit.table["high"]["a"] == 2 and "a lies on its bound" in repr(fit)


def test_too_few_rounds_are_reported():
    with pytest.warns(morula.Notice, match="not converged"):
        fit = morula.fit(line, MEASURED, {"a": 1e-4, "b": 1}, rounds=2)
    assert not fit.converged and "raise `rounds`" in repr(fit)


def test_a_fit_goes_on_where_it_was_killed(tmp_path):
    calls = tmp_path / "calls"

    def counted(values, seed):
        with calls.open("a") as file:
            file.write(".")
        if calls.stat().st_size == 30:
            os.kill(os.getpid(), signal.SIGKILL)
        return line(values, seed)

    with pytest.raises(morula.Error, match="was killed"):
        morula.fit(counted, MEASURED, START, out=tmp_path, jobs=1)
    with (tmp_path / "runs.jsonl").open("a") as file:
        file.write('{"values": {"a"')
    resumed = morula.fit(counted, MEASURED, START, out=tmp_path, jobs=3)
    assert resumed.table.equals(morula.fit(line, MEASURED, START).table)
    # Only the killed run was made twice, and the one that checks the notes.
    assert calls.stat().st_size == len((tmp_path / "runs.jsonl").read_text().splitlines()) + 2


def test_an_edit_that_leaves_the_first_guess_alone_is_found(tmp_path):
    def fit(power, **options):
        def simulate(values, seed):
            return [values["k"] ** power] * 2

        return morula.fit(simulate, [4, 4], {"k": 1}, seeds=[1], out=tmp_path, jobs=1, **options)

    first = fit(1).values
    with pytest.raises(morula.Error, match="differs in `power`"):
        fit(2)
    assert fit(1.0, trust=True).values == first
    (tmp_path / "sources.jsonl").unlink()  # The first release wrote no such file.
    with pytest.raises(morula.Error, match="runs of another model"):
        fit(2)
    runs = (tmp_path / "runs.jsonl").read_text()
    assert fit(1).values == first and (tmp_path / "runs.jsonl").read_text() == runs


def test_the_notes_of_another_model_are_refused_and_kept(tmp_path):
    morula.fit(line, MEASURED, START, out=tmp_path)
    notes = (tmp_path / "runs.jsonl").read_text()
    for simulate, start in [(lambda *run: line(*run) + 1, START), (line, START | {"c": 1})]:
        with pytest.raises(morula.Error, match="runs of another model"):
            morula.fit(simulate, MEASURED, start, out=tmp_path)
    assert (tmp_path / "runs.jsonl").read_text() == notes
    (tmp_path / "runs.jsonl").write_text(notes.replace('"seed": 2', '"sed": 2', 1))
    with pytest.raises(morula.Error, match=r"runs.jsonl, line \d+: "):
        morula.fit(line, MEASURED, START, out=tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": {"a": 0, "b": 1}}, "first guess of 'a' is 0"),
        ({"start": {"a": "2 h", "b": 1}}, "must be a number"),
        ({"start": {}}, "needs a parameter"),
        ({"bounds": {"a": (2, 3)}}, "not between 2 and 3"),
        ({"bounds": {"z": (2, 3)}}, "'z', which is not in `start`"),
        ({"measured": MEASURED[:-1]}, r"shape \(40,\), but `measured` has \(39,\)"),
        ({"measured": ["day", "one", "two"]}, "only numbers"),
        ({"measured": [1, 2]}, "2 measurements and 2 parameters"),
        ({"simulate": lambda values, seed: X * np.nan}, "not finite"),
        ({"simulate": lambda values, seed: np.ma.masked_less(X, 1)}, "masked"),
        ({"measured": np.arange(40).astype("m8[h]")}, "durations"),
        ({"simulate": lambda values, seed: X + 1e200}, "give a closer guess"),
        ({"seeds": [1, 1]}, "all different"),
        ({"seeds": 2}, "list the seeds themselves"),
        ({"jobs": 0}, "1 or more"),
        ({"rounds": 0}, "1 or more"),
        ({"simulate": lambda keys, seed: morula.Simulation(keys).run(steps=1)}, "unknown key 'a'"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(morula.Error, match=message):
        morula.fit(**{"simulate": line, "measured": MEASURED, "start": START} | change)


def test_it_finds_the_rate_of_a_population_that_dies():
    def survivors(keys, seed):
        box = {"space.min": "0,0,0", "space.max": "99,99,99", "mechanics.enabled": False}
        sim = morula.Simulation(box | keys | {"type.a.count": 3000, "time.step": 10}, seed=seed)
        sim.run(steps=8)
        return sim.series["agents"]

    fit = morula.fit(survivors, 3000 * np.exp(-0.2 * np.arange(9)), {"type.a.death": 0.005})
    assert fit.values["type.a.death"] == pytest.approx(0.02, rel=0.03)


DAYS = np.arange(1.0, 7)
WOBBLE = np.array([0.1, -0.1, 0, 0.2, 0, -0.1])


def growth(values, seed):
    return 100 * np.exp(values["rate"] * DAYS)


def decay(values, seed):
    return np.random.default_rng(seed).binomial(1000, np.exp(-values["rate"] * DAYS))


GROWN = growth({"rate": 0.3}, 0)


@pytest.mark.parametrize("guess", [1e-8, 0.001, 10])
@pytest.mark.parametrize("simulate", [growth, decay])
def test_the_optimum_is_found_from_far_away(simulate, guess):
    """At the outer guesses `decay` lies on a plateau, where no cell dies or none survives."""
    fit = morula.fit(simulate, simulate({"rate": 0.3}, 99), {"rate": guess}, jobs=1)
    assert fit.converged
    assert fit.values["rate"] == pytest.approx(0.3, rel=1e-4 if simulate is growth else 0.06)


@pytest.mark.parametrize("guess", [0.1, 10])
def test_a_guess_on_a_bound_holds_no_parameter_back(guess):
    fit = morula.fit(line, MEASURED, {"a": guess, "b": 1}, bounds={"a": (0.1, 10)}, jobs=1)
    assert np.log([fit.values["b"], fit.values["a"]]) == pytest.approx(
        np.polyfit(X, MEASURED, 1), abs=1e-3
    )


@pytest.mark.parametrize("guess", [0.01, 1.5, 50])
def test_the_right_stair_is_found_and_is_the_interval(guess):
    fit = morula.fit(
        lambda values, seed: int(values["n"]) * DAYS, 3 * DAYS + WOBBLE, {"n": guess}, jobs=1
    )
    assert fit.converged and int(fit.values["n"]) == 3
    assert fit.table.loc["n", ["low", "high"]].tolist() == pytest.approx([3, 4], rel=0.05)


@pytest.mark.parametrize("most", [np.inf, 100])
def test_a_model_that_ignores_its_parameters_has_not_converged(most):
    def idle(values, seed):
        assert values["rate"] < most
        return DAYS

    with pytest.warns(morula.Notice, match="plateau"):
        fit = morula.fit(idle, 2 * DAYS, {"rate": 1}, jobs=1)
    assert not fit.converged


def test_a_valley_of_optima_is_no_plateau():
    def product(values, seed):
        return values["a"] * values["b"] * DAYS

    fit = morula.fit(product, 3 * DAYS + WOBBLE, START, jobs=1)
    assert fit.converged and fit.values["a"] * fit.values["b"] == pytest.approx(3, rel=0.01)


def test_a_cliff_at_the_end_of_a_plateau_is_followed_to_the_optimum():
    def steep(values, seed):
        return values["start"] * np.exp(values["rate"] * np.arange(1, 11))

    truth, bounds = {"start": 100, "rate": 1.5}, {"start": (30, 3000), "rate": (0.025, 45)}
    guess = {"start": 30, "rate": 0.025}
    fit = morula.fit(steep, steep(truth, 0), guess, bounds=bounds, seeds=[1], jobs=1, rounds=60)
    assert fit.converged and fit.values == pytest.approx(truth, rel=0.01)


def test_no_deaths_give_only_an_upper_limit():
    fit = morula.fit(decay, [1000] * 6, {"rate": 0.1}, jobs=1)
    # These six dishes see no death in 21,000 days of life, for which the exact limit is 3.7 deaths.
    assert fit.table["low"]["rate"] == 0 and 0.5 < fit.table["high"]["rate"] / 1.76e-4 < 4


def test_four_measurements_get_students_interval():
    measured = [1.02, 1.47, 2.04, 2.48]
    fit = morula.fit(lambda *run: line(*run)[:4], measured, {"a": 2, "b": 100}, seeds=[1], jobs=1)
    width = np.log(fit.table["high"]["b"] / fit.table["low"]["b"])
    assert width == pytest.approx(2 * 4.303 * stats.linregress(X[:4], measured).stderr, rel=0.05)


def test_intervals_cover_when_errors_add_up_over_time():
    """Independent errors would give intervals that cover about a third of these random walks."""

    def walk(values, seed):
        return np.log(values["a"]) * X + np.random.default_rng(seed).normal(0, 0.05, 40).cumsum()

    tables = [
        morula.fit(walk, walk({"a": 2}, n), {"a": 1}, seeds=range(n + 1, n + 5), jobs=1).table
        for n in range(0, 150, 5)
    ]
    table = pd.concat(tables)
    assert ((table["low"] < 2) & (table["high"] > 2)).mean() >= 0.85
    spread = 0.05 * np.linalg.norm(X[::-1].cumsum()) / (X @ X) * np.sqrt(1 + 1 / 4)
    assert np.log(table["high"] / table["low"]).median() < 2 * (2 * 1.96 * spread)


def test_a_run_that_fails_at_the_end_of_an_interval_does_not_lose_the_fit():
    def picky(values, seed):
        if values["idle"] > 5:
            raise ValueError("too much")
        return line(values, seed)

    fit = morula.fit(picky, MEASURED, START | {"idle": 1})
    assert fit.converged and "idle may be wider" in repr(fit) and "too much" in repr(fit)


def test_a_step_that_the_model_refuses_is_shortened():
    def share(values, seed):
        if values["share"] > 1:
            raise morula.Error("it must be at most 1")
        return values["share"] * DAYS

    fit = morula.fit(share, 0.8 * DAYS, {"share": 0.3}, jobs=1)
    assert fit.converged and fit.values["share"] == pytest.approx(0.8, rel=1e-3)
    assert "turned back" in repr(fit) and "at most 1" in repr(fit)


def counts(values, seed=0):
    table = {"live": growth(values, seed), "dead": values["deaths"] * DAYS}
    return pd.DataFrame(table, pd.Index(DAYS, name="day"))


def fit_counts(measured_form, result_form):
    measured = measured_form(counts({"rate": 0.3, "deaths": 20}))
    start = {"rate": 0.2, "deaths": 10}
    return morula.fit(lambda *run: result_form(counts(*run)), measured, start, seeds=[1], jobs=1)


def same(table):
    return table


def with_gap(table):
    return table.round().astype("Int64").mask(table > 600)


FORMS = {
    "columns": (lambda t: t[["dead", "live"]], same),
    "rows": (lambda t: t[::-1], same),
    "transposed": (lambda t: t.T[::-1], same),
    "fewer rows": (lambda t: t.iloc[[4, 1]], same),
    "replicates": (lambda t: pd.concat([t, t]), lambda t: pd.concat([t, t]).sort_index()),
    "levels": (
        lambda t: t.rename_axis(columns="s").stack(),
        lambda t: t.rename_axis(columns="s").unstack(),
    ),
    "a level without a name": (lambda t: t.stack(), lambda t: t.unstack()),
    "levels without names": (lambda t: t.rename_axis(None).unstack(), lambda t: t.stack()),
    "list of tables": (lambda t: [t, t[::-1]], lambda t: [t, t]),
    "list of rows": (lambda t: t[["dead", "live"]], lambda t: [row for _, row in t.iterrows()]),
    "other names": (lambda t: t.reset_index(drop=True), lambda t: t.add_suffix("_tumour")),
    "nullable": (with_gap, lambda t: t.convert_dtypes()),
    "list with NA": (lambda t: with_gap(t).to_numpy().tolist(), same),
    "masked": (lambda t: np.ma.masked_equal(t.mask(t > 400, 0).values, 0), same),
    "masked rows": (lambda t: list(np.ma.masked_invalid(t.mask(t > 400, np.inf).values)), same),
}


@pytest.mark.parametrize("form", FORMS)
def test_labels_masks_and_gaps_are_heeded(form):
    assert fit_counts(*FORMS[form]).values == pytest.approx({"rate": 0.3, "deaths": 20}, rel=0.01)


def test_labels_that_leave_a_doubt_are_not_passed_over():
    with pytest.raises(morula.Error, match="labels its columns 'live', 'dead'.*'dead', 'alive'"):
        fit_counts(lambda t: t.set_axis(["dead", "alive"], axis=1), same)
    with pytest.raises(morula.Error, match="labels its rows"):
        fit_counts(lambda t: t.set_axis(t.index + 1), same)
    with pytest.warns(morula.Notice, match="labels its columns"):
        fit_counts(lambda t: t.set_axis(["dead_cells", "live_cells"], axis=1), same)
    with pytest.warns(morula.Notice, match="labels its rows"):
        fit_counts(
            lambda t: t.set_axis(t.index * 24).add_suffix("s").unstack(), lambda t: t.stack()
        )
    for labels in ([6, 5, 4, 3, 2, 1.0001], list("654321"), [48, 24, 96, 72, 120, 144]):
        with pytest.warns(morula.Notice, match="labels its rows"):
            fit_counts(lambda t, labels=labels: t.set_axis(labels), same)
    with pytest.warns(morula.Notice, match="labels its rows"):
        fit = fit_counts(
            lambda t: t.set_axis([2, 0, 1, 5, 4, 3]), lambda t: t.reset_index(drop=True)
        )
    assert fit.values["rate"] == pytest.approx(0.3, rel=1e-3)


def test_a_tilde_in_out_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    morula.fit(growth, GROWN, {"rate": 0.3}, out="~/fit", jobs=1)
    assert [*tmp_path.rglob("runs.jsonl")] == [tmp_path / "home/fit/runs.jsonl"]


def test_a_run_that_is_ended_cleans_up_and_its_own_files_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("morula._workers.SECONDS_TO_END", 60)
    has_started = multiprocessing.Event()

    def simulate(values, seed):
        if seed == 2:
            tempfile.mkdtemp(prefix="kept")
            has_started.wait()
            raise KeyError("lost")
        with tempfile.TemporaryDirectory():
            has_started.set()
            time.sleep(600)

    with pytest.raises(KeyError, match="lost"):
        morula.fit(simulate, MEASURED, START, jobs=2)
    assert [path.name[:4] for path in tmp_path.iterdir()] == ["kept"]


LEAVER = """
import os, subprocess, sys, time, morula
kept = []
def simulate(values, seed):
    if not kept:
        kept.extend([morula.Simulation(threads=1), subprocess.Popen(["sleep", "600"])])
        os.write(1, b"+")
    if sys.argv[1] == "raise" and seed == 2:
        raise KeyError("lost")
    if sys.argv[1] != "return":
        time.sleep(600)
    return [values["a"], 2 * values["a"]]
morula.fit(simulate, [1, 2], {"a": 1}, jobs=2)
"""


@pytest.mark.parametrize("ending", ["return", "raise", "SIGINT", "SIGTERM", "SIGKILL"])
def test_a_fit_leaves_no_process_or_folder(ending, tmp_path):
    paths = {"TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(morula.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "-c", LEAVER, ending],
        stdout=subprocess.PIPE,
        env=os.environ | paths,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as fit:
        if ending.startswith("SIG"):
            assert fit.stdout.read(2) == b"++" and any(tmp_path.iterdir())
            os.killpg(fit.pid, getattr(signal, ending))
        assert (fit.wait(120) == 0) == (ending == "return")
        # The workers and their programs hold this pipe open for as long as they live.
        while select.select([fit.stdout], [], [], 60)[0] and os.read(fit.stdout.fileno(), 9):
            pass
        assert select.select([fit.stdout], [], [], 0)[0]
    deadline = time.monotonic() + 60
    while any(tmp_path.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not any(tmp_path.iterdir())
