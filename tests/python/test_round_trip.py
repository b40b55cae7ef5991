"""An AnnData goes through a run and comes back.

The engine carries a column `tag`, the number of each row, which daughters copy. That tells each
cell's row in a way that shares nothing with the ids and clones that `to_anndata` goes by.
"""

import os
import shutil
import subprocess
import sys
import time
import tracemalloc

import anndata
import morula
import numpy as np
import pandas as pd
import projects
import pytest
from conftest import launcher, needs_mpi, needs_opencl
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")


def section(count=40, first=0, genes="abc", form=np.array, dtype=np.float32, dimensions=2):
    rng, tags = np.random.default_rng(first), np.arange(first, first + count)
    obs = pd.DataFrame(
        {
            "cell_type": pd.Categorical(np.where(tags % 2, "a", "b"), ["b", "unused", "a"]),
            "tag": tags + 0.5,
            "grade": pd.Categorical(rng.choice(["low", "high"], count), ["low", "high"], True),
            "cell_id": tags + 1000,
            "passed": tags % 3 == 0,
        },
        index=[f"cell{tag}" for tag in tags],
    )
    counts = rng.integers(0, 4, (count, len(genes))).astype(dtype)
    var = pd.DataFrame({"symbol": [gene.upper() for gene in genes]}, index=list(genes))
    data = anndata.AnnData(form(counts), obs=obs, var=var)
    data.obsm["spatial"] = rng.uniform(10, 190, (count, dimensions))
    return data


def dish(keys=None, dimensions=2, **options):
    space = {"dimensions": dimensions, "min": (0,) * dimensions, "max": (400,) * dimensions}
    keys = {"edition": 2, "space": space, "time.step": 6, "output.report": False} | (keys or {})
    sim = morula.Simulation(keys, threads=1, **{"backend": "cpu"} | options)
    for name in "ab":
        sim.type(name, division=0.012, death=0.006, dead_duration=0)
    sim.column("tag", -1)
    return sim


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def rows_by_tag(result, original):
    return pd.Index(original.obs["tag"]).get_indexer(result.obs["tag"])


def check(result, original):
    """All cells descend from the original, and some are daughters whose founders are gone."""
    rows = rows_by_tag(result, original)
    assert (rows >= 0).all() and result.obs_names.is_unique
    assert list(result.obs["founder_name"]) == list(original.obs_names[rows])
    assert np.array_equal(dense(result.X), dense(original.X)[rows])
    assert not result.obs["founder_name"].isin(result.obs_names).all()
    assert result.obs_names.isin(original.obs_names).any()
    return rows


def written(data, tmp_path):
    data.copy().write_h5ad(tmp_path / "cells.h5ad")
    return anndata.read_h5ad(tmp_path / "cells.h5ad")


@pytest.mark.parametrize(
    "form, dtype, dimensions, step",
    [
        (np.array, np.float32, 2, 6),
        (np.array, np.uint16, 3, 3),
        (sparse.csr_matrix, np.int32, 2, 6),
        (sparse.csc_array, np.float32, 3, 6),
    ],
)
def test_every_part_comes_back(tmp_path, form, dtype, dimensions, step):
    given = section(form=form, dtype=dtype, dimensions=dimensions)
    given.raw = section(genes="abcde", form=form, dtype=dtype)
    given.layers["doubled"] = given.X * 2
    given.obsm["X_pca"] = np.arange(80.0).reshape(40, 2)
    given.obsm["shares"] = pd.DataFrame({"p": np.arange(40)}, index=given.obs_names)
    given.varm["PCs"], given.varp["corr"] = np.eye(3, 2), np.eye(3)
    given.uns |= {"study": {"donor": "d1"}, "grade_colors": ["#000000", "#ffffff"]}
    sim = dish({"time.step": step}, dimensions)
    sim.cells.add(given)
    sim.run("3 h")
    first = sim.cells.to_anndata()
    for result in (first, written(first, tmp_path)):
        rows = check(result, given)
        assert result.X.dtype == dtype and sparse.issparse(result.X) == (form is not np.array)
        assert np.array_equal(dense(result.layers["doubled"]), 2 * dense(result.X))
        assert np.array_equal(dense(result.raw.X), dense(given.raw.X)[rows])
        assert list(result.raw.var_names) == list("abcde") and result.var.equals(given.var)
        assert np.array_equal(result.obsm["X_pca"], given.obsm["X_pca"][rows])
        assert np.array_equal(result.obsm["shares"]["p"], rows)
        assert np.array_equal(result.obsm["input_spatial"], given.obsm["spatial"][rows])
        assert np.array_equal(result.obsm["spatial"].T, [sim.cells[x] for x in "xyz"[:dimensions]])
        assert np.array_equal(result.varm["PCs"], np.eye(3, 2)) and "corr" in result.varp
        assert result.uns["study"] == {"donor": "d1"} and len(result.uns["grade_colors"]) == 2
        expected = given.obs.iloc[rows].set_axis(result.obs_names)
        pd.testing.assert_frame_equal(result.obs[list(expected)], expected)
        assert np.array_equal(result.obs["id"], sim.cells["id"])
        is_founder = sim.cells["id"] < 40
        assert list(result.obs_names[is_founder]) == list(given.obs_names[rows[is_founder]])
    assert type(first.X) is type(given.X)


