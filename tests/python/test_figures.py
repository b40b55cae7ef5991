"""Films, vector figures and colours of one's own, read back from their files."""

import io
import os
import re
import subprocess
import sys
import tracemalloc
import warnings
from xml.etree import ElementTree

import imageio_ffmpeg
import matplotlib
import morula
import numpy as np
import pytest
from conftest import BUILD, launcher, needs_mpi, needs_opencl
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")
SVG = "{http://www.w3.org/2000/svg}"
SMALL = {"width": 200, "height": 150}
SMALL_FLAGS = ["--set", "view.width=200", "--set", "view.height=150"]
BARE = SMALL | {"header": False, "legend": False, "scale_bar": False}
STILL = {"space.dimensions": 2, "time.step": 10, "mechanics.enabled": False}
BOX = {"space.min": (-100, -50), "space.max": (100, 50)}
CELLS = {"x": [-60, 0, 50], "y": [-20, 30, 0], "diameter": [20, 30, 40], "type": list("aba")}
CYCLING = {
    "type.a": {"count": 30, "cycle": "G1, S", "phase.G1.duration": 900, "phase.S.duration": 600}
}


def tissue(keys=None, cells=CELLS, **options):
    sim = morula.Simulation(STILL | (keys or {}), backend="cpu", threads=1, **options)
    sim.column("level")
    sim.cells.add(cells)
    return sim


def spreading(keys=None, **options):
    """The cells leave to the right, and their level rises from 0 by 1 in each step."""
    sim = tissue(keys, **options)

    @sim.behaviour
    def drift(cells, dt):
        cells["level"] += 1
        cells.move(30 + 0 * cells["x"], 0, 0)

    return sim


def pixels(picture):
    return np.asarray(Image.open(io.BytesIO(picture.png)).convert("RGB"), int)


def frames(path):
    if path.suffix == ".gif":
        with Image.open(path) as film:
            return np.array([one.convert("RGB") for one in ImageSequence.Iterator(film)], int)
    reader = imageio_ffmpeg.read_frames(f"file:{path}")
    width, height = next(reader)["size"]
    return np.array([np.frombuffer(one, "u1").reshape(height, width, 3) for one in reader], int)


def is_pure(image, channel):
    """Where a sphere of pure red, green or blue is, whatever its shade."""
    return image[..., channel] > np.delete(image, channel, -1).max(-1) + 60


def command(*words, code=0, cwd=None):
    env = os.environ | {"IMAGEIO_FFMPEG_EXE": imageio_ffmpeg.get_ffmpeg_exe()}
    words = [BUILD / "bin/morula", "movie", *map(str, words)]
    done = subprocess.run(words, capture_output=True, text=True, env=env, cwd=cwd, timeout=100)
    assert done.returncode == code, done.stderr
    return done.stderr


def svg_of(ax):
    text = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text, format="svg")
    return ElementTree.fromstring(text.getvalue())


def to_micrometres(ax, points):
    """An SVG has 72 points to the inch, and counts from the top."""
    height = ax.figure.get_figheight() * 72
    dots = (np.asarray(points) * [1, -1] + [0, height]) * ax.figure.dpi / 72
    return ax.transData.inverted().transform(dots)


def shapes(ax, name):
    """Gives the centre, the width, the height and the colour of each path in a group."""
    for path in svg_of(ax).find(f".//{SVG}g[@id='{name}']").iter(f"{SVG}path"):
        numbers = np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)
        points = to_micrometres(ax, numbers)
        fill = re.search(r"fill: (#\w+)", path.get("style"))
        middle = (points.min(0) + points.max(0)) / 2
        yield [*middle, *np.ptp(points, axis=0)], fill and fill[1]


def axes():
    return Figure().subplots()


