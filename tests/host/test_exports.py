"""Tables from other programs, further columns, and tables of voxels."""

import math

import numpy as np
import pytest
from conftest import box

AREA = 25 * math.pi  # of a cell 10 wide
IMARIS = """\r
Position\r
 ==================== \r
Position X,Position Y,Position Z,Unit,Category,Collection,Time,Area,ID,\r
0.009,0.009,0,mm,Spot,Position,1,5,1,\r
0.001,0.002,0,mm,Spot,Position,2,5,2,\r
3,4,0,µm,Spot,Position,2,5,3,\r
"""
COMBINED = f"""\
Image,Cells,Cells,Nuclei,Nuclei,Nuclei
ImageNumber,Location_Center_X,Location_Center_Y,AreaShape_Area,Location_Center_X,Location_Center_Y
1,9,9,{AREA * 4},2,4
1,9,9,{AREA * 4},6,8
"""
PROFILER = f"""\
ImageNumber,AreaShape_Area,AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,Location_Center_Y,M
7,{AREA * 4},9,9,2,4,nan
7,{AREA * 4},9,9,6,8,nan
"""
QUPATH = f"""\
Image\tClassification\tCentroid X µm\tCentroid Y µm\tNucleus: Area µm^2\tCell: Area µm^2
a.svs\tTumor: 1+\t1\t2\t3\t{AREA}
a.svs\t\t3\t4\t3\t{AREA}
"""
EXPORTS = {
    "Xenium": (
        f'"cell_id","x_centroid","y_centroid","nucleus_area","cell_area"\na-1,1,2,3,{AREA}\nb-1,3,4,3,{AREA}\n',
        {},
    ),
    "Vizgen": (
        f",fov,volume,center_x,center_y,min_x\n1,,{AREA * 20 / 3},1,2,0\n"
        f"2,,{AREA * 20 / 3},3,4,0\n",
        {},
    ),
    "Imaris": (IMARIS, {"input.frame": 2}),
    "CellProfiler": (PROFILER, {"input.scale": 0.5}),
    "CellProfiler export": (COMBINED, {"input.scale": 0.5, "input.object": "nuclei"}),
    "QuPath": (QUPATH, {}),
    "QuPath export": (
        QUPATH.replace("\t", ";").replace(".", ",").replace("µm", "px"),
        {"input.scale": 1},
    ),
}


def load(run, path, keys=None, code=0):
    return run("--agents", path, "--steps", 0, keys=keys, code=code)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_loads_as_it_is(run, save, name):
    result = load(run, save(EXPORTS[name][0]), EXPORTS[name][1])
    assert name in result.err
    assert result.positions() == pytest.approx(np.array([[1, 2, 0], [3, 4, 0]]))
    assert result.column("diameter") == pytest.approx([10, 10])
    assert result.rows()[0]["type"] == ("Tumor: 1+" if "QuPath" in name else "cell")


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (IMARIS, {}, "line 6: column 'Time' holds several frames"),
        (IMARIS, {"input.frame": 3}, "no such frame"),
        (IMARIS, {"input.frame": 1, "input.scale": 2}, "states its unit"),
        (IMARIS.replace("mm", "ft"), {"input.frame": 1}, "line 5: column 'Unit' holds 'ft'"),
        (PROFILER, {}, "set input.scale"),
        (
            PROFILER.replace("6,8", "nan,8"),
            {"input.scale": 1},
            "line 3: column 'Location_Center_X'",
        ),
        (COMBINED, {"input.scale": 1}, "set input.object"),
        (COMBINED, {"input.scale": 1, "input.object": "Nucleus"}, "input.object is 'Nucleus'"),
        (QUPATH + "b.svs\t\t3\t4\t3\t3\n", {}, "set input.frame"),
        ("x,y\n1,2\n", {"input.frame": 1}, "no column of frames"),
        ("x,y\n1,2\n", {"input.column.type": "kind"}, "no column 'kind'"),
        ("x,y,label\n1,2,a\n", {"input.keep": "lable"}, "did you mean 'label'"),
        ("u,v\n1,2\n", {}, "input.column.x"),
        ("x,y,apoptosis\n1,2,-1\n", {}, "holds -1"),
        ("x,y,type,attack tumor\n1,2,tumour,1\n", {}, "did you mean 'attack tumour'"),
    ],
)
def test_what_is_unclear_is_refused(run, save, table, keys, message):
    assert message in load(run, save(table), keys, code=2).err


def test_columns_can_be_named_by_hand(run, save):
    table = save(f"x,Col (mm),Row,Kind,diameter,Size,time\n9,0.001,2,T,3,{AREA},1\n9,0,0,B,3,1,2\n")
    names = {"x": "col", "y": "Row", "type": "kind", "area": "Size", "frame": "none"}
    result = load(run, table, {f"input.column.{key}": name for key, name in names.items()})
    assert result.positions().tolist() == [[1, 2, 0], [0, 0, 0]]
    assert result.column("diameter")[0] == pytest.approx(10) and result.rows()[0]["type"] == "T"


