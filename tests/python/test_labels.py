"""Whatever carries names, ids, an index, a mask or a unit is read by them, or refused."""

import sys
import warnings

import morula
import numpy as np
import pandas as pd
import pytest
from conftest import box

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
DISH = box(200, 200, 0) | {"space.dimensions": 2, "time.step": 6, "output.report": False}
CRAWLERS = (
    "time.step = 6\n[type.a]\ndiameter = 20\nspeed = 1\npersistence = 30\ndead_duration = 600\n"
)
ONE = {"x": [150.0], "y": 150.0, "type": "a"}
TWO_FRAMES = pd.DataFrame({"frame": [0, 0, 1, 1], "x": [10, 40, 11, 41], "y": [10, 10, 10, 11]})


def with_cells(table, keys=None, later=False):
    sim = morula.Simulation(keys, threads=1)
    if later:
        sim.cells.add({"x": [0], "y": [0]})
        sim.run(steps=0)
    sim.cells.add(table)
    return sim.cells.to_pandas().iloc[int(later) :]


def annotated(places, obs=None, uns=None, names=None):
    anndata = pytest.importorskip("anndata")
    names = pd.Index(names or [f"c{row}" for row in range(len(places))])
    spatial = places.set_axis(names) if isinstance(places, pd.DataFrame) else np.array(places)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata warns of names that repeat.
        obs = pd.DataFrame(obs, index=names)
        return anndata.AnnData(obs=obs, obsm={"spatial": spatial}, uns=uns)


@pytest.mark.parametrize("before", ["nothing", "a table", "a field", "input.agents"])
def test_any_table_before_the_run_is_read_with_the_config(save, before):
    first = save("x,y,type\n150,150,a\n")
    named = f"input.agents = {first}\n" if before == "input.agents" else ""
    sim = morula.Simulation(DISH, config=save(named + CRAWLERS, "run.ini"), threads=1)
    if before == "a table":
        sim.cells.add(ONE)
    if before == "a field":
        sim.field("drug", diffusion=1, spacing=50).fill(1)
    rows = "x,y,type,fixed,dead,migration speed\n20,20,a,1,0,\n60,60,a,0,0,0\n100,20,a,0,1,\n"
    sim.cells.add(save(rows + "20,100,a,0,0,\n", "more.csv"))
    sim.run("1 h")
    assert len(sim.cells) == 4 + (before in ("a table", "input.agents"))
    cells = sim.cells.to_pandas().iloc[-4:]
    assert cells["x"].tolist()[:3] == [20, 60, 100] and cells["x"].iloc[3] != 20
    # The body has lost a tenth of its volume.
    assert cells["diameter"].tolist() == pytest.approx([20, 20, 20 * 0.9 ** (1 / 3), 20])
    assert (cells["dead"] > 0).tolist() == [False, False, True, False]


def test_a_table_during_the_run_is_read_with_the_config(save):
    config = save("input.scale = 0.5\ninput.keep = tag\ninput.frame = 1\n" + CRAWLERS, "run.ini")
    sim = morula.Simulation(DISH, config=config, threads=1)
    sim.cells.add(ONE | {"fixed": 1, "tag": "first", "frame": 1})
    sim.run(steps=1)
    sim.cells.add(TWO_FRAMES.assign(x=[0, 0, 40, 300], type="a", fixed=True, tag=list("pqrs")))
    sim.cells.add({"x (um)": [100], "y (um)": [180], "type": "a", "dead": True})
    sim.run(steps=1)
    assert sim.cells["x"].tolist() == [75, 20, 150, 100]
    assert sim.cells["tag"].tolist() == ["first", "r", "s", ""]
    assert (sim.cells["diameter"][:3] == 20).all() and sim.cells["dead"][3] > 0


@pytest.mark.parametrize(
    "columns, said",
    [
        ({"fixed": [0, 1]}, "line 3: column 'fixed' would override"),
        ({"apoptosis": [0, -1]}, "line 3: column 'apoptosis' holds '-1'"),
        ({"diameter": [5, "wide"]}, "line 3: column 'diameter'"),
        ({"frame": [1, 2]}, "several frames"),
    ],
)
def test_a_refused_table_adds_no_cell(columns, said):
    sim = morula.Simulation(DISH, threads=1)
    sim.cells.add(ONE | {"apoptosis": np.nan})
    sim.run(steps=1)
    with pytest.raises(morula.Error, match=f"^the table of cells.*{said}"):
        sim.cells.add({"x": [1, 2], "y": 1} | columns)
    sim.cells.add({"x": [7], "y": 7, "fixed": 0})
    sim.run(steps=1)
    assert sim.cells["id"].tolist() == [0, 1] and sim.cells["x"].tolist() == [150, 7]


