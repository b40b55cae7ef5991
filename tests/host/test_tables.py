"""--agents: tables as people save them.

Line ends and byte-order marks change nothing, bad rows are errors, and 2D flattens z.
"""

import gzip
import math

import pytest
from conftest import box

CLEAN = "x,y,z,diameter,type\n1.5,-2,3,8,tumour\n40,50.25,60,12,T cell é\n"
CELLS = "id,type,x,y,z,diameter\n0,tumour,1.5,-2,3,8\n1,T cell é,40,50.25,60,12\n"
BODY = CLEAN.split("\n", 1)[1]
SAME = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed ends": CLEAN.replace("\n", "\r\n", 2),
    "no last end": CLEAN.rstrip(),
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 be, no bom": CLEAN.encode("utf-16-be"),
    "1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and blanks": "Cells of 3 May, dish 2\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "spaces": CLEAN.replace(",", " , "),
    "units": "X (µm),Y [um],z_um,Diameter (µm),Cell Type\n" + BODY,
    "converted": "x (mm),y,z (nm),radius,type\n0.0015,-2,3000,4,tumour\n.04,50.25,6e4,6,T cell é\n",
    "hash": "# " + CLEAN,
    "minus": CLEAN.replace("-", "\u2212"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "pandas": ",x,y,z,diameter,type\n0,1.5,-2,3,8,tumour\n1,40,50.25,60,12,T cell é\n",
    "r": '"x" "y" "z" "diameter" "type"\n"1" 1.5 -2 3 8 "tumour"\n"2" 40 50.25 60 12 "T cell é"\n',
    "reordered": "type,diameter,z,y,x\ntumour,8,3,-2,1.5\nT cell é,12,60,50.25,40\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_cells(run, save, form):
    result = run("--agents", save(SAME[form]), "--steps", 0)
    assert (result.folder / "agents.csv").read_text(encoding="utf-8") == CELLS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,z,diameter\n1,2,3,10\n1,23,10\n", ["line 3", "3 fields"]),
        ("x,y\n1,2\n\n1,2,3\n", ["line 4", "3 fields"]),
        ("x,y,z\n1,,3\n", ["line 2", "'y'", "no value"]),
        ("x,y\n1,2\n#N/A,2\n", ["line 3", "'#N/A'"]),
        ("#REF!,2,3,0\n1,2,3,0\n", ["line 1", "'#REF!'"]),
        ("x,y\n1,NA\n", ["line 2", "'y'", "'NA'"]),
        ("x,y\ninf,1\n", ["line 2", "'x'", "'inf'"]),
        ("x,y\nNaN,1\n", ["line 2", "'NaN'"]),
        ("x,y\n1e999,1\n", ["line 2", "'1e999'"]),
        ("x,y,diameter\n1,2,-4\n", ["line 2", "'diameter'", "'-4'"]),
        ("x,y,z,type,volume\n1,2,3,a,small\n", ["line 2", "'volume'", "'small'"]),
        ("x,y,z,type\n1,2,3\n", ["line 2", "3 fields"]),
        ("a,b,c\n1,2,3\n", ["line 1", "x and y"]),
        ("a,b,c,d\n1,2,3,4\n", ["line 1", "x and y"]),
        ("1,2,3\n", ["line 1", "header"]),
        ("1,2,oops,0\n1,2,3,0\n", ["line 1"]),
        ("1,2,3,0\n1,2,3,9.5\n", ["line 2", "'9.5'", "header"]),
        ("x,y,X\n1,2,3\n", ["line 1", "'x' and 'X'"]),
        ("x (in),y\n1,2\n", ["'x (in)'", "unit"]),
        ("x (px),y (px)\n1,2\n", ["pixels", "input.scale"]),
        ("x;y\n1,5;2\n1.234;2\n", ["line 3", "decimal mark"]),
        ('x,y\n"1,234",2\n', ["line 2", "thousands"]),
        ('x,y,type\n1,2,"open\n3,4,b\n', ["line 2", "never closed"]),
        ("", ["empty"]),
        (b"x,y\n1,2\x00\n", ["line 2", "zero byte"]),
        (b"PK\x03\x04 a workbook", ["spreadsheet"]),
        (gzip.compress(b"x,y\n" + b"1,2\n" * 999)[:-12], ["gzip"]),
        pytest.param("x,y\n" + "1" * 2**21, ["line 2", "1048576"], id="long line"),
        pytest.param("x,y,type\n1,2," + "t" * 300, ["line 2", "200 bytes"], id="long name"),
    ],
)
def test_bad_tables_name_the_cause_and_the_place(run, save, content, words):
    result = run("--agents", save(content), code=2)
    for word in ["cells.csv", *words]:
        assert word in result.err
    assert not result.folder.exists()


def test_physicell_version_1(run, save):
    result = run("--agents", save("1,2,0,0\r\n3,4,0,1.0e+00\n5,6,0,1"), "--steps", 0)
    assert [(row["type"], row["x"]) for row in result.rows()] == [
        ("0", "1"),
        ("1", "3"),
        ("1", "5"),
    ]


def test_physicell_version_2_keeps_defaults_and_names_ignored_columns_once(run, save):
    text = (
        "x,y,z,type,volume,custom:GFP\n0,0,0,a b\n1,0,0,a b,skip,1\n2,0,0,c,,\n3,0,0,c,2494,9e9\n"
    )
    result = run("--agents", save(text), "--steps", 0, keys={"type.a b.diameter": 7})
    assert list(result.column("diameter")) == pytest.approx(
        [7, 7, 10, (6 * 2494 / math.pi) ** (1 / 3)]
    )
    assert result.err.count("'custom:GFP'") == 1


def test_pixels_take_a_scale(run, save):
    table = save("x (px),y (px),radius (px)\n10,20,4\n")
    result = run("--agents", table, "--steps", 0, keys={"input.scale": 0.5})
    assert [result.column(name)[0] for name in ("x", "y", "diameter")] == [5, 10, 4]


def test_two_dimensions_flatten_with_a_notice(run, save):
    result = run("--agents", save(CLEAN), "--steps", 0, keys={"space.dimensions": 2})
    assert "flattened" in result.err
    assert not result.column("z").any()


def test_results_read_back_exactly(run):
    keys = {**box(50, 50, 50), "type.a.count": 300, "type.a.death": 1, "type.a.dead_duration": 9}
    first = run("--steps", 20, keys=keys)
    keys["type.a.count"] = 0
    again = run("--agents", first.folder / "agents.csv", "--steps", 0, keys=keys)
    assert first.column("dead").any()
    assert again.outputs()["agents.csv"] == first.outputs()["agents.csv"]


def test_names_stay_text(run, save):
    text = 'x,y,type\n0,0,"a, ""b"""\n20,0,=1+1\n40,0,<i>\n60,0,"two\nlines"\n'
    first = run("--agents", save(text), "--steps", 0)
    assert [row["type"] for row in first.rows()] == ['a, "b"', "'=1+1", "<i>", "two\nlines"]
    again = run("--agents", first.folder / "agents.csv", "--steps", 0)
    assert again.outputs() == first.outputs()


def test_a_guessed_code_page_is_said(run, save):
    assert (
        "Windows-1252, which gives the type 'T cell é'" in run("--agents", save(SAME["1252"])).err
    )
