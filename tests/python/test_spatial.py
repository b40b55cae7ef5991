"""The spatial measures, against brute force, closed forms and scipy."""

import itertools

import anndata
import morula
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")


def frame(points, **columns):
    return pd.DataFrame(dict(zip("xyz", points.T, strict=False)) | columns)


def box(sides, boundary="closed", **more):
    corners = {"min": [0] * len(sides), "max": sides}
    return {"dimensions": len(sides), "boundary": boundary} | corners | more


def scatter(count, space, seed=0):
    """Random points in a space, within any round wall."""
    sides = np.array(space["max"], float)
    points = np.random.default_rng(seed).random((count, len(sides))) * sides
    round_axes = {"ball": len(sides), "cylinder": 2}.get(space.get("shape"), 0)
    from_middle = np.linalg.norm((points - sides / 2)[:, :round_axes], axis=1)
    return points[from_middle < sides[:2].min() / 2]


def distances(points, space):
    """Between all pairs of points, with infinity on the diagonal."""
    offsets = np.abs(points[:, None] - points)
    wraps = np.array(space["boundary"].split(",")) == "periodic"
    offsets = np.where(wraps, np.minimum(offsets, space["max"] - offsets), offsets)
    return np.linalg.norm(offsets, axis=2) + np.diag(np.full(len(points), np.inf))


FACES = [
    box([100, 80], "periodic"),
    box([100, 80]),
    box([100, 80], "periodic,closed"),
    box([100, 80, 90], "periodic"),
    box([100, 80, 90], "closed,periodic,closed"),
    box([100, 80, 12]),
]
WALLS = [
    box([100, 100], shape="ball"),
    box([100, 100, 100], shape="ball"),
    box([100, 100, 25], shape="cylinder"),
]


@pytest.mark.parametrize("space", FACES)
def test_pairs_and_neighbours_are_those_of_brute_force(space):
    points, rng = scatter(300, space), np.random.default_rng(1)
    types, sizes = rng.choice(["a", "b", "c"], 300), rng.uniform(4, 14, 300)
    cells, apart = frame(points, type=types, diameter=sizes), distances(points, space)
    edges, is_a, is_b = [0, 10, 20, 30, 35], types == "a", types == "b"
    for wanted, block, ends in (
        (None, apart, 2),
        ("a", apart[is_a][:, is_a], 2),
        (("b", "a"), apart[is_a][:, is_b], 1),
    ):
        table = morula.pair_correlation(cells, 35, width=10, types=wanted, space=space)
        assert list(table["pairs"] * ends) == list(np.histogram(block, edges)[0])

    def check(radius, near):
        each = morula.neighbours_by_type(cells, radius, per="cell", space=space)
        counts = np.column_stack([near[:, types == name].sum(axis=1) for name in "abc"])
        assert list(each) == ["type", "neighbours_a", "neighbours_b", "neighbours_c"]
        assert np.array_equal(each.iloc[:, 1:], counts) and counts.any()
        summed = morula.neighbours_by_type(cells, radius, space=space)
        totals = pd.DataFrame(counts).groupby(types)
        assert np.array_equal(summed["count"], totals.sum().to_numpy().ravel())
        assert np.allclose(summed["mean"], totals.mean().to_numpy().ravel())

    check("0.02 mm", apart < 20)
    margin = float(morula.Simulation().keys["mechanics.margin"])
    check(None, apart < (sizes[:, None] + sizes) / 2 + 2 * margin)


def test_many_pairs_are_those_of_scipy():
    space = box([300, 200, 250], "periodic")
    points = scatter(20000, space)
    table = morula.pair_correlation(frame(points), 20, space=space)
    tree = cKDTree(points, boxsize=space["max"])
    within = tree.count_neighbors(tree, table["outer"].to_numpy())
    assert np.array_equal(2 * table["pairs"].cumsum() + len(points), within)