def test_what_no_longer_holds_does_not_come_back():
    given = section()
    given.obs["x_centroid"], given.obs["y_centroid"] = given.obsm["spatial"].T
    given.obs["id"], given.obs["nhood_niche_res=0.5"] = "mine", "n"
    given.obs["id"] += given.obs_names
    given.obsp["connectivities"] = given.obsp["spatial_distances"] = sparse.eye(40, format="csr")
    given.uns["knn"] = {"connectivities_key": "connectivities"}
    given.uns |= {"grade_nhood_enrichment": {"zscore": np.eye(2)}, "moranI": pd.DataFrame()}
    sim = dish()
    sim.cells.add(given)
    sim.run("1 h")
    result = sim.cells.to_anndata()
    assert set(result.obsp) == {"spatial_connectivities", "spatial_distances"}
    assert not result.obsp["spatial_distances"].diagonal().any()
    assert not {"knn", "grade_nhood_enrichment", "moranI"} & set(result.uns)
    assert not {"x_centroid", "nhood_niche_res=0.5"} & set(result.obs)
    rows = rows_by_tag(result, given)
    assert np.array_equal(result.obs["input_x_centroid"], given.obsm["spatial"][rows, 0])
    assert list(result.obs["input_id"]) == list(given.obs["id"].iloc[rows])


def test_a_column_that_the_engine_changes_has_its_value():
    given = section(4)
    given.obs["area"], given.obs["level"] = 100, pd.Categorical([3, 1, 3, 1], [3, 1])
    given.uns["cell_type_colors"] = ["#000000"] * 3
    sim = dish({"input": {"scale": 0.5, "keep": "grade,passed,level", "column.area": "area"}})
    sim.cells.add(given)
    before = sim.cells.to_anndata()
    pd.testing.assert_frame_equal(before.obs[list(given.obs)], given.obs)
    assert "cell_type_colors" in before.uns
    sim.cells["type"], sim.cells["tag"] = ["a", "c", "b", "b"], 7
    sim.cells["diameter"], sim.cells["level"] = 2 * sim.cells["diameter"], [1, 1, 3, 3]
    after = sim.cells.to_anndata()
    assert list(after.obs["cell_type"]) == list(after.obs["type"]) == ["a", "c", "b", "b"]
    assert list(after.obs["cell_type"].cat.categories) == ["b", "unused", "a", "c"]
    assert list(after.obs["area"]) == pytest.approx([400] * 4) and (after.obs["tag"] == 7).all()
    assert list(after.obs["level"].cat.codes) == [1, 1, 0, 0]
    assert "cell_type_colors" not in after.uns


