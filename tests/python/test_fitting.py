"""morula.fit, against least squares in closed form and against parameters that are known."""

import os
import signal

import morula
import numpy as np
import pytest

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
        2 * 1.96 * spreads, rel=1e-3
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
    least_squares = 2 * 1.96 * np.sqrt(np.polyfit(X, MEASURED, 1, cov=True)[1][0, 0])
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


def test_too_few_rounds_are_reported():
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
        ({"seeds": [1, 1]}, "all different"),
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