@pytest.mark.parametrize("space", FACES + WALLS)
def test_random_cells_give_1_up_to_the_edge(space):
    tables = [
        morula.pair_correlation(frame(scatter(1200, space, seed)), 40, width=10, space=space)
        for seed in range(8)
    ]
    assert np.allclose(np.mean([table["g"] for table in tables], axis=0), 1, atol=0.02)


@pytest.mark.parametrize("space", [box([100, 80]), box([100, 80, 12]), *WALLS])
def test_the_expected_pairs_add_up_to_all_pairs(space):
    cells = frame(scatter(60, space))
    table = morula.pair_correlation(cells, 200, width=10, window="space", space=space)
    assert table["expected"].sum() == pytest.approx(len(cells) * (len(cells) - 1) / 2, rel=1e-6)
    assert table["g"][table["inner"] > 130].isna().all()


def test_the_expected_pairs_in_a_square_and_a_cube_have_their_closed_forms():
    r = np.array([0.25, 0.5, 0.75, 1])
    square = np.pi * r**2 - 8 / 3 * r**3 + r**4 / 2
    cube = 4 / 3 * np.pi * r**3 - 3 / 2 * np.pi * r**4 + 8 / 5 * r**5 - r**6 / 6
    for space, share in ((box([1, 1]), square), (box([1, 1, 1]), cube)):
        table = morula.pair_correlation(frame(scatter(2, space)), 1, width=0.25, space=space)
        assert np.allclose(table["expected"].cumsum(), share, rtol=1e-9)


def test_a_lattice_gives_its_shells():
    points = np.mgrid[5:80:10, 5:80:10, 5:80:10].reshape(3, -1).T
    table = morula.pair_correlation(frame(points), 21, width=0.7, space=box([80] * 3, "periodic"))
    shells = table[table["pairs"] > 0]
    assert list(2 * shells["pairs"] / len(points)) == [6, 12, 8, 6]
    assert np.allclose(shells["r"], 10 * np.sqrt([1, 2, 3, 4]), atol=0.35)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("boundary", ["closed", "periodic"])
def test_a_cluster_needs_a_window(dimensions, boundary):
    ball = scatter(5000, box([100] * dimensions, shape="ball")) - 50
    centre = np.full(dimensions, 390 if boundary == "periodic" else 200)
    cells, space = frame((ball + centre) % 400), box([400] * dimensions, boundary)
    with pytest.raises(morula.Error, match="window='ball'"):
        morula.pair_correlation(cells, 40, space=space)
    stated = {"centre": centre, "radius": 50}
    inner = {"min": centre - 28, "max": centre + 28}
    for window in (inner, stated, "ball"):
        table = morula.pair_correlation(cells, 40, width=10, window=window, space=space)
        assert np.allclose(table["g"], 1, atol=0.05)
    assert table.attrs["window"]["radius"] == pytest.approx(50, abs=1)
    assert np.allclose(table.attrs["window"]["centre"], centre, atol=1.5)
    profile = morula.radial_profile(cells, width=25, radius=50, space=space)
    volume = np.pi * 50**2 if dimensions == 2 else 4 / 3 * np.pi * 50**3
    assert np.allclose(profile["density"], len(cells) / volume, rtol=0.1)


def test_windows_that_would_mislead_are_named():
    space = box([100, 100])
    disc, slab = (
        frame(scatter(2000, space | {"shape": "ball"})),
        frame(scatter(2000, space) / [1, 9]),
    )
    for cells in (disc, slab[:12], disc.assign(x=disc["x"] * 2)):
        with pytest.raises(morula.Error, match="do not just fill"):
            morula.pair_correlation(cells, 10, space=space)
    with pytest.warns(morula.Notice, match="no round cluster"):
        morula.pair_correlation(slab, 10, window="ball", space={"dimensions": 2})
    with pytest.warns(morula.Notice, match="beyond a wall"):
        morula.pair_correlation(disc, 10, window={"centre": (50, 50), "radius": 70}, space=space)
    with pytest.raises(morula.Error, match="half a periodic width"):
        morula.pair_correlation(disc, 60, window="space", space=box([100, 100], "periodic"))


