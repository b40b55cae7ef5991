"""Frames and reports."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import box, needs_mpi
from PIL import Image

ORANGE, BLUE = (0xE6, 0x9F, 0x00), (0x00, 0x72, 0xB2)
FRONT = {
    "view.yaw": 0,
    "view.pitch": 0,
    "view.span": 72,
    "mechanics.enabled": "no",
}  # 10 pixels a um
CENTRE = (1280 - 190) // 2, 360


def frame(result, step=0):
    return np.asarray(Image.open(result.folder / f"frames/frame_{step:08}.png")).astype(float)


def draw(run, save, table, **keys):
    return frame(run("--agents", save(table), "--steps", 0, "--render-every", 1, keys=keys))


def in_hue(picture, colour):
    """The pixels of the scene, without its labels, that are a shade of the colour."""
    picture = picture[50:-50, :1080]
    cosine = picture @ colour / np.linalg.norm(picture + 1e-9, axis=2) / np.linalg.norm(colour)
    return cosine > 0.975


def test_spheres_have_their_size_and_place_and_hide_each_other(run, save):
    table = "x,y,z,diameter,type\n-10,0,10,20,cell\n10,0,-10,10,b\n-10,30,10,10,b\n"
    picture = draw(run, save, table, **FRONT)
    for colour, radius, x, z in [(ORANGE, 100, -100, 100), (BLUE, 50, 100, -100)]:
        down, across = np.nonzero(in_hue(picture, colour))
        assert len(down) == pytest.approx(np.pi * radius**2, rel=0.04)
        assert (across.mean(), down.mean() + 50) == pytest.approx(
            (CENTRE[0] + x, CENTRE[1] - z), abs=3
        )
    bar = (picture[720 - 22, :160].sum(axis=1) < 150).nonzero()[0]
    assert bar[:100].tolist() == list(range(20, 120))  # 10 um
    behind = draw(run, save, table, **{**FRONT, "view.yaw": 180})
    assert in_hue(behind, BLUE).sum() == pytest.approx(2 * np.pi * 50**2, rel=0.04)
    assert not in_hue(draw(run, save, table, **FRONT, **{"view.cut": 0.5}), BLUE).any()


def test_a_column_colours_from_its_least_to_its_most(run, save):
    picture = draw(
        run, save, "x,y,diameter\n-20,0,10\n20,0,12\n", **FRONT, **{"view.colour": "diameter"}
    )
    assert np.nonzero(in_hue(picture, (0x44, 0x01, 0x54)))[1].mean() == pytest.approx(
        CENTRE[0] - 200, abs=9
    )
    assert np.nonzero(in_hue(picture, (0xFD, 0xE7, 0x25)))[1].mean() == pytest.approx(
        CENTRE[0] + 200, abs=9
    )


@pytest.mark.parametrize(("share", "found"), [(0.6, True), (0.4, False)])
def test_a_slice_shows_the_voxels_of_its_plane(run, tmp_path, share, found):
    values = np.zeros((4, 4, 4))
    values[3, 2, 0] = 1
    np.save(tmp_path / "f.npy", values)
    keys = {**box(40, 40, 40), **FRONT, "field.f.diffusion": 0, "field.f.spacing": 10}
    keys |= {"field.f.initial": "f.npy", "view.slice_axis": "y", "view.slice": share}
    picture = frame(run("--steps", 0, "--render-every", 1, keys=keys))
    assert (picture[CENTRE[1] - 150, CENTRE[0] - 150].sum() < 200) == found
    assert picture[CENTRE[1] + 150, CENTRE[0] - 150].sum() > 700


@needs_mpi
@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("clustering", {"view.field": "substance_0", "view.slice_axis": "x", "view.cut": 0.5}),
        ("neuron", {"neurons.count": 4, "view.colour": "rest_length"}),
    ],
)
def test_ranks_and_threads_draw_the_same_picture(run, model, keys):
    flags, keys = (
        ("--steps", 4, "--render-every", 4),
        {**keys, "view.width": 500, "view.height": 300},
    )
    alone = frame(run(*flags, "--threads", 3, model=model, keys=keys), 4)
    assert (
        alone.std() > 10 and (frame(run(*flags, model=model, keys=keys, ranks=3), 4) == alone).all()
    )


def test_a_name_that_cannot_be_drawn_is_refused_at_the_start(run):
    assert "view.colour = 'age'" in run(keys={"view.colour": "age"}, code=2).err
    assert "view.field = 'o2'" in run(keys={"view.field": "o2"}, code=2).err


def test_a_run_of_no_steps_and_no_agents_leaves_a_report(run):
    done = run("--steps", 0, report=True)
    page = (done.folder / "report.html").read_text()
    assert "report.html" in done.err and page.count("<svg") == 4 and "mechanics.repulsion" in page
    assert not re.search(r"(src|href)=.?(?!data:)\w+:", page) and "nan" not in page.split("<h2>")[1]
    assert not (run("--steps", 0, "--force", out=done.folder).folder / "report.html").exists()


def test_a_report_plots_a_long_series_whole_and_stays_small(run):
    half = run("--steps", 700, "--checkpoint-every", 700, model="epidemic").folder
    done = run(
        "--resume",
        half,
        "--steps",
        1501,
        "--set",
        "output.report=yes",
        model="epidemic",
        out=half,
        report=True,
    )
    page = (done.folder / "report.html").read_text()
    plot = ElementTree.fromstring(re.findall(r"<svg.*?</svg>", page, re.S)[2])
    points = np.array([p.split(",") for p in plot.find("{*}polyline").get("points").split()], float)
    steps = np.rint(np.interp(points[:, 0], points[[0, -1], 0], [0, 1501])).astype(int)
    infected = done.series("infected")
    assert len(page) < 1_000_000 and 300 < len(points) < 520
    assert np.corrcoef(points[:, 1], infected[steps])[0, 1] < -0.9999
    assert infected[steps].max() == infected.max()