def test_further_columns_are_carried_along_and_read_back(run, save):
    table = f';x;y;ID;CD8 (mean);Note\n{10**38};0;0;007;1,50;"=a;""b"""\n{2**63 + 1};20;0;8;2;\n'
    keys = {"input.keep": "all", "type.cell.division": 1e9}
    first = run("--agents", save(table), "--steps", 1, keys=keys)
    assert [list(row.values())[6:] for row in first.rows()] == 2 * [
        [str(10**38), "007", "1.5", '\'=a;"b"'],
        [str(2**63 + 1), "8", "2", ""],
    ]
    assert list(first.rows()[0])[6:] == ["column_1", "input_ID", "CD8 (mean)", "Note"]
    again = load(run, first.folder / "agents.csv", {"input.keep": "all"})
    assert again.outputs()["agents.csv"] == first.outputs()["agents.csv"]
    assert list(load(run, save(table), {"input.keep": "note, column_1"}).rows()[0])[6:] == [
        "Note",
        "column_1",
    ]


@pytest.mark.parametrize(
    ("name", "keys", "count", "mean"),
    [
        ("xenium_cells.csv.gz", {}, 526, (1194.8303, 1192.9069, 19.1981)),
        ("vizgen_cell_metadata.csv", {}, 100, (2518.3990, 2.5881, 9.8076)),
        ("imaris_position.csv", {"input.frame": 1}, 47, (1981.4645, 1253.6928, 10)),
        (
            "cellprofiler_nuclei.csv",
            {"input.scale": 1, "input.column.frame": "none"},
            20,
            (595.598, 338.9967, 13.6406),
        ),
        ("cellprofiler_ph3.csv", {"input.scale": 1}, 22, (290.1181, 308.7109, 10)),
        ("physicell_v1_crlf.csv", {}, 377, (0.3979, 0, 10)),
        ("physicell_v2_skip.csv", {}, 28, (-9.6429, 14.2857, 10)),
        ("physicell_v2_short_rows.csv", {}, 1300, (-1.4657, 8.801, 10)),
    ],
)
def test_real_tables(run, sample, name, keys, count, mean):
    result = load(run, sample(name), keys)
    assert len(result.rows()) == count
    assert [result.column(c).mean() for c in ("x", "y", "diameter")] == pytest.approx(
        mean, abs=1e-4
    )


VOXELS = "x,y,z,other,Signal A\n5,15,0,9,3\n15,5,0,9,2.5\n5,5,0,9,1\n15,15,0,9,4\n"


def start_field(run, save, table, code=0):
    keys = {**box(20, 20), "space.dimensions": 2, "field.signal_a.diffusion": 1}
    keys |= {"field.signal_a.spacing": 10, "field.signal_a.initial": save(table, "substrates.csv")}
    return run("--steps", 0, keys=keys, code=code)


@pytest.mark.parametrize(
    "table",
    [
        VOXELS,
        "\ufeff" + VOXELS.replace("\n", "\r\n").rstrip(),
        "Start\n\n" + VOXELS.replace(",", ";").replace(".", ","),
        VOXELS.replace(",", "\t").encode("utf-16"),
        "X (mm),y,signal_a\n0.005,15,3\n0.015,5,2.5\n0.005,5,1\n0.015,15,4\n",
        VOXELS.split("\n", 1)[1].replace("9,", ""),
    ],
)
def test_a_table_starts_a_field(run, save, table):
    assert start_field(run, save, table).field("signal_a").tolist() == [[[1, 2.5], [3, 4]]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("15,15,0,9,4\n", "", "no row for the voxel at (15, 15, 0)"),
        ("15,15", "14,6", "line 5: (14, 6, 0) lies in the voxel of an earlier row"),
        ("15,15", "25,15", "line 5: x = 25 um lies outside"),
        ("Signal A", "oxygen", "no column 'signal_a'"),
        ("9,4", "9,NA", "line 5: column 'signal_a' holds 'NA'"),
        ("9,4", "4", "line 5: the row has 4 fields"),
        ("x,y,z,other,Signal A\n", "", "expected a header"),
    ],
)
def test_a_bad_table_of_voxels_is_refused(run, save, old, new, message):
    assert message in start_field(run, save, VOXELS.replace(old, new), code=2).err


def test_a_config_as_people_type_it(run, save):
    clean = "[time]\nstep = 120\n[mechanics]\nmargin = 0.5\n[type.T]\nspeed = 0.25\ndiameter = 20\n"
    typed = "[Time]\nStep = 2 h\n[MECHANICS]\nmargin = 0,5\n"
    typed += "[Type.T]\nSpeed = 0.25 um/min\ndiameter = 0.02 mm\n"
    table = save("x,y,type\n0,0,T\n5,0,T\n")
    results = [
        run("--agents", table, "--config", save(text, "a.ini"), "--steps", 2)
        for text in (clean, typed)
    ]
    assert results[0].outputs() == results[1].outputs()
    for value in ("1,500", "2 kg", "1 000"):
        assert f"'{value}'" in run(keys={"time.step": value}, code=2).err