def test_a_palette_colours_types_by_name_or_in_order():
    sim = tissue()
    named = pixels(sim.show(palette={"b": "blue", "a": (1, 0, 0)}, **BARE))
    assert (named == pixels(sim.show(palette=["r", "#0000ff"], **BARE))).all()
    assert (named == pixels(tissue({"view.palette": {"a": "red", "b": "b"}}).show(**BARE))).all()
    # The areas are as 20² + 40² to 30².
    assert is_pure(named, 0).sum() / is_pure(named, 2).sum() == pytest.approx(20 / 9, rel=0.08)
    with pytest.warns(morula.Notice, match="'tumor', but there is no such type"):
        assert sim.show(palette={"tumor": "red"}).png == sim.show().png


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"palette": {"a": "rde"}}, "'rde' is no colour"),
        ({"palette": "viridis"}, "continuous"),
        ({"palette": ["red"] * 257}, "up to 256 colours"),
        ({"palette": 3}, "expected colours"),
        ({"colour_map": "virdis"}, "no colour map"),
        ({"field_map": ["red"]}, "2 to 256 colours"),
        ({"background": "none"}, "no colour"),
        ({"header": "maybe"}, "true or false"),
        ({"field_scale": "categories"}, "linear or log"),
    ],
)
def test_a_bad_colour_is_refused(options, message):
    with pytest.raises(morula.Error, match=message):
        tissue().show(**options)


def test_the_labels_can_be_left_out_of_a_background_of_ones_own():
    sim = tissue()
    empty = {"colour": "none", "background": "navy", "width": 400, "height": 300}
    assert (pixels(sim.show(**BARE | empty)) == [0, 0, 128]).all()
    for part, rows in (("header", range(20)), ("scale_bar", range(280, 300))):
        image = pixels(sim.show(**BARE | empty | {part: True}))
        lettered = np.flatnonzero((image[..., 0] > 100).any(1))
        assert len(lettered) and set(lettered) <= set(rows)


def test_a_field_takes_any_of_matplotlibs_maps():
    sim = tissue(BOX)
    sim.field("f", diffusion=0, spacing=50, initial=np.array([0, 1, 2, 3.0]))
    row = pixels(sim.show(colour="none", field_map="coolwarm", **BARE))[75]
    for wanted in matplotlib.colormaps["coolwarm"](np.arange(4) / 3, bytes=True)[:, :3]:
        assert (np.abs(row - wanted).max(1) <= 2).sum() > 30


def test_a_category_keeps_its_colour():
    sim = tissue()
    colours = []
    for levels in ([7, 8, 1000], [1000, 7, 7]):
        sim.cells["level"] = levels
        ax = sim.plot(axes(), colour="level", colour_scale="categories")
        by_x = sorted(shapes(ax, "cells"))
        colours.append({level: colour for level, (_, colour) in zip(levels, by_x, strict=True)})
    assert len(set(colours[0].values())) == 3 and colours[1].items() < colours[0].items()
    sim.cells["level"] = [2, -1, 2]
    ax = sim.plot(axes(), colour="level", colour_scale="categories", palette={2: "red"})
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["-1", "2"]
    assert [colour for _, colour in sorted(shapes(ax, "cells"))][::2] == ["#ff0000"] * 2
    sim.cells["level"] = [0, 0.5, 1]
    with pytest.warns(morula.Notice, match="holds fractions"):
        picture = sim.show(colour="level", colour_scale="categories")
    assert picture.png == sim.show(colour="level").png


@pytest.mark.parametrize("count", [3, 32, 33])
def test_a_legend_lists_its_categories_clear_of_the_colour_bar(count):
    levels = 1000 * np.arange(count)
    sim = tissue(BOX, {"x": np.linspace(-90, 90, count), "y": [0] * count, "level": levels})
    sim.field("f", diffusion=0, spacing=50, initial=np.arange(4) * 1234.5)
    view = {"colour": "level", "colour_scale": "categories"}
    ax = sim.plot(Figure((7, 3), layout="constrained").subplots(), **view)
    ax.figure.draw_without_rendering()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == (list(map(str, levels)) if count <= 32 else ["too many to list"])
    assert ax.get_legend().get_window_extent().x0 > ax.child_axes[0].get_tightbbox().x1
    dots = {tuple(one) for one in pixels(sim.show(**view))[:, -140:].reshape(-1, 3)}
    colours = np.rint(ax.collections[-1].get_facecolors()[:, :3] * 255)
    assert [tuple(one) in dots for one in colours] == [count <= 32] * count