@pytest.mark.parametrize("is_later", [False, True])
def test_rows_that_the_reader_leaves_out_shift_no_others(is_later):
    given = section(90)
    given.obs["sample"], given.obs["dead"] = np.arange(90) % 3, np.arange(90) % 5 == 1
    sim = dish({"input.frame": "sample=1", "type.other.count": 3})
    if is_later:
        sim.run(steps=1)
    sim.cells.add(given)
    sim.run("3 h")
    result = sim.cells.to_anndata()
    assert result.obs["is_measured"].sum() == len(result) - 3
    rows = check(result[result.obs["type"] != "other"], given)
    assert (rows % 3 == 1).all() and (rows % 5 != 1).all()


@pytest.mark.parametrize("keys", [{}, {"input.offset": "5,0,0"}, {"input.scale": "0.5,0.25,1"}])
def test_an_image_lines_up_with_the_positions_that_it_comes_back_beside(keys):
    given = section()
    factors = {"tissue_hires_scalef": 0.1, "spot_diameter_fullres": 20.0}
    given.uns["spatial"] = {"slide": {"images": {"hires": np.eye(20)}, "scalefactors": factors}}
    given.uns["spatial_units"] = "px"
    sim = dish({"input.scale": 0.5} | keys)
    sim.cells.add(given)
    result = sim.cells.to_anndata()
    key, other = ("input_spatial", "spatial") if keys else ("spatial", "input_spatial")
    now = result.uns[key]["slide"]["scalefactors"]
    assert result.obsm[key] * now["tissue_hires_scalef"] == pytest.approx(
        given.obsm["spatial"] / 10
    )
    assert now["spot_diameter_fullres"] * now["tissue_hires_scalef"] == pytest.approx(2)
    assert other not in result.uns and "spatial_units" not in result.uns
    unaware = dish({"input.scale": 0.5})
    unaware.cells.add(result)
    with pytest.warns(morula.Notice, match="scaled or shifted again"):
        unaware.run(steps=0)
    unaware = dish({"input.scale": 0.5})
    unaware.cells.add(sim.cells.to_pandas())
    with pytest.warns(morula.Notice, match="apply to it again"):
        unaware.run(steps=0)
    again = dish()
    again.cells.add(result)
    assert np.array_equal(again.cells["x"], sim.cells["x"])
    assert np.array_equal(again.cells.to_anndata().obsm[key], result.obsm[key])


@pytest.mark.parametrize("form, filler", [(np.array, np.nan), (sparse.csr_matrix, 0)])
def test_several_anndatas_and_cells_of_none(tmp_path, form, filler):
    one, two = section(form=form), section(first=100, genes="dcb", form=form)
    two.obs_names = one.obs_names
    one.var["mean"], two.var["mean"], one.uns["donor"], two.uns["donor"] = 1.0, 2.0, "p", "q"
    one.layers["own"], two.obs["late"] = one.X, 1
    one.varm["PCs"] = np.eye(3)
    sim = dish()
    sim.cells.add(one)
    sim.at("30 min", lambda: sim.cells.add({"x": [300, 330], "y": 300, "type": "T"}))
    sim.at("1 h", lambda: sim.cells.add(two))
    sim.run("2 h")
    with pytest.warns(morula.Notice) as notices:
        result = sim.cells.to_anndata()
    said = " ".join(str(notice.message) for notice in notices)
    assert all(part in said for part in ("different genes", "2 of", "donor", "PCs", "layers"))
    assert "False under 'passed'" in said
    result = written(result, tmp_path)
    assert list(result.var_names) == list("abcd") and result.obs_names.is_unique
    assert list(result.var["symbol"]) == list("ABCD") and {"mean-0", "mean-1"} <= set(result.var)
    expected = pd.DataFrame(filler, index=range(len(result)), columns=list("abcd"), dtype=float)
    for number, given in enumerate((one, two)):
        rows = rows_by_tag(result, given)
        expected.loc[rows >= 0, list(given.var_names)] = dense(given.X)[rows[rows >= 0]]
        assert np.array_equal(result.obs["anndata_number"] == number, rows >= 0)
        assert set(result.var_names[result.var[f"measured_in_{number}"]]) == set(given.var_names)
    assert np.array_equal(dense(result.X), expected, equal_nan=True)
    assert result.X.dtype == np.float32 and sparse.issparse(result.X) == (filler == 0)
    strangers = result.obs[~result.obs["is_measured"]]
    assert list(strangers["cell_type"]) == ["T", "T"] and not strangers["passed"].any()
    assert strangers["cell_id"].isna().all() and (strangers["anndata_number"] == -1).all()
    assert (result.obs["cell_id"].dtype, result.obs["passed"].dtype) == (float, bool)
    assert list(strangers.index) == list(strangers["id"].astype(str))
    # The names that clash stay with the first AnnData, even where its cell has died.
    assert (result.obs["anndata_number"][result.obs_names.isin(one.obs_names)] == 0).all()
    again = dish()
    again.cells.add(result)
    assert np.array_equal(again.cells.to_anndata().obs["is_measured"], result.obs["is_measured"])