def test_a_refused_second_table_leaves_the_first():
    sim = morula.Simulation(DISH, threads=1)
    sim.cells.add(ONE)
    with pytest.raises(morula.Error, match="attack nobody"):
        sim.cells.add(ONE | {"attack nobody": 1})
        sim.run(steps=1)
    assert len(sim.cells) == 1 and "attack nobody" not in sim.cells.columns


def test_a_run_with_the_columns_of_a_second_table_resumes(tmp_path):
    def described(**options):
        sim = morula.Simulation(DISH | {"type.a.speed": 1}, threads=1, **options)
        sim.cells.add(ONE)
        sim.cells.add({"x": [20, 60], "y": 20, "type": "a", "fixed": [1, 0]})
        return sim

    whole = described()
    whole.run(steps=2)
    resumed = described(resume=whole.checkpoint(tmp_path / "kept"))
    for sim in (whole, resumed):
        sim.run(steps=2)
    assert resumed.cells.to_pandas().equals(whole.cells.to_pandas())
    assert resumed.cells["x"][1] == 20


def test_a_table_that_follows_a_field_has_the_input_keys(tmp_path):
    def described(**options):
        sim = morula.Simulation(DISH | {"input.scale": 0.5, "input.keep": "tag"}, **options)
        sim.field("drug", diffusion=1, spacing=50).fill(1)
        sim.cells.add({"x (px)": [40], "y (px)": 10, "tag": "007"})
        return sim

    sim = described(threads=1)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        sim.run(steps=1)
    assert not [notice for notice in notices if "input." in str(notice.message)]
    sim = described(threads=1, resume=sim.checkpoint(tmp_path / "kept"))
    sim.run(steps=1)
    sim.cells.add({"x (px)": [300], "y (px)": 10, "tag": "b"})
    assert sim.cells["x"].tolist() == [20, 150] and sim.cells["tag"].tolist() == ["007", "b"]
    with pytest.warns(morula.Notice, match=r"input\.scale has no effect, as no table"):
        morula.Simulation({"input.scale": 0.5}, threads=1).run(steps=1)


def test_a_runs_own_cells_are_not_scaled_again():
    sim = morula.Simulation({"input.scale": 0.5, "input.offset": "1,0,0"}, threads=1)
    sim.cells.add({"x": [40], "y": 0, "diameter": 30})
    sim.run(steps=0)
    own, data = sim.cells.to_pandas(), sim.cells.to_anndata()
    sim.cells.add(pd.concat([own, own.assign(x=90)]))
    sim.cells.add(data)
    with pytest.warns(morula.Notice) as notices:
        sim.cells.add({"x": [100], "y": 0, "diameter": 30})
    assert [str(notice.message).split()[4] for notice in notices] == ["input.scale", "input.offset"]
    assert sim.cells["x"].tolist() == [21, 21, 90, 21, 51] and (sim.cells["diameter"] == 15).all()


def test_a_column_that_was_kept_as_numbers_refuses_an_id():
    sim = morula.Simulation({"input.keep": "tag"}, threads=1)
    sim.cells.add(ONE | {"tag": 1})
    sim.run(steps=0)
    with pytest.raises(morula.Error, match="lose digits of '12345678901234567891'"):
        sim.cells.add(ONE | {"tag": "12345678901234567891"})
    with pytest.raises(morula.Error, match="'tag' has no value"):
        sim.cells.add(ONE | {"tag": np.nan})


def test_idle_columns_draw_a_notice():
    with pytest.warns(morula.Notice) as notices:
        with_cells(ONE | {"colour": "red", "smell": 1, "cell size": 3})
    said = "\n".join(str(notice.message) for notice in notices)
    assert "each of the columns 'colour', 'smell' has no effect, as nothing reads it" in said
    assert "the column 'cell size' has no effect, as it is not read, so cells have" in said


