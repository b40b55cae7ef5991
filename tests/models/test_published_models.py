"""The models epidemic, spheroid, sorting and pairing, against the ranges in docs/models.md."""

import numpy as np
import pytest
from conftest import BACKENDS, NO_FILES, slow
from scipy.integrate import solve_ivp

SHORT_RUNS = [
    ("epidemic", 40, {"population": 9000}),
    ("spheroid", 12, {"start.cells": 3000, "death.age": 3}),
    ("sorting", 12, {}),
    ("pairing", 2, {"pairing.a": 6000, "pairing.b": 5000, "particle.iterations": 9}),
    ("pairing", 4, {"pairing.a": 20000, "pairing.b": 30000, "pairing.scheme": "monte-carlo"}),
    ("pairing", 4, {"pairing.a": 20000, "pairing.b": 30000, "pairing.scheme": "collection"}),
    ("neuron", 70, {"neurons.count": 30, "neurons.pitch": 12, "neurites.threshold": 0.02}),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("model", "steps", "keys"), SHORT_RUNS)
def test_threads_and_sorting_change_no_byte(run, backend, model, steps, keys):
    flags = ("--backend", backend, "--steps", steps)
    one = run(*flags, "--threads", 1, model=model, keys=keys)
    three = run(*flags, "--threads", 3, model=model, keys={**keys, "sort.every": 1})
    assert one.outputs() == three.outputs()
    assert one.outputs() != run(*flags, "--seed", 2, model=model, keys=keys).outputs()
    assert one.record()["backend"] == backend


def mean_series(run, model, seeds, names, keys=None):
    results = [
        run("--seed", seed, "--threads", 1, model=model, keys={**NO_FILES, **(keys or {})})
        for seed in range(1, seeds + 1)
    ]
    return np.mean([[result.series(name) for name in names] for result in results], axis=0)


STATES = ["susceptible", "infected", "recovered"]


def test_the_equations_are_solved(run):
    result = run(model="epidemic")

    def slopes(_, y):
        infections = 0.06719 * y[0] * y[1] / 2010
        return [-infections, infections - 0.00521 * y[1], 0.00521 * y[1]]

    exact = solve_ivp(slopes, (0, 1000), [2000, 10, 0], t_eval=range(1001), rtol=1e-10, atol=1e-9)
    assert np.abs([result.series(f"ode_{name}") for name in STATES] - exact.y).max() < 1e-3
    assert (sum(result.series(name) for name in STATES) == 2010).all()
    assert (np.diff(result.series("susceptible")) <= 0).all()


@slow
def test_measles_follows_the_equations(run):
    curves = mean_series(run, "epidemic", 20, STATES + [f"ode_{name}" for name in STATES]) / 2010
    assert curves[1].max() == pytest.approx(0.744, abs=0.015)
    assert curves[1].argmax() == pytest.approx(120, abs=6)
    assert curves[2, -1] == pytest.approx(0.9915, abs=0.003) and curves[0, -1] == 0
    assert curves[4].max() == pytest.approx(0.7246, abs=0.001) and curves[4].argmax() == 128
    assert np.sqrt(np.mean((curves[:3] - curves[3:]) ** 2)) < 0.03


@slow
def test_influenza_stays_small(run):
    names = ["infected", "recovered", "ode_infected", "ode_recovered"]
    curves = mean_series(run, "epidemic", 4, names, {"disease": "influenza"}) / 20200
    assert curves[0].max() == pytest.approx(0.043, abs=0.006)
    assert curves[0].argmax() == pytest.approx(770, abs=120)
    assert curves[1, -1] == pytest.approx(0.466, abs=0.03)
    assert curves[2].max() == pytest.approx(0.0366, abs=0.001)
    assert curves[3, -1] == pytest.approx(0.4411, abs=0.001)


def test_a_table_takes_the_place_of_the_default_agents(run, save):
    table = save("x,y,z,type\n1,1,1,infected\n99.5,1,1,susceptible\n50,1,1,susceptible\n")
    result = run("--agents", table, "--steps", 1, model="epidemic", keys={"infection.chance": 1})
    assert [row["type"] for row in result.rows()] == ["infected", "infected", "susceptible"]
    table = save("x,y,z,type\n1,1,1,Infected\n")
    assert "must be susceptible" in run("--agents", table, model="epidemic", code=2).err


@slow
def test_the_spheroid_grows(run):
    names = ["agents", "diameter", "packing", "births", "deaths"]
    cells, diameter, packing, births, deaths = mean_series(run, "spheroid", 10, names)
    assert cells[::72] == pytest.approx([500, 1184, 1966, 3290, 5450], rel=0.08)
    assert diameter[::72] == pytest.approx([149, 182, 221, 255, 293], rel=0.03)
    assert packing[-1] == pytest.approx(0.53, abs=0.04)
    assert deaths[:88].sum() == 0 and deaths[88] > 0
    assert np.diff(cells) == pytest.approx((births - deaths)[1:], abs=1e-9)


@slow
def test_the_larger_spheroid(run):
    result = run(model="spheroid", keys={"start.cells": 2000, "start.diameter": 240})
    assert result.series("agents")[-1] == pytest.approx(21800, rel=0.1)
    assert result.series("diameter")[-1] == pytest.approx(424, rel=0.04)


@slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_cells_sort(run, backend):
    result = run("--backend", backend, model="sorting")
    like = result.series("like_fraction")[[0, 100, 300, 1000]]
    assert like == pytest.approx([0.5, 0.73, 0.85, 0.95], abs=0.03)
    assert result.series("contacts_per_cell")[[0, -1]] == pytest.approx([6, 8.9], abs=0.6)


@slow
def test_equal_adhesion_sorts_nothing(run):
    like = run(model="sorting", keys={"adhesion.unlike": 2}).series("like_fraction")
    assert np.abs(like - 0.5).max() < 0.03


def test_the_pair_forces_of_sorting_sum_to_zero(run):
    start, end = (run("--steps", n, model="sorting", keys={"jitter": 0}) for n in (0, 1))
    moves = (end.positions() - start.positions() + 88) % 176 - 88
    assert np.abs(moves).mean() > 0.01 and np.abs(moves.sum(axis=0)).max() < 1e-9


@pytest.mark.parametrize(
    ("scheme", "rate", "margin"),
    [
        pytest.param("particle", 517, 30, marks=slow),
        ("monte-carlo", 513, 0),
        ("collection", 513.7, 6),
    ],
)
def test_the_schemes_give_the_calibrated_rate(run, scheme, rate, margin):
    result = run(model="pairing", keys={"pairing.scheme": scheme})
    assert result.series("interactions")[1:].mean() == pytest.approx(rate, abs=margin)
    total = result.series("total_interactions")[-1]
    each_b = result.column("interactions", "b.csv")
    assert result.column("interactions").sum() == each_b.sum() == total
    assert each_b.max() <= 100 and result.series("time")[-1] == 1000
    if scheme == "collection":
        assert result.series("interactions")[1:].std() == pytest.approx(14, abs=4)
        assert result.column("quantity").min() >= 0


@pytest.mark.parametrize("scheme", ["particle", "monte-carlo", "collection"])
def test_nobody_pairs_twice_in_a_step(run, scheme):
    keys = {"pairing.scheme": scheme, "pairing.b": 3000, "pairing.probability": 0.5}
    result = run("--steps", 1, model="pairing", keys=keys)
    assert result.column("interactions", "b.csv").max() == 1
    assert result.column("interactions").max() == (32 if scheme == "collection" else 1)