@pytest.mark.parametrize("space", FACES + WALLS)
def test_even_cells_have_one_density_up_to_the_walls(space):
    points = scatter(200_000, space)
    centre = np.array(space["max"]) * 0.3
    table = morula.radial_profile(frame(points), centre=centre, width=15, space=space)
    density = 200_000 / np.prod(space["max"])
    assert table["count"].sum() == len(points)
    assert (abs(table["density"] / density - 1) < 4 / np.sqrt(table["count"])).all()
    volume = (table["count"] / table["density"]).sum()
    share = {"ball": np.pi / (2 * len(centre)), "cylinder": np.pi / 4}.get(space.get("shape"), 1)
    assert volume == pytest.approx(share * np.prod(space["max"]), rel=1e-4)


def test_a_profile_averages_as_pandas_does():
    space, rng = box([100, 80], "periodic,open"), np.random.default_rng(2)
    values = np.where(rng.random(500) < 0.1, np.nan, rng.random(500))
    cells = frame(scatter(500, space), type=rng.choice(["a", "b"], 500), harm=values)
    field = rng.random((1, 8, 10))
    options = {"centre": (12, 33), "radius": 45, "width": 15, "space": space}
    table = morula.radial_profile(cells, columns="harm", fields={"drug": field}, **options)

    def shell(x, y):
        return np.hypot((x - 12 + 50) % 100 - 50, y - 33) // 15

    groups = (
        cells.assign(shell=shell(cells.x, cells.y)).query("shell < 3").groupby(["type", "shell"])
    )
    assert np.array_equal(table["count"], groups.size())
    assert np.allclose(table["mean_harm"], groups["harm"].mean())
    assert np.allclose(table["count"] / table["density"], np.pi * 225 * np.tile([1, 3, 5], 2))
    y, x = np.mgrid[5:80:10, 5:100:10]
    means = [field[0][shell(x, y) == k].mean() for k in range(3)]
    assert np.allclose(table["mean_drug"], 2 * means)
    with pytest.raises(morula.Error, match="does not tile"):
        morula.radial_profile(cells, fields={"drug": field[0].T}, **options)
    with pytest.raises(morula.Error, match="no centroid"):
        morula.radial_profile(cells, space=space)


def test_chance_is_that_of_all_shuffles_of_the_labels():
    space, types = box([40, 40]), list("aaabbbc")
    points = scatter(7, space)
    table = morula.neighbours_by_type(frame(points, type=types), 25, space=space)
    near = (distances(points, space) < 25).astype(int)
    shuffles = (np.array(one)[:, None] == list("abc") for one in set(itertools.permutations(types)))
    counts = np.array([(one.T @ near @ one).ravel() for one in shuffles])
    mean, spread = counts.mean(axis=0), counts.std(axis=0)
    assert np.allclose(table["expected"], mean)
    assert np.allclose(table["z"][:-1], (table["count"] - mean)[:-1] / spread[:-1])
    assert np.isnan(table["z"].iloc[-1]) and np.isnan(table["ratio"].iloc[-1])


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    keys = {"edition": 2, "space": box([200, 200], "periodic"), "time.step": 6}
    sim = morula.Simulation(keys, threads=1, out=tmp_path_factory.mktemp("spatial") / "run")
    sim.set({"snapshot.every": 5, "output.report": False})
    sim.type("a", count=80, diameter=14, death=0.01, dead_duration=600)
    sim.type("b", count=60, diameter=10)
    sim.run(steps=5)
    return sim