@pytest.mark.parametrize(
    ("view", "reason"),
    [
        ({"colour": "clone", "colour_map": "tab10"}, "colour_map .* a colour of its own"),
        ({"colour": "clone", "colour_max": 2}, "colour_max .* a colour of its own"),
        ({"colour": "clone", "palette": {"a": "red"}}, "palette .* names no value"),
        ({"colour": "x", "palette": ["red"]}, "palette .* with a colour map"),
        ({"palette": {0: "red"}}, "palette .* names no type"),
        ({"colour_scale": "log"}, "colour_scale .* coloured by type"),
        ({"field_map": "Reds"}, "field_map .* no field is drawn"),
        ({"yaw": 10}, "yaw .* two dimensions"),
        ({"cut_axis": "y"}, "cut_axis .* nothing is cut away"),
    ],
)
def test_a_keyword_without_effect_says_so(view, reason):
    sim = tissue()
    with pytest.warns(morula.Notice, match=reason):
        picture = sim.show(**view | SMALL)
    assert picture.png == sim.show(colour=view.get("colour"), **SMALL).png


def test_films_and_figures_name_their_keywords_without_effect(tmp_path):
    sim = tissue(
        {"space.dimensions": 3, "snapshot.every": 1}, CELLS | {"z": [0] * 3}, out=tmp_path / "out"
    )
    with (
        pytest.warns(morula.Notice, match="slice has no effect"),
        sim.movie(tmp_path / "f.gif", 10, slice=0.2, **SMALL),
    ):
        sim.run(10)
    with pytest.warns(morula.Notice, match="slice has no effect"):
        sim.plot(axes(), slice=0.2)
    with pytest.warns(morula.Notice, match="a section has no effect"):
        tissue().plot(axes(), section=True)
    said = command(tmp_path / "out", tmp_path / "f.gif", *SMALL_FLAGS, "--set", "view.field_max=1")
    assert "field_max has no effect" in said


def test_a_type_that_comes_later_has_a_colour_of_its_own(tmp_path):
    sim = tissue({"snapshot.every": 1}, out=tmp_path / "out")
    sim.run(steps=1)
    with pytest.warns(morula.Notice, match="the series has no live_late"):
        sim.cells.add({"x": [90], "y": [0], "type": ["late"]})
        sim.run(steps=1)
    assert len({colour for _, colour in shapes(sim.plot(axes()), "cells")}) == 3
    command(tmp_path / "out", tmp_path / "f.gif", "--set", "view.palette=late:green")
    assert [is_pure(frame[:, :1000], 1).any() for frame in frames(tmp_path / "f.gif")][::2] == [
        0,
        1,
    ]


def test_an_svg_has_the_true_places_sizes_and_colours():
    sim = tissue(BOX)
    values = np.arange(8.0).reshape(2, 4)
    sim.field("f", diffusion=0, spacing=50, initial=values)
    ax = sim.plot(axes(), palette={"b": "tab:red"})
    found = sorted(shapes(ax, "cells"))
    wanted = np.transpose([CELLS["x"], CELLS["y"], CELLS["diameter"], CELLS["diameter"]])
    assert np.abs(np.array([numbers for numbers, _ in found]) - wanted).max() < 0.01
    assert [colour for _, colour in found] == ["#e69f00", "#d62728", "#e69f00"]
    image = ax.images[0]
    assert list(image.get_extent()) == [-100, 100, -50, 50] and image.origin == "lower"
    assert (image.get_array() == values).all()
    (((_, _, length, _), _),) = shapes(ax, "scale_bar")
    assert f"{length:.0f} µm" in svg_of(ax).itertext()


def test_a_section_has_the_discs_that_its_plane_cuts():
    keys = {"space.dimensions": 3, "space.min": (-50,) * 3, "space.max": (50,) * 3}
    cells = {"x": [-30, 0, 30], "y": [0, 6, -20], "z": [0, 10, 20], "diameter": [20] * 3}
    sim = tissue(keys | {"space.boundary": "closed"}, cells)
    cut = sorted(
        numbers for numbers, _ in shapes(sim.plot(axes(), section=True, slice_axis="y"), "cells")
    )
    assert np.abs(np.array(cut) - [[-30, 0, 20, 20], [0, 10, 16, 16]]).max() < 0.01
    drawn = [round(numbers[0]) for numbers, _ in shapes(sim.plot(axes(), slice_axis="y"), "cells")]
    assert drawn == [0, -30, 30]  # The far ones come first.
    with pytest.raises(morula.Error, match="no camera"):
        sim.plot(axes(), yaw=10)


