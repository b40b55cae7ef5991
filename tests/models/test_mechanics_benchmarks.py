"""OpenVT's chains and Osborne's sorting, run from the configs in examples/benchmarks."""

import numpy as np
import pytest
from conftest import ROOT, slow
from scipy.integrate import solve_ivp
from scipy.spatial import cKDTree

FOLDER = ROOT / "examples/benchmarks"
TIMES = np.array([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5])


def exact_widths(table, speed_of_overlap, times):
    """The width in diameters, from the equations of motion of all pairs, integrated finely."""

    def velocities(_, x):
        apart = x[:, None] - x[None]
        return (np.sign(apart) * speed_of_overlap(np.maximum(10 - abs(apart), 0))).sum(axis=1)

    start = np.loadtxt(FOLDER / table, delimiter=",", skiprows=1)[:, 0]
    path = solve_ivp(velocities, (0, times[-1]), start, t_eval=times, rtol=1e-9, atol=1e-9)
    return np.ptp(path.y, axis=0) / 10


def widths(run, config, table, times, step):
    flags = ("--config", FOLDER / config, "--agents", FOLDER / table, "--threads", 1)
    results = [run(*flags, "--until", f"{time:g}", keys={"time.step": step}) for time in times]
    assert results[-1].record()["notices"] == []
    return np.array([np.ptp(result.column("x")) / 10 for result in results])


@pytest.mark.parametrize(("table", "most"), [("chain_11.csv", 0.0021), ("chain_21.csv", 0.0006)])
def test_a_chain_of_linear_springs(run, table, most):
    exact = exact_widths(table, lambda overlap: 18.2816647 * overlap, TIMES)
    errors = [
        abs(widths(run, "chain.ini", table, TIMES, step) - exact).max() for step in (0.001, 0.002)
    ]
    assert errors[0] < most and errors[1] / errors[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("table", "most"), [("chain_11.csv", 0.006), ("chain_21.csv", 0.002)])
def test_a_chain_by_the_quadratic_law(run, table, most):
    times = 90 * TIMES
    exact = exact_widths(table, lambda overlap: 10 * (overlap / 10) ** 2, times)
    assert abs(widths(run, "chain_quadratic.ini", table, times, 0.1) - exact).max() < most


def test_the_quadratic_chain_is_nine_diameters_wide_at_the_published_time(run):
    before, after = widths(run, "chain_quadratic.ini", "chain_11.csv", [88.5, 88.8], 0.1)
    assert before < 9 < after


def unlike_share(result):
    pairs = cKDTree(result.positions()).query_pairs(12.5, output_type="ndarray")
    types = np.array([row["type"] for row in result.rows()])
    return np.mean(types[pairs[:, 0]] != types[pairs[:, 1]])


@slow
def test_cells_sort_by_their_affinities(run):
    flags = ("--config", FOLDER / "sorting.ini", "--until", "20 h", "--threads", 1)
    result = run(*flags)
    control = run(*flags, keys={"type.a.affinity.b": 1, "type.b.affinity.a": 1})
    assert unlike_share(result) < 0.42 and unlike_share(control) == pytest.approx(0.5, abs=0.06)
    assert result.record()["notices"] == []