def test_every_kind_of_table_knows_its_space(sim, tmp_path):
    run = morula.load(sim._life.out)
    sim.cells.to_anndata().write_h5ad(tmp_path / "cells.h5ad")
    tables = [sim.cells.to_pandas(), run.cells, run.cells[run.cells["x"] > -1]]
    tables += [run.cells.to_pandas()]
    tables += [run.snapshots[-1].cells, anndata.read_h5ad(tmp_path / "cells.h5ad")]
    plain = pd.DataFrame({name: sim.cells[name] for name in sim.cells})
    for measure in (
        lambda cells, **more: morula.radial_profile(cells, centre=(1, 2), **more),
        lambda cells, **more: morula.pair_correlation(
            cells, 60, width=20, types=("a", "b"), **more
        ),
        morula.neighbours_by_type,
    ):
        wanted = measure(sim.cells)
        for table in tables:
            pd.testing.assert_frame_equal(measure(table), wanted)
        for space in (sim, run, box([200, 200], "periodic")):
            pd.testing.assert_frame_equal(measure(plain, space=space), wanted)
    with pytest.warns(morula.Notice, match="taken as 2D, without walls or periodic faces"):
        assert morula.neighbours_by_type(plain)["count"].sum() < wanted["count"].sum()


def test_a_table_from_elsewhere_is_read_as_cells_add_reads_it():
    points = scatter(60, box([100, 300, 50]))
    labels, is_dead = np.array(["a", "b", "c"] * 20), np.arange(60) % 7 == 0
    plain = frame(points, type=labels, dead=is_dead, diameter=20)
    obs = pd.DataFrame({"cell_type": labels, "Dead": is_dead}, index=list(map(str, range(60))))

    def data(places, radius, **uns):
        return anndata.AnnData(obs=obs.assign(radius=radius), obsm={"spatial": places}, uns=uns)

    def measures(cells, **keys):
        options = {"space": {"dimensions": 3} | keys, "dead": "apart"}
        profile = morula.radial_profile(cells, centre=(10, 20, 30), columns="diameter", **options)
        return profile, morula.neighbours_by_type(cells, 30, **options)

    pixels = data(points * (2, 2, 4), 20, spatial_unit="px")
    stacked = pd.concat([plain.assign(sample="p", x=0), plain.assign(sample="q")])
    millimetres = data(points / 1000, 0.01, spatial_unit="mm")
    with pytest.warns(morula.Notice, match="lengths are converted"):
        found = [measures(millimetres)]
    found += [
        measures(pixels, input={"scale": (0.5, 0.5, 0.25)}),
        measures(stacked, input={"frame": "sample=q"}),
        measures(data(points[:, ::-1], 10, spatial_axes=["z", "y", "x"])),
        measures(data(pd.DataFrame(points[:, ::-1], obs.index, list("zyx")), 10)),
        measures(
            plain.rename(columns={"z": "Z", "x": "X (nm)"}).assign(**{"X (nm)": plain.x * 1e3})
        ),
    ]
    wanted = measures(plain)
    assert wanted[1]["count"].sum() == (distances(points, box([100, 300, 50])) < 30).sum() > 0
    for tables in found:
        for table, other in zip(tables, wanted, strict=True):
            pd.testing.assert_frame_equal(table, other)
    for table, message in ((pixels, "in pixels"), (stacked, "several frames")):
        with pytest.raises(morula.Error, match=f"{message}.* keys in `space`"):
            measures(table)


def test_a_simulation_lends_its_input_keys_to_any_cells_but_its_own():
    points = scatter(50, box([200, 200]))
    pixels = pd.DataFrame(2 * points, columns=["x (px)", "y (px)"]).assign(leiden=["0", "1"] * 25)
    keys = {"edition": 2, "space.dimensions": 2, "input": {"scale": 0.5, "column.type": "leiden"}}
    sim = morula.Simulation(keys, threads=1)
    sim.cells.add(pixels)
    wanted, unmarked = morula.neighbours_by_type(sim.cells, 30), sim.cells.to_pandas()
    unmarked.attrs = {}
    assert wanted["count"].sum() == (distances(points, box([200, 200])) < 30).sum()
    for table in (pixels, unmarked):
        pd.testing.assert_frame_equal(morula.neighbours_by_type(table, 30, space=sim), wanted)
    with pytest.warns(morula.Notice, match="apply to these cells as in cells.add"):
        morula.neighbours_by_type(unmarked[["x", "y"]].assign(leiden=0), 30, space=sim)
    with pytest.warns(morula.Notice, match="ids repeat"):
        morula.neighbours_by_type(sim.cells.to_pandas().iloc[[0, 0, 1]], 30)