@pytest.mark.parametrize("boundary", ["open", "closed", "periodic"])
def test_a_sections_plane_lies_where_it_says(boundary):
    keys = {"space.dimensions": 3, "space.min": (0,) * 3, "space.max": (200,) * 3}
    keys |= {"space.boundary": boundary, "view.cut": 0.1, "view.size": 2}
    z = np.arange(61.0, 200, 2)
    sim = tissue(keys, {"x": z, "y": 0 * z + 100, "z": z, "diameter": 0 * z + 10})
    sim.field("f", diffusion=0, spacing=50, initial=np.arange(4.0)[:, None, None])
    for place, view in (
        (100, {"section": True}),
        (80, {"section": True, "slice": 0.4}),
        (160, {"plane": "0.16 mm"}),
    ):
        for field in ("none", "f"):
            ax = sim.plot(axes(), field=field, **view)
            cut = np.array(sorted(numbers for numbers, _ in shapes(ax, "cells")))
            wanted = [[place + gap, 2 * np.sqrt(25 - gap**2)] for gap in (-3, -1, 1, 3)]
            assert np.abs(cut[:, [0, 2]] - wanted).max() < 0.01
            assert ax.get_xlabel() == f"section at z = {place} µm"
        assert (ax.images[0].get_array() == place // 50).all()
    if boundary == "periodic":
        assert sorted(sim.plot(axes(), plane=0).collections[-1].get_offsets()[:, 0]) == [197, 199]
    else:
        with pytest.warns(morula.Notice, match="cuts no cell; .* from 61 to 199"):
            sim.plot(axes(), plane=0)
    with pytest.raises(morula.Error, match="not both"):
        sim.plot(axes(), plane=1, slice=0.5)


def outline(shape, **view):
    """The points of the wall's outline, in a space of 200 by 200 by 300 um about the origin."""
    space = {"min": (-100, -100, -150), "max": (100, 100, 150), "shape": shape}
    sim = morula.Simulation({"space": space, "type.a": {"count": 1, "diameter": 400}})
    ax = sim.plot(axes(), **view)
    [lines] = (one for one in ax.collections if one.get_gid() == "outline")
    return np.reshape(lines.get_segments(), (-1, 2))


@pytest.mark.parametrize("axis", "xyz")
def test_a_ball_is_drawn_as_its_rim_or_as_the_circle_that_a_section_cuts(axis):
    for view, radius in (({}, 100), ({"section": True}, 100), ({"plane": -60}, 80)):
        radii = np.hypot(*outline("ball", slice_axis=axis, **view).T)
        assert [radii.min(), radii.max()] == pytest.approx([radius, radius])
    assert not outline("ball", slice_axis=axis, plane=101).size


def test_a_cylinder_from_the_side_is_a_rectangle():
    assert np.hypot(*outline("cylinder", plane=60).T).mean() == pytest.approx(100)
    for view, half_width in (({}, 100), ({"plane": 60}, 80)):
        corners = outline("cylinder", slice_axis="y", **view)
        assert abs(corners) == pytest.approx(np.tile([half_width, 150], (8, 1)))


def test_a_section_has_the_wall_of_its_own_plane_of_a_mask(tmp_path):
    mask = np.ones((6, 4, 4), "u1")
    mask[-1, :, -1] = 0  # Above z = 100 um, the space ends at x = 50 um.
    np.save(tmp_path / "mask.npy", mask)
    for plane, has_wall in ((0, False), (120, True)):
        points = outline(tmp_path / "mask.npy", plane=plane)
        assert (abs(points[:, 0] - 50) < 1).any() == has_wall


def nearly_uniform(precision, spread):
    sim = tissue(BOX | {"run.precision": precision})
    sim.field("drug", diffusion=1, spacing=20, precision="run")
    sim.fields["drug"] = 0.1979 * (1 + np.linspace(0, spread, 10))
    return sim


@pytest.mark.parametrize(("precision", "spread"), [("float", 1.2e-5), ("double", 2e-14)])
def test_round_off_is_drawn_as_flat(tmp_path, precision, spread):
    drawn = []
    for sim in (nearly_uniform(precision, 0), nearly_uniform(precision, spread)):
        with sim.movie(tmp_path / "film.gif", every=10, **SMALL):
            pass
        [bar] = sim.plot(axes()).child_axes
        assert [text.get_text() for text in bar.get_yticklabels()] == ["0.1979"]
        drawn.append((sim.show(**SMALL).png, (tmp_path / "film.gif").read_bytes()))
    assert drawn[0] == drawn[1]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_narrow_range_has_numbers_that_differ(scale):
    narrow, narrower = (nearly_uniform("double", spread) for spread in (2e-8, 1e-8))
    [bar] = narrow.plot(axes(), field_scale=scale).child_axes
    numbers = [text.get_text() for text in bar.get_yticklabels()]
    assert len(set(numbers)) == len(numbers) > 2
    assert narrow.show(field_scale=scale).png != narrower.show(field_scale=scale).png


def test_large_counts_are_not_taken_for_round_off():
    ax = tissue(cells=CELLS | {"level": [1e6, 1e6 + 1, 1e6 + 2]}).plot(axes(), colour="level")
    assert ax.child_axes[0].get_ylim() == (1e6, 1e6 + 2)


def test_names_stay_text_in_a_figure():
    names = ["_hidden", r"$\bad{$", "<a>, b: c"]
    ax = tissue(cells=CELLS | {"type": names}).plot(axes(), palette={names[2]: "red"})
    assert set(names) <= set(svg_of(ax).itertext())
    assert sorted(shapes(ax, "cells"))[2][1] == "#ff0000"


@pytest.mark.parametrize("name", ["-a: $b %d.mp4", "film.gif"])
def test_a_film_holds_its_camera_and_its_colours_still(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    sim = spreading()
    view = BARE | {"width": 401, "height": 151, "colour": "level", "colour_map": ["red", "blue"]}
    with sim.movie(name, every="20 min", **view) as film:
        sim.run("30 min")
        sim.run("1 h")
    assert os.listdir() == [name] and "base64" in film._repr_html_()
    found = frames(tmp_path / name)
    assert found.shape == ((5, 152, 402, 3) if "mp4" in name else (5, 151, 401, 3))
    covered = found[..., 1] < 128
    areas = covered.sum((1, 2))
    assert areas.max() / areas.min() < 1.03 and not covered[:, :, [0, -1]].any()
    # They cover 725π um², and move by 60 um from one frame to the next.
    middles = [np.nonzero(frame)[1].mean() for frame in covered]
    assert np.diff(middles) == pytest.approx(60 * np.sqrt(areas[0] / 725 / np.pi), rel=0.03)
    blue, red = ((found[..., k] - found[..., 1]).sum((1, 2)) for k in (2, 0))
    assert blue / (blue + red) == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.05)


def test_an_mp4_is_one_that_browsers_play(tmp_path):
    sim = tissue()
    with sim.movie(tmp_path / "f.mp4", every=10, fps=4, background="#d55e00", **BARE):
        sim.run(10)
    about = next(imageio_ffmpeg.read_frames(str(tmp_path / "f.mp4")))
    assert (about["codec"], about["pix_fmt"][:7], about["fps"]) == ("h264", "yuv420p", 4)
    assert np.abs(frames(tmp_path / "f.mp4")[:, 2, 2] - [0xD5, 0x5E, 0]).max() <= 4


def test_a_refitted_film_has_the_pictures_of_show(tmp_path):
    sim = spreading(BOX)
    sim.field("f", diffusion=1, spacing=25, initial=np.arange(8.0))
    with sim.movie(tmp_path / "f.gif", every=10, refit=True, **SMALL):
        sim.cells["level"] = 3
        pictures = [sim.show(**SMALL)]
        sim.run(10)
    pictures.append(sim.show(**SMALL))
    assert np.abs(frames(tmp_path / "f.gif") - list(map(pixels, pictures))).mean() < 0.5


def test_a_film_changes_no_result_and_no_checkpoint(tmp_path):
    def results(folder, filmed):
        sim = morula.Simulation(config=morula.example("dish.ini"), out=folder, threads=1)
        if filmed:
            with sim.movie(folder / "f.gif", every="24 min", **SMALL):
                sim.run("2 h")
        else:
            sim.run("2 h")
        memo = sim._life.memo.text()
        return memo, [(folder / name).read_bytes() for name in ("agents.csv", "series.csv")]

    assert results(tmp_path / "a", True) == results(tmp_path / "b", False)


@pytest.mark.parametrize("accident", [ValueError, KeyboardInterrupt])
def test_an_accident_leaves_a_film(tmp_path, accident):
    def fail():
        raise accident

    sim = spreading()
    sim.at(30, fail)
    with pytest.raises(accident), sim.movie(tmp_path / "f.mp4", every=10, **SMALL):
        sim.run(100)
    assert len(frames(tmp_path / "f.mp4")) == 4


def test_a_film_keeps_the_view_and_the_wall_that_it_began_with(tmp_path):
    np.save(tmp_path / "mask.npy", np.pad(np.ones((8, 18), "u1"), 1))
    sim = tissue(BOX | {"space.shape": tmp_path / "mask.npy", "view.colour": "level"})
    sim.cells["level"] = [1, 2, 3]
    with sim.movie(tmp_path / "f.gif", every=10, **BARE):
        sim.run(10)
        first = pixels(sim.show(**BARE))
        sim.set({"view.colour": "x"})
        sim.run(10)
        (tmp_path / "mask.npy").unlink()
    assert np.abs(frames(tmp_path / "f.gif") - first).mean((1, 2, 3)).max() < 0.1


def test_a_film_without_its_block_says_so(tmp_path):
    with pytest.warns(morula.Notice, match="no film was made"):
        tissue().movie(tmp_path / "f.gif", every=10)


def test_frames_are_evenly_spaced_where_the_step_does_not_fit(tmp_path):
    sim = spreading()
    with (
        pytest.warns(morula.Notice, match="20 min apart"),
        sim.movie(tmp_path / "f.gif", 23, **SMALL),
    ):
        sim.run(70)
    assert len(frames(tmp_path / "f.gif")) == 4


@pytest.mark.parametrize(
    ("name", "options", "encoder", "message"),
    [
        ("absent/f.mp4", {}, None, "No such file"),
        ("f.avi", {}, None, "ends in .mp4 or .gif"),
        ("f.gif", {"fps": 60}, None, "to 50 frames"),
        ("f.gif", {"every": 0}, None, "above 0"),
        ("f.gif", {"colour": "levle"}, None, "nothing to draw"),
        ("f.mp4", {}, "false", "ffmpeg could not write"),
        ("f.mp4", {}, "true", "ffmpeg could not write"),
        ("f.mp4", {}, "./absent", "cannot be started"),
    ],
)
def test_a_film_fails_before_its_run(tmp_path, monkeypatch, name, options, encoder, message):
    if encoder:
        monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", encoder)
    (tmp_path / "f.mp4").write_text("older")
    with (
        pytest.raises(morula.Error, match=message),
        tissue().movie(tmp_path / name, **{"every": 10} | options),
    ):
        pytest.fail("the block has begun")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"f.mp4": "older"}


