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
        ('x,y,type\n1,2,"a"b\n', ["line 2", "stray quote in field 3"]),
        ('x,y,type\n"1",2,5" dish\n', ["line 2", "stray quote in field 3"]),
        pytest.param("x,y\n1,2" + "," * 16383, ["line 2", "16384 fields"], id="wide row"),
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


def types_of(result):
    return [row["type"] for row in result.rows()]


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ('1,2,5" dish', '5" dish'),
        ('1,2,a""b"', 'a""b"'),
        ('1,2,  "a, b"  ', "a, b"),
        ('"1","2",""""', '"'),
        ('1,2,"a\r\n\r\nb"', "a\n\nb"),
        ('1\t2\t"a\tb"\t\t', "a\tb"),
        ("1\t2\t\t", "cell"),
        ('1   2  "a b" ', "a b"),
        ('1 2 5"', '5"'),
        ("1;2;\u00a0a\u00a0b\u202f\t", "a\u00a0b"),
        ("1,2,voilà", "voilà"),  # Its last byte is that of a no-break space.
    ],
)
def test_quotes_and_padding(run, save, row, name):
    separator = next(letter for letter in row if letter in ",;\t ")
    text = separator.join(["x", "y", "type"]) + f"\n{row}\n \n{row}"
    assert types_of(run("--agents", save(text), "--steps", 0)) == [name, name]


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (SAME["1252"], "Windows-1252, which gives 'T cell é' in line 3"),
        (SAME["utf-16 be, no bom"], "UTF-16BE"),
        (b"x,y,type\n0,0,a" + b"\x80" * 40, f"Windows-1252, which gives 'a{'€' * 10}' in line 2"),
    ],
)
def test_a_guessed_encoding_is_said_once(run, save, content, notice):
    result = run("--agents", save(content), "--steps", 0)
    assert result.err.count("is not UTF-8") == 1
    advice = "if that is wrong, set input.encoding"
    assert f"cells.csv is not UTF-8, so it is read as {notice}; {advice}" in result.err


@pytest.mark.parametrize("form", ["crlf", "bom", "utf-16"])
def test_a_sure_encoding_is_not_said(run, save, form):
    assert "UTF-8" not in run("--agents", save(SAME[form]), "--steps", 0).err


def test_a_file_joined_from_two_encodings_keeps_both(run, save):
    content = "x,y,type\n0,0,é\n".encode() + "20,0,é\n".encode("cp1252") + "40,0,ж\n".encode()
    assert types_of(run("--agents", save(content), "--steps", 0)) == ["é", "é", "ж"]


@pytest.mark.parametrize(
    ("saved", "named", "name"),
    [
        ("cp1251", "Windows-1251", "опухоль"),
        ("shift_jis", "Shift_JIS", "腫瘍ポ表"),  # Two of its bytes are | and a backslash.
        ("cp1258", "Windows-1258", "đo"),  # iconv holds the last letter back for an accent.
        ("cp1252", "Windows-1252", "Ã©"),  # These bytes are also valid UTF-8.
        ("utf-8-sig", "Windows-1251", "опухоль"),  # A mark wins over the key.
        ("utf-16", "Windows-1251", "опухоль"),
    ],
)
def test_a_key_names_the_encoding(run, save, saved, named, name):
    count = 6000  # The file is read in several pieces, which cut some characters in two.
    text = "x,y,type\n" + "\n".join(f"{20 * i},0,{name}" for i in range(count))
    table = save(text.encode(saved))
    result = run("--agents", table, "--steps", 0, keys={"input.encoding": named})
    assert types_of(result) == [name] * count
    assert "UTF-8" not in result.err


def test_a_schedule_has_the_named_encoding_and_a_resumed_run_keeps_it(run, save):
    plan = save("time,name,value\n0.03,type.жук.kill,1\n".encode("cp1251"), "plan.csv")
    table = save("x,y,type\n0,0,жук\n20,0,b\n".encode("cp1251"))
    flags = ("--agents", table, "--replay", plan, "--steps", 1, "--checkpoint-every", 1)
    first = run(*flags, keys={"input.encoding": "cp1251"})
    assert types_of(first) == ["жук", "b"]
    assert types_of(run("--resume", first.folder, "--steps", 5, out=first.folder)) == ["b"]


@pytest.mark.parametrize(
    ("content", "named", "words"),
    [
        (b"x,y\n1,2\n", "Klingon", ["input.encoding", "'Klingon'", "iconv -l"]),
        (b"x,y,type\n1,2,a\n3,4,\x81\n", "", ["line 3", "Windows-1252", "input.encoding"]),
        (b"x,y,type\r1,2,a\r3,4,\xe9\r5,6,b", "UTF-8", ["line 3", "not valid UTF-8"]),
        (b"x,y,type\n1,2,\x8e", "Shift_JIS", ["line 2", "cut short"]),
        ("x,y\n1,2\n3,4".encode("utf-16")[:-1], "", ["line 3", "UTF-16LE", "cut short"]),
        pytest.param(b"x,y\n\xff" + b"1,2\n" * 40000, "UTF-8", ["line 2"], id="long"),
    ],
)
def test_text_that_cannot_be_decoded_is_refused(run, save, content, named, words):
    error = run("--agents", save(content), keys={"input.encoding": named}, code=2).err
    for word in words:
        assert word in error


def test_the_guessed_encoding_of_a_config_is_said(run, save):
    config = save("[type.é]\ndiameter = 7\n".encode("cp1252"), "model.ini")
    result = run("--config", config, "--agents", save("x,y,type\n0,0,é\n"), "--steps", 0)
    assert list(result.column("diameter")) == [7]
    assert "model.ini is not UTF-8" in result.err and "input.encoding" not in result.err
