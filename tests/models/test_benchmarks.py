"""The quick benchmarks of examples/benchmarks. The tests of exchange, motion and the cycle have
PerMedCoE's other unit cases."""

import subprocess

import numpy as np
import pytest
from conftest import BUILD, ROOT, SANITIZED, slow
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
        abs(widths(run, "chain.ini", table, TIMES, step) - exact).max() for step in (0.001, 0.0005)
    ]
    assert errors[0] < most and errors[0] / errors[1] == pytest.approx(2, abs=0.2)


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


@slow
def test_permedcoes_monolayer_follows_the_first_two_measurements(run):
    flags = ("--config", FOLDER / "permedcoe_monolayer.ini", "--threads", 1)
    for hours, measured in (0, 1140), (50, 1400):
        result = run(*flags, "--until", f"{hours} h")
        diameter = np.sqrt(8 * result.positions().var(axis=0).sum()) + 10
        assert diameter == pytest.approx(measured, rel=0.02) and result.record()["notices"] == []


def path_in_proportion_to_the_gradient():
    """How far the cell gets along the diagonal, by explicit steps of the lattice equations."""
    levels, place, step = np.zeros((6, 6, 6)), 60.0, 0.002
    levels[0, 0, 0] = 10
    for _ in range(5000):
        i = int(place // 20)
        place += step * 100 * (levels[i + 1, i, i] - levels[i - 1, i, i]) / 40
        padded = np.pad(levels, 1, mode="edge")
        around = sum(np.roll(padded, by, axis) for by in (-1, 1) for axis in range(3))
        levels += step * 5 * (around[1:-1, 1:-1, 1:-1] - 6 * levels)
        levels[0, 0, 0] = 10
    return (60 - place) * np.sqrt(3)


def test_permedcoes_cells_climb_the_diagonal(run):
    exact = path_in_proportion_to_the_gradient()
    for step in 0.01, 0.1:
        result = run("--config", FOLDER / "permedcoe_chemotaxis.ini", keys={"time.step": step})
        steady, proportional = (60 - result.positions()[1:]) * np.sqrt(3)
        # The field is still empty in the first step.
        assert steady == pytest.approx(50 - 5 * step)
        assert proportional == pytest.approx(exact, abs=1.5 * step)
        assert result.record()["notices"] == []


@slow
def test_the_crypt_renews_itself_from_its_lower_half(run):
    flags = ("--config", FOLDER / "crypt.ini", "--until", "60 h", "--threads", 1)
    result = run(*flags, keys={"time.step": 6})
    late = result.series("time") > 24 * 60
    cells = result.series("agents")[late].mean()
    births, shed = (result.series(name)[late].sum() / 36 for name in ("births", "deaths"))
    # A hexagonal sheet has 222 cells of full size in this crypt, and 277 with 0.8 of that area.
    assert 210 < cells < 277 and shed == pytest.approx(births, rel=0.1)
    # A population that doubles in 12 hours gains log(2) / 12 an hour, and half of this one cycles.
    assert births == pytest.approx(cells / 2 * np.log(2) / 12, rel=0.25)
    heights = result.column("y")
    assert heights[result.column("cycle_age") < 120].max() < 80 and heights.max() < 123
    assert result.record()["notices"] == []


def built(name, tmp_path_factory):
    if SANITIZED:
        pytest.skip("the example is built without the sanitizers")
    binary = tmp_path_factory.mktemp(name) / name
    flags = [f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lmorula", "-lm"]
    subprocess.run(["cc", FOLDER / f"{name}.c", *flags, "-o", binary], check=True)
    return binary


@pytest.fixture(scope="module")
def mathias(tmp_path_factory):
    return built("mathias", tmp_path_factory)


@pytest.fixture(scope="module")
def openvt_growth(tmp_path_factory):
    return built("openvt_growth", tmp_path_factory)


# Each cell's speed away from the other, in diameters an hour, at a distance of r diameters.
LAWS = {
    "cubic": lambda r: 5.7 * (1 - r) * (1.5 - r) ** 2,
    "piecewise_quadratic": lambda r: 9.1
    * (max(1 - r / 1.18029, 0) ** 2 - 0.21 * (1 - r / 1.5) ** 2),
    "generalised_spring": lambda r: 1.95
    * (-np.log(r) if r < 1 else (1 - r) * np.exp(13.76 * (1 - r))),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("start", "step", "most"),
    [(0.3, 0.1, 0.004), (0.3, 6, 0.012), (0.3, 30, 0.015), (1.2, 0.1, 0.001)],
)
def test_two_cells_relax_by_mathiass_laws(run, save, mathias, law, start, step, most):
    flags = ["--config", FOLDER / "mathias.ini"]
    if start > 1:
        flags += ["--agents", save(f"x,y,z\n0,0,0\n{10 * start},0,0\n")]
    result = run(*flags, model=mathias, keys={"law": law, "time.step": step})
    hours = result.series("time") / 60
    path = solve_ivp(lambda _, r: [2 * LAWS[law](r[0])], (0, 1), [start], t_eval=hours, rtol=1e-8)
    distances = result.series("gyration_radius") / 5
    assert distances == pytest.approx(path.y[0], abs=most) and result.record()["notices"] == []
    if start < 1:
        assert distances[-1] == pytest.approx(0.99, abs=most)


@pytest.mark.parametrize("law", LAWS)
def test_mathiass_laws_as_formulas_follow_the_equation_and_the_program(run, mathias, law):
    result = run("--config", FOLDER / f"mathias_{law}.ini")
    hours = result.series("time") / 60
    path = solve_ivp(lambda _, r: [2 * LAWS[law](r[0])], (0, 1), [0.3], t_eval=hours, rtol=1e-8)
    assert np.ptp(result.column("x")) / 10 == pytest.approx(path.y[0, -1], abs=0.012)
    wanted = run("--config", FOLDER / "mathias.ini", model=mathias, keys={"law": law})
    assert result.positions() == pytest.approx(wanted.positions(), abs=1e-4)
    assert result.record()["notices"] == []


GROWTH = ("--config", FOLDER / "openvt_growth.ini", "--threads", 1)


def test_openvts_discs_gain_area_steadily_and_keep_it_as_they_divide(run, openvt_growth):
    result = run(*GROWTH, "--until", 2600, model=openvt_growth, keys={"beta": 0, "time.step": 4})
    counts = result.series("agents")
    gained = counts[:-1].sum() * 4 / 443.5
    assert (result.column("diameter") ** 2).sum() / 100 == pytest.approx(1 + gained)
    assert np.log2(counts[-1]) == pytest.approx(2600 / 443.5, abs=1)


@pytest.mark.parametrize(
    ("beta", "gamma", "grows"), [(0.7, 0.7, [1, 1]), (0.9, 0, [0, 1]), (0, 0.75, [0, 1])]
)
def test_openvts_discs_wait_while_they_are_covered(run, save, openvt_growth, beta, gamma, grows):
    """Discs of radii 3 and 4 that are 5 apart cross at right angles, with a chord of 4.8."""
    table = save("x,y,diameter\n0,0,6\n5,0,8\n")
    keys = {"beta": beta, "gamma": gamma}
    result = run(*GROWTH, "--agents", table, "--steps", 1, model=openvt_growth, keys=keys)
    radii = np.array([3, 4])
    angles = 2 * np.arctan([4 / 3, 3 / 4])
    assert result.column("free_area") == pytest.approx(1 - (angles - np.sin(angles)) / (2 * np.pi))
    assert result.column("free_outline") == pytest.approx(1 - 4.8 / (2 * np.pi * radii))
    assert (result.column("diameter") > 2 * radii).tolist() == grows


@pytest.mark.parametrize(("start", "end"), [(8, 10 - 1 / (1 / 2 + 0.2 * 10)), (11, 11)])
def test_openvts_discs_only_repel(run, save, openvt_growth, start, end):
    flags = ("--agents", save(f"x,y\n0,0\n{start},0\n"), "--until", 10)
    result = run(*GROWTH, *flags, model=openvt_growth, keys={"cycle": 1e9, "time.step": 0.1})
    assert np.ptp(result.column("x")) == pytest.approx(end, abs=0.01)