def test_a_films_memory_does_not_grow_with_its_frames(tmp_path):
    sim = tissue(cells={"x": np.arange(5000.0), "y": np.zeros(5000)})
    tracemalloc.start()
    try:
        with sim.movie(tmp_path / "f.gif", every=10, width=64, height=64):
            sim.run(steps=30)
        assert tracemalloc.get_traced_memory()[1] < 10 * 5000 * 80
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("model", "keys", "view"),
    [
        ("tissue", STILL | BOX | {"type.a.count": 0, "type.b.count": 9, "type.b.growth": 9}, {}),
        ("neuron", {"neurons.count": 2}, {"yaw": 70}),
        ("clustering", {}, {"field": "substance_1", "slice_axis": "x", "cut": 0.5, "colour": "z"}),
        ("tissue", STILL | BOX | CYCLING, {"colour": "cycle_phase", "colour_scale": "categories"}),
    ],
)
def test_a_finished_run_is_drawn_as_it_was(tmp_path, model, keys, view):
    out = tmp_path / "out"
    sim = morula.Simulation(keys | {"snapshot.every": 2}, model=model, backend="cpu", out=out)
    view = view | SMALL
    with sim.movie(tmp_path / "live.gif", every=2 * float(sim.keys["time.step"]), **view):
        first = sim.show(**view)
        sim.run(steps=4)
    run = morula.load(out)
    assert run.show(**view).png == sim.show(**view).png
    assert run.snapshots[0].show(**view).png == first.png
    run.movie(tmp_path / "loaded.gif", **view)
    sets = [word for name, value in view.items() for word in ("--set", f"view.{name}={value}")]
    assert not command(*sets, "--", "out", "-a:b.gif", cwd=tmp_path)
    films = {(tmp_path / name).read_bytes() for name in ("live.gif", "loaded.gif", "-a:b.gif")}
    assert len(films) == 1 and len(frames(tmp_path / "live.gif")) == 3
    live, loaded = (one.plot(axes()).collections[-1] for one in (sim, run))
    assert (live.get_offsets() == loaded.get_offsets()).all()
    assert (live.get_facecolors() == loaded.get_facecolors()).all()