def test_rules_keep_their_names_whatever_the_encoding():
    sim = morula.Simulation({"input.encoding": "Shift_JIS"}, threads=1)
    sim.type("é", dead_duration=0)
    sim.rule("é", "volume", "increases", "apoptosis", to=1e9, half=1, power=1)
    sim.cells.add({"x": [0, 50], "y": 0, "type": ["é", "b"]})
    sim.run(steps=2)
    assert sim.cells["type"].tolist() == ["b"]


def test_a_count_adds_to_the_first_table():
    assert len(with_cells(ONE, DISH | {"type.a.count": 100})) == 101


@pytest.mark.parametrize("later", [False, True])
def test_messages_name_no_temporary_file(later):
    with pytest.warns(morula.Notice) as notices:
        with_cells(ONE | {"colour": "red", "z": 4}, DISH, later)
    with pytest.raises(morula.Error) as refusal:
        with_cells({"p": [1], "q": [1]}, DISH, later)
    for message in [str(refusal.value), *(str(notice.message) for notice in notices)]:
        assert message.startswith("the table of cells") and ".csv" not in message


@pytest.mark.parametrize("later", [False, True])
def test_a_named_index_is_a_column(later):
    with pytest.raises(morula.Error, match="several frames"):
        with_cells(TWO_FRAMES.set_index("frame"), later=later)
    with pytest.raises(morula.Error, match="start again"):
        with_cells(TWO_FRAMES[["x", "y"]].set_axis(pd.Index([1, 2, 1, 2], name="id")), later=later)
    table = pd.DataFrame({"type": ["p", "q"], "x": [1, 2], "y": [3, 4]})
    for index in (table.set_index(["type", "x"]), table.set_index("type", drop=False)):
        assert with_cells(index, later=later)[list(table)].values.tolist() == table.values.tolist()
    with pytest.raises(morula.Error, match="index and their column 'x' differ"):
        with_cells(table.rename_axis("x"), later=later)


@pytest.mark.parametrize("later", [False, True])
def test_the_types_of_pandas_are_read(later):
    sim = morula.Simulation({"input.encoding": "Shift_JIS"}, threads=1)
    sim.column("n", dtype=int)
    sim.column("on")
    if later:
        sim.run(steps=0)
    table = pd.DataFrame({"x": [0.1, 2], "y": 1, "type": ["é", "b"], "n": 3, "on": [True, False]})
    sim.cells.add(table.astype({"x": "Float32", "type": "category", "n": "Int64", "on": "boolean"}))
    assert sim.cells["x"][0] == float(np.float32(0.1)) and sim.cells["type"].tolist() == ["é", "b"]
    assert sim.cells["n"].tolist() == [3, 3] and sim.cells["on"].tolist() == [1, 0]
    for column in (np.ma.masked_equal([1, 9], 9), pd.array([1, None]), pd.to_timedelta([1, 2])):
        for name in ("x", "on"):
            with pytest.raises(morula.Error, match=f"column '{name}'"):
                sim.cells.add({"x": [1, 2], "y": 1} | {name: column})
                sim.run(steps=0)


def test_a_frames_attrs_give_its_unit():
    table = pd.DataFrame({"x": [0.5], "y": [0.25]})
    table.attrs["units"] = "mm"
    assert with_cells(table)["x"].tolist() == [500]


PLACES = [[400.0, 200.0], [440.0, 260.0]]
X, Y = np.transpose(PLACES)
MCMICRO = {"CellID": [1, 2], "X_centroid": X, "Y_centroid": Y, "Area": 100 * np.pi}


@pytest.mark.parametrize(
    "places, obs, uns",
    [
        (PLACES, MCMICRO, None),
        (PLACES, {"CenterX_global_px": X + 7, "CenterY_global_px": 900 - Y}, None),
        (PLACES, {"pxl_col_in_fullres": X, "pxl_row_in_fullres": Y}, None),
        (pd.DataFrame({"y_px": Y, "x_px": X}), None, None),
        (PLACES, None, {"spatial_unit": "pixel"}),
        (PLACES, None, {"spatial": {"units": "px"}}),
        (PLACES, None, {"pixel_size": 0.5}),
        (PLACES, None, {"pixel_size": np.array([0.5, 0.5])}),
        (PLACES, None, {"spatial_units": ["px", "px"]}),
        (PLACES, None, {"spatial": {"a": {"scalefactors": {"tissue_hires_scalef": 0.2}}}}),
    ],
)
def test_an_anndata_in_pixels_needs_a_scale(places, obs, uns):
    with pytest.raises(morula.Error, match=r"input\.scale"):
        with_cells(annotated(places, obs, uns))
    cells = with_cells(annotated(places, obs, uns), {"input.scale": 0.5})
    assert cells[["x", "y"]].values.tolist() == [[200, 100], [220, 130]]