def test_the_dead_are_left_out_counted_or_kept_apart(sim):
    last = sim.series.iloc[-1]

    def counts(dead):
        profile = morula.radial_profile(sim.cells, centre=(0, 0), dead=dead)
        return profile.groupby("type")["count"].sum().to_dict()

    assert last["dead_a"] > 0
    assert counts("omit") == {"a": last["live_a"], "b": 60}
    assert counts("include") == {"a": 80, "b": 60}
    assert counts("apart") == {"a": last["live_a"], "b": 60, "dead a": last["dead_a"], "dead b": 0}
    every = morula.neighbours_by_type(sim.cells, dead="include")["count"].sum()
    assert every == 2 * len(sim.cells.contacts())
    living = morula.neighbours_by_type(sim.cells, per="cell")
    assert list(living["id"]) == list(sim.cells["id"][sim.cells["dead"] == 0])


def test_no_cells_give_no_numbers(sim):
    cells = sim.cells.to_pandas()
    for few in (cells[:0], cells.assign(dead=1)):
        assert morula.radial_profile(few).empty
        assert morula.pair_correlation(few, 20, types=("a", "b"))["g"].isna().all()
        assert morula.neighbours_by_type(few, per="cell").empty
        assert morula.neighbours_by_type(few, 20)["count"].sum() == 0
    with pytest.warns(morula.Notice, match="no cell has the label 'typo'"):
        assert morula.pair_correlation(cells, 20, types="typo")["g"].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cells: morula.radial_profile(cells, width=0), "the width"),
        (lambda cells: morula.radial_profile(cells, width=1e-6, centre=(0, 0)), "the limit"),
        (lambda cells: morula.radial_profile(cells, centre=(1,)), "2 numbers"),
        (lambda cells: morula.radial_profile(cells, centre=(0, 0), columns="type"), "not hold"),
        (lambda cells: morula.radial_profile(cells, fields="drug"), "give its voxels"),
        (lambda cells: morula.radial_profile(cells, fields=np.eye(2)), "has no name"),
        (lambda cells: morula.radial_profile(cells[["x", "y"]], space=box([9] * 3)), "a slice"),
        (lambda cells: morula.radial_profile(cells, dead=True), "'omit'"),
        (lambda cells: morula.radial_profile(cells.assign(x=np.nan)), "no finite position"),
        (lambda cells: morula.radial_profile(cells.drop(columns="y")), "column 'y'"),
        (lambda cells: morula.radial_profile("cells.csv"), "not a str"),
        (lambda cells: morula.pair_correlation(cells, "2 h"), "the radius"),
        (lambda cells: morula.pair_correlation(cells, 9, window="hull"), "the window is"),
        (lambda cells: morula.pair_correlation(cells, 9, space={"periodic": True}), "no key"),
        (lambda cells: morula.radial_profile(cells, space={"shape": "ball"}), "a min and a max"),
        (lambda cells: morula.pair_correlation(cells, 9, space={}), "no min and max"),
        (lambda cells: morula.neighbours_by_type(cells.drop(columns="diameter")), "give a radius"),
        (lambda cells: morula.neighbours_by_type(cells, by="colour"), "column 'colour'"),
    ],
)
def test_bad_input_is_refused(sim, call, message):
    with pytest.raises(morula.Error, match=message):
        call(sim.cells.to_pandas())


def test_a_search_that_would_take_hours_is_refused():
    space = box([100, 100])
    with pytest.raises(morula.Error, match="smaller radius"):
        morula.pair_correlation(frame(scatter(200_000, space)), 100, space=space)