def test_a_finished_run_has_its_clones(tmp_path):
    sim = tissue(BOX | {"output.lineage": True, "type.a.division": 0.05}, out=tmp_path / "out")
    sim.run(30)
    picture = morula.load(tmp_path / "out").show(colour="clone")
    assert len(sim.cells) > 3 and picture.png == sim.show(colour="clone").png


@pytest.mark.parametrize("has_lineage", [True, False])
def test_a_film_has_the_clones_that_only_some_snapshots_hold(tmp_path, has_lineage):
    out, films = tmp_path / "out", [tmp_path / "command.gif", tmp_path / "python.gif"]
    keys = STILL | BOX | {"type.a.count": 3, "type.a.division": 0.03, "output.lineage": has_lineage}
    sets = [f"--set={key}={morula.keys.as_text(value)}" for key, value in keys.items()]
    program = [BUILD / "bin/morula-tissue", "--quiet", "--threads=1", "--backend=cpu"]
    first = [*sets, "--steps=2", "--snapshot-every=2", "--checkpoint-every=2", "--out", out]
    subprocess.run([*program, *first], check=True, timeout=100)
    flags = [*SMALL_FLAGS, "--set", "view.colour=clone", "--set", "view.palette=red,green,blue"]
    if not has_lineage:
        assert "output.lineage = true" in command(out, films[0], *flags, code=2)
    second = ["--resume", out, "--steps=4", "--set=view.colour=clone"]
    subprocess.run([*program, *second], check=True, timeout=100)
    said = command(out, films[0], *flags)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        morula.load(out).movie(films[1], palette="red,green,blue", **SMALL)
    assert ("pale grey" in said, len(notices)) == (not has_lineage, not has_lineage)
    assert films[0].read_bytes() == films[1].read_bytes()
    seen = [[is_pure(frame[:, :150], k).any() for k in range(3)] for frame in frames(films[0])]
    assert seen == [[has_lineage] * 3] * 2 + [[True] * 3]


