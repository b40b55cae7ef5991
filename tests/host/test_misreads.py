"""Files that could be read wrongly in silence: each gives its right reading, or a refusal."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import ROOT, box


@pytest.fixture
def load(run):
    return lambda path, *flags, **options: run("--agents", path, "--steps", 0, *flags, **options)


@pytest.fixture
def case(tmp_path):
    """Puts a folder of tests/data/misreads where the runs start."""
    return lambda name: shutil.copytree(
        ROOT / "tests/data/misreads" / name, tmp_path, dirs_exist_ok=True
    )


def has_cells(result, places, diameters=None):
    assert result.positions()[:, : len(places[0])] == pytest.approx(np.array(places))
    assert not diameters or result.column("diameter") == pytest.approx(diameters, abs=0.006)
    return True


def swc_of(result):
    return np.loadtxt(result.folder / "neuron_0.swc")


def cable_length(points):
    places = {row[0]: row[2:5] for row in points}
    return sum(np.linalg.norm(row[2:5] - places[row[6]]) for row in points if row[6] >= 0)


def test_a_row_index_is_no_coordinate(load, case, save):
    case("r-index-column-as-x")
    assert has_cells(load("cells.csv"), [(1200.5, 340), (1260.5, 352), (1320.5, 364)])
    table = save("X,x_centroid,y_centroid\n1,50,7\n2,90,8\n")
    assert has_cells(load(table), [(50, 7), (90, 8)])
    assert has_cells(load(table, keys={"input.column.x": "X"}), [(1, 7), (2, 8)])


def test_trackmate_states_its_units_in_a_row(load, case):
    case("trackmate-units-row")
    error = load("spots.csv", code=2).err
    assert "input.frame" in error and "Imaris" not in error
    first = {"input.frame": 0}
    result = load("spots.csv", keys=first)
    assert has_cells(result, [(14.5, 62), (48, 17.5)], [12, 10]) and "TrackMate" in result.err
    assert "input.scale" in load("spots_pixels.csv", keys=first, code=2).err
    scaled = load("spots_pixels.csv", keys={**first, "input.scale": 2})
    assert has_cells(scaled, [(29, 124), (96, 35)], [24, 20])


def test_mcmicro_is_in_pixels(load, case):
    case("mcmicro-read-as-xenium")
    error = load("cells.csv", code=2).err
    assert "input.scale" in error and "Xenium" not in error
    result = load("cells.csv", keys={"input.scale": 0.65})
    assert has_cells(result, [(65, 130), (91, 169)], [13, 10.4])


@pytest.mark.parametrize(
    ("flags", "column", "frame"),
    [
        (("--agents", "imagej.csv"), "Slice", 2),
        (("--agents", "tracks.csv"), "t", 1),
        (("--config", "run.ini"), "Sample Name", "core_b.im3"),
    ],
)
def test_two_images_do_not_load_as_one(run, case, flags, column, frame):
    case("images-stacked-as-one")
    error = run(*flags, "--steps", 0, code=2).err
    assert f"'{column}'" in error and "input.frame" in error
    assert has_cells(run(*flags, "--steps", 0, keys={"input.frame": frame}), [(21, 31), (61, 31)])


def test_ids_that_start_again_are_another_image(load, save):
    table = save("cell_id,x,y,well\n1,0,0,A\n2,40,0,A\n1,1,1,B\n2,41,1,B\n")
    assert "input.frame" in load(table, code=2).err
    assert has_cells(load(table, keys={"input.frame": "well=B"}), [(1, 1), (41, 1)])


def test_an_id_is_remembered_through_a_long_table(load, save):
    text = "cell_id,x,y\n" + "".join(f"c{i},{20 * i},0\n" for i in range(5000))
    assert len(load(save(text)).rows()) == 5000
    assert "line 5002" in load(save(text + "c3,0,20\n"), code=2).err


def test_tiles_of_one_image_load_together(load, save):
    table = save("EntityID,fov,volume,center_x,center_y\n7,0,500,10,10\n9,1,500,300,10\n")
    assert has_cells(load(table), [(10, 10), (300, 10)])


def test_a_dead_cell_does_not_load_alive(run, load, case):
    case("pcdl-dead-column")
    left_out = load("cells.csv")
    assert has_cells(left_out, [(0, 0)]) and "dead_duration" in left_out.err
    assert "Imaris" not in left_out.err
    assert run("--config", "run.ini").column("dead").astype(bool).tolist() == [False, True]
    assert run("--config", "run.ini", "--steps", 62).series("agents")[[0, 58, 62]].tolist() == [
        2,
        2,
        1,
    ]


def test_a_minus_belongs_to_a_name(run, case):
    case("minus-dropped-from-type")
    assert "CD8- T" in run("--config", "run.ini", code=2).err


@pytest.mark.parametrize(
    ("maker", "place"), [("cosmx", (120, 240)), ("halo", (100, 200)), ("inform", (100, 200))]
)
def test_the_scale_is_for_columns_without_a_unit(run, case, maker, place):
    case("mixed-units-dead-end")
    assert has_cells(run("--config", f"{maker}.ini", "--steps", 0), [place], [10])


@pytest.mark.parametrize("rules", ["asymmetric.csv", "delivered.csv"])
def test_a_word_of_physicell_is_no_typo(load, case, rules):
    case("physicell-words-called-typos")
    error = load("cells.csv", keys={"rules.file": rules}, code=2).err
    assert "PhysiCell" in error and "not supported" in error and "did you mean" not in error


def test_a_rule_on_persistence_runs(load, case):
    case("physicell-words-called-typos")
    assert len(load("cells.csv", keys={"rules.file": "persistence.csv"}).rows()) == 2


def test_physicell_xml_is_no_config(run, save):
    path = save('<?xml version="1.0"?>\n<PhysiCell_settings version="x">\n', "settings.xml")
    assert "PhysiCell" in run("--config", path, code=2).err


def test_planes_have_a_scale_of_their_own(load, case):
    case("z-step-cannot-be-given")
    assert "cubes" in load("cells.csv", keys={"input.scale": 0.5}).err
    result = load("cells.csv", keys={"input.scale": "0.5,0.5,2"})
    assert has_cells(result, [(20, 20, 10), (20, 20, 22)], [10, 10]) and "cubes" not in result.err


def test_a_row_of_totals_is_no_cell(load, save):
    assert "line 4" in load(save("id,x,y\n1,0,5\n2,40,5\nTotal,40,10\n"), code=2).err


def test_a_comment_may_state_the_unit(load, save):
    assert has_cells(load(save("# units: mm\nx,y\n0.1,0.2\n")), [(100, 200)])
    assert "pixels" in load(save("# coordinates in pixels\nx,y\n1,2\n"), code=2).err


def test_the_soma_need_not_be_the_root(load, case):
    case("swc-soma-not-root")
    result = load("neuron.swc", model="neuron")
    points = swc_of(result)
    assert has_cells(result, [(0, 0, 0)], [12])
    assert points[points[:, 1] == 3, 2].min() == -30 and points[points[:, 1] == 2, 2].max() == 20


def test_repeated_points_add_no_length(run, case):
    case("swc-repeated-points-stretch")
    points = swc_of(run("--agents", "neuron.swc", "--steps", 100, model="neuron"))
    assert cable_length(points) == pytest.approx(30) and not points[:, 3:5].any()


def test_an_offset_in_a_comment_counts(load, case):
    case("swc-offset-ignored")
    result = load("neuron.swc", model="neuron")
    assert has_cells(result, [(4990, 3000, 1000)])
    assert swc_of(result)[-1, 2:5].tolist() == [5010, 3000, 1000]


def test_a_piece_without_a_soma_is_no_cell(run, load, case):
    case("swc-fragments-become-cells")
    loose = load("fragment.swc", model="neuron")
    assert has_cells(loose, [(0, 0, 0)], [10]) and "no soma" in loose.err
    joined = run("--agents", "second_root.swc", "--steps", 100, model="neuron")
    assert has_cells(joined, [(0, 0, 0)]) and cable_length(swc_of(joined)) == pytest.approx(40)


def test_escape_characters_do_not_reach_the_terminal(load, run, save):
    table = save("x,y,\x1b[2Jwiped\x07\n1,2,3\n")
    said = load(table).err + run("--set", "\x1b]0;title\x07=1", code=2).err
    assert "\x1b" not in said and "\x07" not in said and "\\x1b[2Jwiped" in said


def test_odd_names_stay_text(run, load, save, tmp_path):
    table = save("x,y,type,w\uffff\n1,2,a,3\n")
    result = load(table, "--snapshot-every", 1, keys={"input.keep": "w\uffff"})
    piece = next(result.folder.glob("snapshots/*.vtp")).read_bytes()
    assert ElementTree.fromstring(piece[: piece.index(b"<AppendedData")] + b"</VTKFile>").tag
    broken = save("x,y\n1,2\n", "two\nlines.csv")
    printed = run("--agents", broken, "--print-config", keys=box(9, 9, 9)).out
    again = run("--config", save(printed, "printed.ini"), "--steps", 0)
    assert has_cells(again, [(1, 2)])