@pytest.mark.parametrize(
    "obs, uns, factor",
    [
        ({"x_slide_mm": X, "y_slide_mm": Y}, None, 1000),
        (None, {"units": {"spatial": "mm"}}, 1000),
        (None, {"unit": "counts"}, 1),
        (None, {"spatial_unit": "µm", "pixel_size": 0.2}, 1),
        (MCMICRO | {"X_centroid": 2 * X, "Y_centroid": 2 * Y}, None, 1),  # They were converted.
    ],
)
def test_an_anndatas_unit_is_heeded(obs, uns, factor):
    assert with_cells(annotated(PLACES, obs, uns))["x"].tolist() == list(factor * X)


def test_an_anndata_from_an_image_without_a_unit_draws_a_notice():
    with pytest.warns(morula.Notice, match=r"'MajorAxisLength'.*input\.scale"):
        with_cells(annotated(PLACES, {"MajorAxisLength": [20, 20]}))


@pytest.mark.parametrize(
    "names", ["y x", "Y X", "center_y center_x", "row col", "posY posX", "centroid-0 centroid-1"]
)
def test_an_anndatas_axes_go_by_name(names):
    places = pd.DataFrame(np.fliplr(PLACES), columns=names.split())
    assert with_cells(annotated(places))[["x", "y"]].values.tolist() == PLACES


@pytest.mark.parametrize("uns", [{"spatial_axes": ["y", "x"]}, {"spatial": {"axes": "YX"}}])
def test_an_anndatas_axes_may_be_named_in_uns(uns):
    assert with_cells(annotated(np.fliplr(PLACES), uns=uns))[["x", "y"]].values.tolist() == PLACES