@pytest.mark.parametrize("kind", ["plain", "view", "backed", "backed view"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
def test_nothing_is_shared_with_the_user(tmp_path, kind, form):
    whole = section(60, form=form)
    whole.uns["notes"] = {"list": [1]}
    whole.write_h5ad(tmp_path / "whole.h5ad")
    given = anndata.read_h5ad(tmp_path / "whole.h5ad", "r") if "backed" in kind else whole
    given, expected = (
        (given[10:50], whole[10:50].copy()) if "view" in kind else (given, whole.copy())
    )
    sim = dish()
    sim.cells.add(given)
    assert given.shape == expected.shape and given.X.shape == expected.shape
    whole.X *= 0
    whole.obs["grade"] = "low"
    sim.run("3 h")
    spoilt = sim.cells.to_anndata()
    spoilt.X *= 0
    spoilt.uns["notes"]["list"][0], spoilt.var["symbol"] = 2, "?"
    result = sim.cells.to_anndata()
    assert list(result.obs["grade"]) == list(expected.obs["grade"].iloc[check(result, expected)])
    assert result.uns["notes"]["list"][0] == 1 and result.var.equals(expected.var)


def test_a_sparse_matrix_stays_sparse():
    count, genes = 5000, 20_000
    given = anndata.AnnData(sparse.eye(count, genes, dtype=np.float32, format="csr"))
    given.obsm["spatial"] = 20.0 * np.transpose(np.divmod(np.arange(count), 70))
    sim = morula.Simulation({"edition": 2}, threads=1, backend="cpu")
    sim.cells.add({"x": -20.0 * np.arange(1, 1001), "y": 0})
    tracemalloc.start()
    try:
        sim.cells.add(given)
        result = sim.cells.to_anndata()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(result.X.indices, np.arange(count)) and peak < count * genes / 4


def test_a_second_round_trip(tmp_path):
    given = section()
    given.obs_names.name, given.obs["sample"], given.obs["score"] = "barcode", "s", np.arange(40.0)
    first = dish()
    first.cells.add(given)
    first.run("3 h")
    between = written(first.cells.to_anndata(), tmp_path)
    second = dish(seed=2)
    second.column("score")
    second.cells.add(between)
    second.run("3 h")
    second.cells["type"] = "b"
    result = written(second.cells.to_anndata(), tmp_path)
    rows = rows_by_tag(result, given)
    assert np.array_equal(result.X, given.X[rows]) and np.array_equal(second.cells["score"], rows)
    assert np.array_equal(between[list(result.obs["founder_name"])].obs["tag"], result.obs["tag"])
    assert set(result.obs) == set(between.obs) and (result.obs["cell_type"] == "b").all()
    assert result.obs_names.is_unique and result.obs_names.name == "barcode"
    assert np.array_equal(result.obsm["input_spatial"], given.obsm["spatial"][rows])


@pytest.mark.parametrize("minutes", [0, 180])
def test_a_series_of_the_result_goes_to_its_cells_though_the_names_look_like_ids(tmp_path, minutes):
    given = section()
    given.obs_names = np.random.default_rng(0).permutation(40).astype(str)
    sim = dish()
    sim.column("c")
    sim.cells.add(given)
    sim.run(minutes)
    result = sim.cells.to_anndata()
    for values in (
        result.obs["tag"],
        result.obs["tag"][::-1],
        written(result, tmp_path).obs["tag"],
    ):
        sim.cells["c"] = 0
        sim.cells["c"] = values
        assert np.array_equal(sim.cells["c"], sim.cells["tag"])
    stranger = dish()
    stranger.cells.add({"x": np.arange(len(result)), "y": 0})
    with pytest.raises(morula.Error, match="its names are not those of the cells"):
        stranger.cells["tag"] = result.obs["tag"]


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    one, two = section(), section(first=100)

    def described(**options):
        sim = dish(**options)
        sim.cells.add(one)
        sim.at("30 min", lambda: sim.cells.add(two))
        return sim

    whole = described()
    whole.run("1 h")
    folder = whole.checkpoint(tmp_path / "kept")
    whole.run("2 h")
    expected = whole.cells.to_anndata()
    for sim, lacking in (
        (described(resume=folder), [two]),
        (dish(resume=folder), [two, one]),
    ):
        sim.run("2 h")
        with pytest.warns(morula.Notice, match="an AnnData that this run does not hold"):
            sim.cells.to_anndata()
        result = sim.cells.to_anndata(*lacking)
        assert result.obs.equals(expected.obs) and np.array_equal(result.X, expected.X)


def test_a_folder_gives_the_rows_of_the_original(tmp_path):
    given = section()
    sim = dish({"snapshot.every": 20}, out=tmp_path)
    sim.cells.add(given)
    sim.run("4 h")
    run = morula.load(tmp_path)
    assert list(run.cells.to_anndata(given).obs_names) == list(sim.cells.to_anndata().obs_names)
    given.X = np.log1p(given.X)
    for cells in (run.cells, run.snapshots[1].cells):
        check(cells.to_anndata(given), given)
    with pytest.warns(morula.Notice, match="give it again"):
        assert run.cells.to_anndata().X is None
    for other in (given[::-1], section(first=1)):
        with pytest.raises(morula.Error, match="no record of this AnnData"):
            run.cells.to_anndata(other)
    with pytest.raises(morula.Error, match="this str is none of them"):
        run.cells.to_anndata("section.h5ad")
    record = tmp_path / "founders.jsonl"
    record.write_bytes(record.read_bytes()[:100] + b"\n")
    with pytest.raises(morula.Error, match="cannot read the run's founders.jsonl"):
        morula.load(tmp_path).cells.to_anndata(given)
    dish({"type.a.count": 40}, out=tmp_path, force=True).run(steps=1)
    with pytest.raises(morula.Error, match="no record of this AnnData"):
        morula.load(tmp_path).cells.to_anndata(given)


def test_a_selection_of_a_runs_cells_has_its_rows_and_contacts(tmp_path):
    given = section(150)
    sim = dish(out=tmp_path)
    sim.cells.add(given)
    sim.run("3 h")
    cells = morula.load(tmp_path).cells
    whole, chosen = cells.to_anndata(given), cells[cells["x"] > 80].sort_values("y")
    part = chosen.to_anndata(given)
    check(part, given)
    wanted = whole[part.obs_names].obsp["spatial_distances"]
    assert list(part.obs["id"]) == list(chosen["id"]) and wanted.nnz == 2 * len(chosen.contacts())
    assert wanted.nnz and np.array_equal(dense(part.obsp["spatial_distances"]), dense(wanted))
    for spoilt in (cells[["x", "y"]], pd.concat([cells, cells]), cells.iloc[[0, 0]]):
        with pytest.raises(morula.Error, match="a selection of the cells of one run"):
            spoilt.to_anndata(given)


def await_snapshots(folder, count):
    """Another thread writes the snapshots of a run, and lists each when it is whole."""
    deadline = time.monotonic() + 120
    while len(found := morula.load(folder).snapshots) < count and time.monotonic() < deadline:
        time.sleep(0.01)
    return found


def test_the_snapshots_of_a_run_that_never_ends_have_their_rows(tmp_path):
    one, two = section(), section(first=100)

    def described(**options):
        sim = dish({"snapshot.every": 10, "checkpoint.every": 25}, **options)
        sim.cells.add(one)
        sim.at("30 min", lambda: sim.cells.add(two))
        return sim

    # A kill leaves the folder as it is at that moment, which a copy does too.
    sim, killed = described(out=tmp_path / "out"), tmp_path / "killed"

    def copy_folder():
        await_snapshots(tmp_path / "out", 5)
        shutil.copytree(tmp_path / "out", killed)

    sim.at("4.5 h", copy_folder)
    sim.run("5 h")
    with open(killed / "founders.jsonl", "a") as record:
        record.write('{"id": "half a li')

    def check_snapshots(count):
        snapshots, both = await_snapshots(killed, count), anndata.concat([one, two])
        assert len(snapshots) == count
        for snapshot in snapshots[2:]:
            check(snapshot.cells.to_anndata(one, two), both)
        assert snapshots[0].cells.to_anndata(one, two).shape == one.shape

    check_snapshots(5)
    sim.close()
    resumed = described(out=killed, resume=killed)
    resumed.at("6.5 h", lambda: check_snapshots(7))
    resumed.run(until="7 h")


def test_the_genes_outlast_the_cells_that_had_them():
    sim = dish()
    sim.cells.add(section())
    sim.cells.add({"x": [300], "y": 300, "type": "T"})
    before = sim.cells.to_anndata()
    sim.behaviour(lambda cells, dt: cells.remove(cells["tag"] >= 0))
    sim.run(steps=1)
    after = sim.cells.to_anndata()
    assert after.shape == (1, 3) and after[after.obs["is_measured"]].shape == (0, 3)
    assert list(after.obs) == list(before.obs) and set(after.obsm) == set(before.obsm)


def test_labels_and_sizes_that_are_changed_between_runs_are_never_lost():
    given = section(4)
    given.obs["area"] = 100.0
    first = dish({"input.column.area": "area"})
    first.cells.add(given)

    def again(keys=None, without=(), **columns):
        between = first.cells.to_anndata()
        between.obs = between.obs.assign(**columns).drop(columns=list(without))
        sim = dish(keys)
        sim.cells.add(between)
        return sim.cells.to_anndata().obs

    obs = again({"input.column.type": "leiden"}, leiden=list("0011"))
    assert list(obs["type"]) == list("0011") and list(obs["cell_type"]) == list("baba")
    for change in ({"cell_type": "new"}, {"type": "new"}, {"area": 50.0}):
        with pytest.raises(morula.Error, match="now differ in 4 cells"):
            again(**change)
    obs = again(without=["type", "diameter"], cell_type="new", area=25 * np.pi)
    assert set(obs["type"]) == set(obs["cell_type"]) == {"new"}
    assert list(obs["diameter"]) == pytest.approx([10] * 4)
    obs = again({"input.column.type": "cell_type"}, cell_type="new")
    assert set(obs["type"]) == {"new"} and list(obs["input_type"]) == list("baba")
    obs = again({"input.column.type": "type"}, cell_type="new")
    assert list(obs["type"]) == list("baba") and set(obs["cell_type"]) == {"new"}


def test_without_cells_the_genes_remain():
    sim = dish()
    sim.cells.add(section())
    sim.behaviour(lambda cells, dt: cells.remove(cells["id"] >= 0))
    sim.run(steps=1)
    assert sim.cells.to_anndata().shape == (0, 3)


def test_a_project_leaves_out_the_rows_of_types_that_it_lacks(tmp_path):
    given = section()
    types = {"a": projects.cycling(0.02) | {"/custom_data/tag": 0}}
    given.obs["custom:tag"] = given.obs.pop("tag")
    sim = morula.Simulation(project=projects.write(tmp_path, types=types), threads=1)
    sim.cells.add(given)
    sim.run(60)
    result = sim.cells.to_anndata()
    rows = result.obs["custom_tag"].to_numpy().astype(int)
    assert len(rows) > 20 and set(rows) == set(range(1, 40, 2))
    assert np.array_equal(result.X, given.X[rows]) and (result.obs["cell_type"] == "a").all()


@pytest.fixture
def project(tmp_path):
    path = projects.write(tmp_path, types={name: {"/custom_data/tag": 0} for name in "ab"})
    return lambda keys=None, **options: morula.Simulation(keys, project=path, threads=1, **options)


def test_a_project_heeds_what_its_first_table_says_of_itself(project, tmp_path):
    given = section()
    given.obsm["spatial"] /= 4
    places = given.obsm["spatial"].copy()

    def positions(table, keys=None):
        sim = project(keys)
        sim.cells.add(table)
        return np.c_[sim.cells["x"], sim.cells["y"]]

    frame = pd.DataFrame(places / 1000, columns=["x", "y"]).assign(type="a")
    headed = frame.rename(columns={"x": "X (mm)", "y": "Y (mm)"})
    frame.to_csv(tmp_path / "cells.csv", index=False)
    assert positions(tmp_path / "cells.csv", {"input.scale": 1000}) == pytest.approx(places)
    frame.attrs["units"] = "mm"
    assert positions(frame) == pytest.approx(places) and positions(headed) == pytest.approx(places)

    given.obsm["spatial"] *= 2
    given.obs[["CenterX_global_px", "CenterY_global_px"]] = given.obsm["spatial"]
    given.obs["sample"], given.obs["volume"] = np.arange(40) // 20, 16000.0
    given.obs["Dead"], given.obs["custom:tag"] = np.arange(40) == 20, given.obs.pop("tag")
    with pytest.raises(morula.Error, match="is in pixels"):
        positions(given)
    with pytest.raises(morula.Error, match="holds several frames"):
        positions(given, {"input.scale": 0.5})
    keys = {"input.scale": 0.5, "input.frame": "sample=1"}
    sim = project(keys, out=tmp_path / "out")
    sim.cells.add(given)
    result = sim.cells.to_anndata()
    assert list(result.obs_names) == list(given.obs_names[20:])
    assert list(sim.cells["dead"]) == [1] + [0] * 19
    assert np.array_equal(result.obs["custom_tag"], given.obs["custom:tag"][20:])
    assert result.obsm["spatial"] == pytest.approx(places[20:])
    assert sim.cells["volume"] == pytest.approx(2000)
    sim.run(1)
    for resumed in (project(keys, resume=sim.checkpoint()), project(resume=sim.checkpoint())):
        assert list(resumed.cells.to_anndata(given).obs_names) == list(result.obs_names)


def test_a_project_goes_on_from_the_state_of_a_result(project, tmp_path):
    given = section(4)
    given.obs["custom:tag"] = given.obs.pop("tag")
    first = project()
    first.cells.add(given)
    first.cells["dead"], first.cells["damage"] = [0, 1, 0, 0], [0, 0, 7, 0]
    first.run(6)
    for table in (first.cells.to_pandas(), written(first.cells.to_anndata(), tmp_path)):
        second = project({"input.scale": 0.5})
        second.cells.add(table)
        with pytest.warns(morula.Notice, match="how its 1 dead cells died"):
            second.run(steps=0)
        for name in ("x", "dead", "damage", "volume", "custom_tag", "time_in_phase"):
            assert second.cells[name] == pytest.approx(first.cells[name]), name
    assert np.array_equal(second.cells.to_anndata().X, given.X)
    edited, table = project(), first.cells.to_pandas()
    table["custom:tag"], table["volume"] = 9, 1000.0
    edited.cells.add(table)
    assert (edited.cells["custom_tag"] == 9).all() and edited.cells["volume"] == pytest.approx(1000)


@needs_opencl
def test_resident_cells_have_their_rows(tmp_path):
    given = section()
    sim = dish(backend="opencl", out=tmp_path)
    sim.run(steps=1)
    sim.cells.add(given)
    sim.run("3 h")
    check(sim.cells.to_anndata(), given)
    assert morula.load(tmp_path).record["work"]["resident_steps"] >= 30


@needs_mpi
def test_every_rank_has_the_rows_of_all_cells(tmp_path):
    paths = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        [*launcher(2), sys.executable, __file__], cwd=tmp_path, env=paths, check=True, timeout=200
    )
    check(morula.load(tmp_path / "out").snapshots[1].cells.to_anndata(section()), section())


if __name__ == "__main__":
    shared = dish({"snapshot.every": 20}, out="out")
    shared.cells.add(section())
    shared.run("3 h")
    check(shared.cells.to_anndata(), section())