@pytest.mark.parametrize("lacking", [0, 1])
def test_a_column_is_blank_in_a_snapshot_that_lacks_it(tmp_path, lacking):
    out, keys = tmp_path / "out", BOX | {"snapshot.every": 1}
    tissue(keys | {"input.keep": "late"}, CELLS | {"late": [0, 1, 2]}, out=out).run(10)
    tissue(keys, out=tmp_path / "other").run(10)
    name = f"snapshots/agents_{lacking:08}.vtp"
    (tmp_path / "other" / name).replace(out / name)
    flags = ["--set", "view.colour=late", "--set", "view.colour_map=red,blue"]
    assert "no column 'late'" in command(out, tmp_path / "a.gif", *SMALL_FLAGS, *flags)
    with pytest.warns(morula.Notice, match="no column 'late'"):
        morula.load(out).movie(tmp_path / "b.gif", colour="late", colour_map="red,blue", **SMALL)
    assert (tmp_path / "a.gif").read_bytes() == (tmp_path / "b.gif").read_bytes()
    has_red = [is_pure(frame[:, :150], 0).any() for frame in frames(tmp_path / "a.gif")]
    assert has_red == [lacking != 0, lacking != 1]


def test_a_users_own_column_named_clone_is_drawn_as_any_other(tmp_path):
    out = tmp_path / "out"
    keys = {"snapshot.every": 1, "output.lineage": True, "input.keep": "clone"}
    sim = tissue(keys, CELLS | {"clone": [5, 1, 2], "level": [5, 1, 2]}, out=out)
    sim.run(10)
    for source in (sim, morula.load(out)):
        assert source.show(colour="clone", **BARE).png == sim.show(colour="level", **BARE).png
        with pytest.warns(morula.Notice, match="your own column"):
            morula.plot_tree(source, ax=axes())
    for name in ("clone", "level"):
        command(
            out,
            tmp_path / f"{name}.gif",
            *SMALL_FLAGS,
            "--set",
            f"view.colour={name}",
            "--set",
            "view.legend=false",
        )
    assert (tmp_path / "clone.gif").read_bytes() == (tmp_path / "level.gif").read_bytes()


