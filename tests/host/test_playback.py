"""`morula view` and `morula movie`, and what pictures show of the biology."""

import io
import json
import os
import signal
import subprocess

import numpy as np
import pytest
from browser import Browser
from conftest import BUILD, ROOT, needs_mpi
from PIL import Image
from test_viewer import Served

SIZE = {"width": 640, "height": 360}
VESSELS = ("--config", ROOT / "examples/vessels.ini", "--set", "type.tumour.uptake.oxygen=2000")


@pytest.fixture
def view():
    started = []

    def start(folder):
        started.append(Served([BUILD / "bin/morula", "view", folder], folder))
        return started[-1]

    yield start
    for served in started:
        served.process.send_signal(signal.SIGINT)
        assert served.process.wait(60) == 0, served.process.stderr.read()
        served.process.stderr.close()


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"), float)


def frame(served, **options):
    status, body = served.ask("frame", **SIZE, **options)
    assert status == 200, body
    return pixels(body)


@pytest.mark.parametrize(
    ("model", "flags", "ranks"),
    [
        ("tissue", VESSELS, 0),
        pytest.param("tissue", VESSELS, 3, marks=needs_mpi),
        ("neuron", (), 0),
        ("vocal-fold", ("--precision", "float"), 0),
    ],
)
def test_playback_draws_what_the_run_drew(run, view, model, flags, ranks):
    keys = {f"view.{name}": value for name, value in SIZE.items()} | {"view.span": 900}
    every = ("--steps", 40, "--snapshot-every", 20, "--render-every", 20)
    result = run(*flags, *every, model=model, keys=keys, ranks=ranks)
    served = view(result.folder)
    assert len(served.json("model")["times"]) == 3
    drawn = [pixels(path.read_bytes()) for path in sorted(result.folder.glob("frames/*"))]
    for snapshot in (2, 0, 1):
        errors = [abs(frame(served, snapshot=snapshot) - picture).mean() for picture in drawn]
        assert np.argmin(errors) == snapshot and errors[snapshot] < 3


def test_a_film_is_made_of_the_frames_that_the_run_drew(run, tmp_path):
    """The encoder here keeps the pixels as they come. tests/python decodes real films."""
    encoder = tmp_path / "encoder"
    encoder.write_text('#!/bin/sh\nfor last; do :; done\ncat > "${last#file:}"\n')
    encoder.chmod(0o755)
    keys = {f"view.{name}": value for name, value in SIZE.items()}
    keys |= {"view.palette": "tumour: red", "view.field_map": "black, 0072b2", "view.header": "no"}
    keys |= {"view.field_min": "auto", "view.field_max": "auto"}
    every = ("--snapshot-every", 2, "--render-every", 2, "--checkpoint-every", 4)
    result = run(*VESSELS, "--steps", 4, *every, keys=keys)
    run("--resume", result.folder, "--steps", 5, "--snapshot-every", 1, out=result.folder)

    def film(*flags):
        command = [BUILD / "bin/morula", "movie", result.folder, tmp_path / "film.mp4", *flags]
        env = os.environ | {"IMAGEIO_FFMPEG_EXE": str(encoder)}
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        assert "does not run evenly" in done.stderr
        return np.fromfile(tmp_path / "film.mp4", "u1").reshape(-1, 360, 640, 4)[..., 2::-1]

    drawn = [pixels(path.read_bytes()) for path in sorted(result.folder.glob("frames/*"))]
    refitted, held = film("--refit"), film()
    assert (refitted[: len(drawn)] == drawn).all()
    legends = np.s_[:, :, 550:]
    assert (held[legends] == held[legends][0]).all()
    assert (refitted[legends] != refitted[legends][0]).any()


def test_playback_takes_the_clones_from_the_lineage(run, view):
    keys = ("--set", "output.lineage=true", "--set", "type.tumour.division=0.01")
    flags = ("--config", ROOT / "examples/vessels.ini", *keys, "--steps", 4, "--snapshot-every", 4)
    held = view(run(*flags, "--set", "view.colour=clone").folder)
    folder = run(*flags).folder
    traced = view(folder)
    for snapshot in (0, 1):
        wanted = frame(held, snapshot=snapshot, colour="clone")
        assert (frame(traced, snapshot=snapshot, colour="clone") == wanted).all()
    lineage = folder / "lineage.csv"
    for text in ("", "id,mother\n1,2\n", "id,mother\n1,-1\n0,-1\n", "id,mother\n1e99,-1\n"):
        lineage.write_text(text)
        served = view(folder)
        status, body = served.ask("frame", colour="clone")
        assert status == 400 and b"lineage.csv" in body
        assert served.ask("frame", **SIZE)[0] == 200


