"""squidpy itself works on what a run gives back, and its answers agree with plain numpy's.

This file runs in an environment of its own, since squidpy pins many packages.
"""

import anndata
import matplotlib
import morula
import numpy as np
import pandas as pd
import pytest
import squidpy as sq
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
RADIUS, PIXEL = 20, 0.5


@pytest.fixture(scope="module")
def section():
    """Cells in pixels, with an image and an old analysis. The gene `left` is high on the left."""
    rng = np.random.default_rng(0)
    pixels = 28.0 * np.transpose(np.divmod(np.arange(225), 15)) + rng.normal(100, 2, (225, 2))
    is_left = pixels[:, 0] < 290
    counts = np.c_[rng.poisson(1 + 9 * is_left), rng.poisson(3, 225)]
    kinds = pd.Categorical(np.where(is_left, "tumour", "stroma"), ["tumour", "stroma"])
    data = anndata.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32),
        obs=pd.DataFrame({"cell_type": kinds}, index=[f"cell{row}" for row in range(225)]),
        var=pd.DataFrame(index=["left", "noise"]),
        obsm={"spatial": pixels},
    )
    factors = {"tissue_hires_scalef": 0.1, "spot_diameter_fullres": 24.0}
    images = {"hires": np.ones((60, 60, 3))}
    data.uns["spatial"] = {"slide": {"images": images, "scalefactors": factors}}
    sq.gr.spatial_neighbors(data, coord_type="generic", n_neighs=4)
    sq.gr.interaction_matrix(data, "cell_type")
    return data


@pytest.fixture(scope="module")
def saved(section, tmp_path_factory):
    keys = {"edition": 2, "space.dimensions": 2, "time.step": 6, "input.scale": PIXEL}
    sim = morula.Simulation(keys, threads=1, backend="cpu")
    sim.type("tumour", diameter=13, division=0.003, death=0.001, dead_duration=0)
    sim.type("stroma", diameter=13)
    sim.cells.add(section)
    sim.run("5 h")
    path = tmp_path_factory.mktemp("squidpy") / "after.h5ad"
    sim.cells.to_anndata().write_h5ad(path)
    return path, sim.cells.to_pandas(), sim.cells.contacts()


def pairs_by_type(adjacent, table):
    is_of_type = np.c_[table["type"] == "tumour", table["type"] == "stroma"].astype(int)
    return is_of_type.T @ adjacent @ is_of_type


def test_squidpy_counts_the_runs_own_contacts(section, saved):
    path, table, contacts = saved
    data = anndata.read_h5ad(path)
    assert "cell_type_interactions" in section.uns and "cell_type_interactions" not in data.uns
    adjacent = np.zeros((len(table), len(table)), int)
    one, other = np.searchsorted(table["id"], contacts).T
    adjacent[one, other] = adjacent[other, one] = 1
    expected = pairs_by_type(adjacent, table)
    assert np.array_equal(sq.gr.interaction_matrix(data, "cell_type", copy=True), expected)
    assert expected.min() > 0 and len(table) > 260


def test_squidpy_finds_the_pattern_of_an_inherited_gene(section, saved):
    path, table, _ = saved
    data = anndata.read_h5ad(path)
    sq.gr.spatial_neighbors(data, coord_type="generic", radius=RADIUS)
    places = table[["x", "y"]].to_numpy()
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    adjacent = (distances <= RADIUS) & (distances > 0)
    assert np.array_equal(data.obsp["spatial_connectivities"].toarray(), adjacent)

    scores, counts = sq.gr.nhood_enrichment(
        data, "cell_type", n_perms=50, seed=0, copy=True, show_progress_bar=False
    )
    assert np.array_equal(counts, pairs_by_type(adjacent, table))
    assert scores[0, 0] > 3 and scores[0, 1] < -3

    moran = sq.gr.spatial_autocorr(data, mode="moran", transformation=False, copy=True)["I"]
    for gene in data.var_names:
        values = section[list(data.obs["founder_name"]), gene].X.toarray().ravel().astype(float)
        values -= values.mean()
        expected = len(values) / adjacent.sum() * (values @ adjacent @ values) / (values @ values)
        assert moran[gene] == pytest.approx(expected, abs=1e-5)
    assert moran["left"] > 0.5


def test_squidpy_draws_the_cells_on_the_image(saved):
    matplotlib.use("agg")
    path, table, _ = saved
    data = anndata.read_h5ad(path)
    axes = sq.pl.spatial_scatter(data, color="left", return_ax=True)
    (dots,) = axes.collections
    boxes = [path.get_extents() for path in dots.get_paths()]
    centres = np.array([box.get_points().mean(axis=0) for box in boxes])
    assert centres == pytest.approx(table[["x", "y"]].to_numpy() / PIXEL * 0.1)
    assert np.array_equal(dots.get_array(), data[:, "left"].X.toarray().ravel())
    assert len(axes.images) == 1