def test_doubtful_marks_of_samples_draw_a_notice():
    with pytest.warns(morula.Notice, match="'batch' holds several values"):
        with_cells(annotated(PLACES, {"batch": ["p", "q"]}))
    assert (
        with_cells(annotated(PLACES, {"batch": ["p", "q"]}), {"input.frame": "batch=q"}).size == 6
    )
    with pytest.warns(morula.Notice, match="several samples"):
        with_cells(annotated(2 * PLACES, names=["a-1", "b-1", "a-2", "b-2"]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with_cells(annotated(2 * PLACES, names=["a-1", "a-2", "a-3", "a-4"]))


def test_an_anndatas_axes_without_names_go_by_position():
    for names in ([0, 1], ["spatial1", "spatial2"]):
        assert with_cells(annotated(pd.DataFrame(PLACES, columns=names)))["x"].tolist() == list(X)
    with pytest.raises(morula.Error, match="name one each x and y"):
        with_cells(annotated(pd.DataFrame(PLACES, columns=["z", "x"])))


@pytest.mark.parametrize("name", ["region", "batch", "fov"])
def test_an_anndatas_samples_are_not_stacked(name):
    places, obs = TWO_FRAMES[["x", "y"]].to_numpy(), {name: pd.Categorical(list("ppqq"))}
    with pytest.raises(morula.Error, match=f"{name}.*several frames"):
        with_cells(annotated(places, obs))
    for choice in ("q", f"{name}=q"):
        assert with_cells(annotated(places, obs), {"input.frame": choice})["x"].tolist() == [11, 41]
    assert len(with_cells(annotated(places, obs), {"input.column.frame": "none"})) == 4
    side_by_side = places + [[0, 0], [0, 0], [100, 0], [100, 0]]
    assert len(with_cells(annotated(side_by_side, obs))) == 4


def test_an_anndatas_other_marks_of_samples_are_heeded():
    places, parts = TWO_FRAMES[["x", "y"]].to_numpy(), {"part": list("ppqq")}
    for marks in (
        {"names": list("abab")},
        {"obs": {"instance_id": [1, 2, 1, 2]}},
        {"obs": parts, "uns": {"spatialdata_attrs": {"region_key": "part"}}},
        {"obs": parts, "uns": {"spatial": {"p": {}, "q": {}}}},
    ):
        with pytest.raises(morula.Error, match=r"input\.frame"):
            with_cells(annotated(places, **marks))
    nested = [[0, 0], [200, 200], [90, 90], [110, 110]]
    assert len(with_cells(annotated(nested, {"region": list("ppqq")}))) == 4


@pytest.fixture
def sim():
    sim = morula.Simulation(DISH, threads=1)
    sim.field("drug", diffusion=1, spacing=100)
    sim.column("mark")
    sim.column("age", unit="min")
    return sim


def test_a_series_goes_by_id(sim):
    sim.cells.add({"x": [99, 70, 10, 40], "y": 5})
    sim.behaviour(lambda cells, dt: cells.remove(cells["id"] == 0))
    sim.run(steps=1)
    by_id = sim.cells.to_pandas().set_index("id")["x"].sort_values()
    as_texts = by_id.rename(str).rename_axis(None)
    for values in (by_id, by_id.rename_axis(None), as_texts, sim.cells.to_pandas()["x"]):
        sim.cells["mark"] = 0
        sim.cells["mark"] = values
        assert sim.cells["mark"].tolist() == [70, 10, 40]
    shuffled_rows = sim.cells.to_pandas()["x"].sort_values()
    for values in (by_id.reset_index(drop=True).rename_axis("id"), by_id.iloc[:2], shuffled_rows):
        with pytest.raises(morula.Error, match="index"):
            sim.cells["mark"] = values


@pytest.mark.parametrize("index", [[2, 0, 1], [3, 5, 9], list("rpq")])
def test_a_series_goes_by_the_index_of_the_table_that_was_added(sim, index):
    table = pd.DataFrame({"x": [70, 10, 40], "y": 5}, index=index)
    sim.cells.add(table)
    sim.cells["mark"] = table["x"]
    assert sim.cells["mark"].tolist() == [70, 10, 40]
    if isinstance(index[0], str):
        sim.cells["mark"] = -table["x"].sort_index()
        assert sim.cells["mark"].tolist() == [-70, -10, -40]


@pytest.mark.parametrize("rows", [[2, 0, 1], [9, 3, 5], [1, 0, 1]])
def test_a_series_with_the_tables_labels_in_another_order_never_goes_by_position(sim, rows):
    table = pd.DataFrame({"x": [70, 10, 40], "y": 5}, index=rows)
    sim.cells.add(table)
    if rows == [9, 3, 5]:
        sim.cells["mark"] = table["x"].sort_index()
        assert sim.cells["mark"].tolist() == [70, 10, 40]
    else:
        with pytest.raises(morula.Error, match="these labels in another order"):
            sim.cells["mark"] = table["x"].sort_index()
    with pytest.raises(morula.Error, match="cannot tell from this index"):
        sim.cells["mark"] = pd.Series([1, 2, 3], index=[0, 4, 6])
    sim.cells["mark"] = -sim.cells.to_pandas()["x"]
    assert sim.cells["mark"].tolist() == [-70, -10, -40]


@pytest.mark.parametrize("lost", [-1, 0])
def test_a_tables_labels_lapse_when_the_cells_change(sim, lost):
    table = pd.DataFrame({"x": [70, 10, 40], "y": 5}, index=list("pqr"))
    sim.cells.add(table)
    sim.behaviour(lambda cells, dt: cells.remove(cells["id"] == lost))
    sim.schedule(0, "type.cell.add", 1)
    sim.run(steps=1)
    with pytest.raises(morula.Error, match="has gained or lost cells"):
        sim.cells["mark"] = table["x"]


def test_a_series_whose_labels_name_no_cell_goes_by_position(sim):
    sim.cells.add({"x": [70, 10, 40], "y": 5, "type": list("bab")})
    sim.cells["mark"] = pd.Series({"a": 1, "b": 2})[sim.cells["type"]]
    assert sim.cells["mark"].tolist() == [2, 1, 2]
    sim.cells["mark"] = pd.Series([4, 5, 6], index=[0, 3, 7])
    assert sim.cells["mark"].tolist() == [4, 5, 6]


def test_a_series_goes_by_id_in_a_behaviour(sim):
    sim.cells.add({"x": [70, 10, 40], "y": 5, "type": list("abc")})
    by_id = pd.Series([9, 30, 10, 20], index=pd.Index([7, 2, 0, 1], name="id"))
    rates = pd.Series({"c": 3, "a": 1, "b": 2})

    @sim.behaviour
    def act(cells, dt):
        cells["mark"], cells["age"] = by_id, rates[cells["type"]]
        cells.move(0, by_id)
        cells.remove(by_id == 20)
        with pytest.raises(morula.Error, match="cannot tell from this index"):
            cells["mark"] = by_id.iloc[:3]

    sim.run(steps=1)
    assert sim.cells.to_pandas()[["mark", "age", "y"]].values.tolist() == [[10, 1, 15], [30, 3, 35]]
    sim.cells["age"] = -rates[sim.cells["type"]]
    assert sim.cells["age"].tolist() == [-1, -3]


def test_masks_and_durations_are_read_or_refused(sim):
    sim.cells.add({"x": [10, 50], "y": 5, "apoptosis": 0.5})
    masked = np.ma.masked_equal([1.0, 9.0], 9)
    for name, values in (("mark", masked), ("mark", pd.array([1, None])), ("type", masked)):
        with pytest.raises(morula.Error, match="1 of these are masked, missing"):
            sim.cells[name] = values
    for values in (masked, [masked, masked], np.ma.masked):
        with pytest.raises(morula.Error, match="masked"):
            sim.fields["drug"] = values
    sim.cells["apoptosis"] = masked  # A blank gives the cell its type's value.
    assert np.array_equal(sim.cells["apoptosis"], [1, np.nan], equal_nan=True)
    sim.cells["mark"] = np.ma.masked_equal([1, 2], 9)
    sim.cells["age"] = pd.Series(pd.to_timedelta(["1h", "30s"]))
    assert sim.cells["mark"].tolist() == [1, 2] and sim.cells["age"].tolist() == [60, 0.5]
    with pytest.raises(morula.Error, match="durations"):
        sim.cells["mark"] = np.timedelta64(1, "h")


def test_a_field_goes_by_the_names_of_axes(sim):
    wanted = pd.DataFrame([[1, 2], [3, 4]], index=[50, 150], columns=[50, 150])
    named = wanted.rename_axis(index="y", columns="x")
    for values in (wanted, named, named.T, named.iloc[::-1], named.T.iloc[::-1]):
        sim.fields["drug"] = 0
        sim.fields["drug"] = values
        assert sim.fields["drug"].tolist() == [[[1, 2], [3, 4]]]
    sim.fields["drug"] = named[50]
    assert sim.fields["drug"].tolist() == [[[1, 1], [3, 3]]]
    for values in (wanted.iloc[::-1], named.rename_axis(index="time")):
        with pytest.raises(morula.Error, match="to_numpy"):
            sim.fields["drug"] = values


@pytest.mark.skipif(sys.version_info < (3, 11), reason="older code does not know its columns")
def test_only_a_lost_write_to_a_copy_draws_a_notice(sim):
    sim.cells.add({"x": [10, 50], "y": 5})
    with pytest.warns(morula.Notice, match="is a copy") as notices:
        sim.fields["drug"][0, :5] = 1
        sim.field("drug").values[0][0] = 1
        sim.cells["mark"][:2] = 1
        sim.cells["mark"][0] += 1
    assert [notice.filename for notice in notices] == 4 * [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mark = sim.cells["mark"]
        mark[sim.cells["x"] > 20] = sim.cells["x"][0]
        sim.cells["mark"] = mark
        sim.cells["mark"] += 1
    assert type(mark) is np.ndarray and sim.cells["mark"].tolist() == [1, 11]


def test_load_gives_back_the_texts_of_a_run_without_a_warning(tmp_path):
    names = ["+ve", "-ve", "=a", "@b", "'tis", "NA", "-1"]
    kept = {"=note": names[::-1], "code": [f"00{k}" for k in range(7)], "n": range(7)}
    keys = DISH | {"input.keep": "all", "snapshot.every": 1}
    sim = morula.Simulation(keys, out=tmp_path / "own", threads=1)
    sim.cells.add({"x": 25.0 * np.arange(7), "y": 5, "type": names} | kept)
    sim.run(steps=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        past = morula.load(tmp_path / "own")
        assert past.series.equals(sim.series) and len(past.cells.contacts()) == 0
        assert past.snapshots[1].cells["type"].tolist() == past.cells["type"].tolist() == names
    for name, values in kept.items():
        assert past.cells[name].tolist() == sim.cells[name].tolist() == list(values)
    assert with_cells(past.cells)["type"].tolist() == names
    again = with_cells(tmp_path / "own/agents.csv", {"input.keep": "=note"})
    assert again["=note"].tolist() == kept["=note"]