def test_playback_has_the_guards_of_the_live_page(run, view):
    result = run(*VESSELS, "--steps", 2, "--snapshot-every", 1)
    served = view(result.folder)
    assert served.ask("model", token="0" * 32)[0] == 403
    assert served.ask("model", headers={"Host": "elsewhere.example"})[0] == 403
    assert served.ask("steer", name="type.tumour.kill", value=1)[0] == 400
    assert served.ask("frame", snapshot=3)[0] == 400
    piece = result.folder / "snapshots/agents_00000001.vtp"
    whole = piece.read_bytes()
    for length in range(0, len(whole) - 900, 97):
        piece.write_bytes(whole[:length])
        status, body = served.ask("frame", snapshot=1)
        assert status == 400 and b"damaged" in body
    assert served.ask("frame", snapshot=2)[0] == 200


def test_playback_reads_any_spelling_of_the_xml_and_refuses_what_is_not_xml(run, view):
    folder = run(*VESSELS, "--steps", 1, "--snapshot-every", 1).folder
    expected = frame(view(folder), snapshot=1)
    for path in [folder / "run.pvd", *folder.glob("snapshots/*")]:
        head, mark, data = path.read_bytes().partition(b">\n_")
        head = head.replace(b'"', b"'").replace(b"<Data", b"<!-- <Points> -->\r\n<Data")
        path.write_bytes(head + mark.replace(b"_", b"  _") + data)
    served = view(folder)
    assert np.array_equal(frame(served, snapshot=1), expected)
    piece = folder / "snapshots/agents_00000000.vtp"
    piece.write_bytes(piece.read_bytes().replace(b"</Points>", b""))
    status, body = served.ask("frame", snapshot=0)
    assert status == 400 and b"damaged" in body


def share_of(picture, colour):
    """Shading dims a colour, but keeps its hue."""
    scene = picture[:, :500].reshape(-1, 3)
    hue = scene / np.maximum(scene.sum(axis=1, keepdims=True), 1)
    return np.mean(
        (abs(hue - np.divide(colour, sum(colour))).sum(axis=1) < 0.1) & (scene.min(1) < 90)
    )


def test_the_dead_are_grey_types_can_be_hidden_and_ranges_set(run, view):
    served = view(run(*VESSELS, "--steps", 150, "--snapshot-every", 150).folder)
    types = {name: colour for _, name, colour in served.json("model")["types"]}
    assert types == {"tumour": "#e69f00", "vessel": "#0072b2", "dead": "#55524e"}
    shown, hidden = (
        frame(served, snapshot=1, field="none", hide=hide) for hide in ("none", "vessel,dead")
    )
    for colour in ((0, 114, 178), (85, 82, 78)):
        assert share_of(shown, colour) > 3 * share_of(hidden, colour)
    assert served.ask("frame", hide="nobody")[0] == 400
    usual, wide, log = (
        frame(served, snapshot=1, colour="none", **options)[:, :500].mean()
        for options in ({}, {"field_max": 380}, {"field_scale": "log"})
    )
    assert log < usual < wide


def test_the_page_plays_a_run(run, view, tmp_path):
    served = view(run(*VESSELS, "--until", "4 h", "--snapshot-every", 5).folder)
    browser = Browser(tmp_path / "profile")
    try:
        browser.open(served.url)
        first = browser.until(
            "picture.naturalWidth && document.querySelector('#plots svg') && picture.src"
        )
        assert browser.value("$('status').textContent") == "0 of 4 h"
        assert browser.value("$('live').hidden && $('pause').hidden")
        browser.click("#play")
        browser.until(
            f"$('status').textContent == '4 of 4 h' && picture.src != {json.dumps(first)}"
        )
        browser.click("#types input")
        assert browser.value("view.hide") == "#1"
        browser.click("#time")
        assert browser.value("view.snapshot") == 2
        assert not browser.seen("Runtime.exceptionThrown") and browser.value("$('message').hidden")
    finally:
        browser.close()