def test_the_tree_takes_the_palette_of_the_tissue(tmp_path):
    def colours(source, **options):
        lines = morula.plot_tree(source, ax=axes(), **options).collections[0]
        return [matplotlib.colors.to_hex(one) for one in lines.get_colors()]

    sim = tissue({"view.palette": "red,#010203", "output.lineage": True}, out=tmp_path / "out")
    sim.run(10)
    discs = [colour for _, colour in sorted(shapes(sim.plot(axes(), colour="clone"), "cells"))]
    assert colours(sim) == colours(morula.load(tmp_path / "out")) == discs
    assert discs == ["#ff0000", "#010203", "#ff0000"]
    assert colours(sim.lineage, palette={1: "navy"})[1] == "#000080"
    sim.set({"view.palette": {"a": "red"}})
    assert colours(sim) == colours(sim.lineage)
    with pytest.raises(morula.Error, match="lacks a column"):
        morula.plot_tree(sim.lineage[["id", "mother"]])


def test_the_command_refuses_what_it_cannot_film(tmp_path):
    out = tmp_path / "out"
    tissue(out=out).run(10)
    assert "holds no snapshots" in command(out, tmp_path / "f.mp4", code=2)
    with pytest.raises(morula.Error, match="holds no snapshots"):
        morula.load(out).movie(tmp_path / "f.mp4")
    tissue({"snapshot.every": 1}, out=out, force=True).run(10)
    for flag, message in (("view.color=x", "'colour'"), ("time.step=1", "view.KEY=VALUE")):
        assert message in command(out, tmp_path / "f.mp4", "--set", flag, code=2)
    assert os.listdir(tmp_path) == ["out"]


def test_a_simulation_without_cells_can_be_drawn(tmp_path):
    sim = tissue()
    sim.behaviour(lambda cells, dt: cells.remove(cells["x"] < 1e9))
    with sim.movie(tmp_path / "f.gif", every=10, **BARE):
        sim.run(10)
    assert [(frame == 255).all() for frame in frames(tmp_path / "f.gif")] == [False, True]
    assert svg_of(sim.plot(axes(), colour="level")).find(f".//{SVG}g[@id='cells']") is None


SCRIPT = """
import sys, morula
keys = {"field.drug.initial": 1, "type.tumour.uptake.drug": 1, "field.drug.spacing": 25}
sim = morula.Simulation(keys, config=morula.example("dish.ini"), backend=sys.argv[1], threads=1)
with sim.movie(f"{sim.rank}.gif", every="24 min", field=sys.argv[2], width=200, height=150):
    sim.run("48 min")
try:
    with sim.movie("absent/f.gif", every=12):
        sys.exit(1)
except morula.Error:
    pass
"""


@pytest.mark.parametrize(
    ("backend", "ranks", "field"),
    [
        pytest.param("cpu", 2, "drug", marks=needs_mpi),
        pytest.param("opencl", 0, "none", marks=needs_opencl),
    ],
)
def test_ranks_and_resident_cells_give_the_same_film(tmp_path, backend, ranks, field):
    def film(backend, ranks):
        words = [*launcher(ranks), sys.executable, "-B", "-c", SCRIPT, backend, field]
        subprocess.run(words, check=True, cwd=tmp_path, timeout=300)
        assert os.listdir(tmp_path) == ["0.gif"]
        return (tmp_path / "0.gif").read_bytes()

    assert film("cpu", 0) == film(backend, ranks)
