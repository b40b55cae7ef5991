"""Fields through the keys of tissue, against closed forms.

They cover stability, the time step, walls, fixed faces, cells on a face, and runs without cells.
"""

import io
import math

import numpy as np
import pytest
from conftest import box

METHODS = ["direct", "fft"]
PRECISIONS = ["double", "float"]


def field(*sides, name="c", **leaves):
    keys = {
        **box(*sides),
        "space.dimensions": len(sides),
        "mechanics.enabled": "no",
        "time.step": 1,
    }
    leaves = {"diffusion": 1, "spacing": 1, **leaves}
    return keys | {f"field.{name}.{leaf}": value for leaf, value in leaves.items()}


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("method", METHODS)
def test_a_gaussian_spreads(run, save, method):
    y, x = np.mgrid[-100:101, -100:101]

    def gaussian(variance):
        return np.exp(-(x**2 + y**2) / (2 * variance)) / (2 * math.pi * variance)

    keys = field(201, 201, method=method, diffusion=30, initial=save(npy(gaussian(64)), "c.npy"))
    end = run("--steps", 3, keys=keys).field("c")[0]
    assert np.abs(end - gaussian(64 + 180)).max() < 1e-3 * end.max()
    assert (end * x**2).sum() == pytest.approx(64 + 180, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_consuming_cells_give_the_slab_profile(run, save, method):
    cells = save(
        "x,y\n" + "".join(f"{x + 5},{y + 5}\n" for x in range(0, 400, 10) for y in (0, 10))
    )
    keys = field(
        400,
        20,
        method=method,
        spacing=10,
        diffusion=1e5,
        boundary="fixed:38,fixed:38,no-flux,no-flux",
    )
    end = run("--agents", cells, "--steps", 4, keys=keys | {"type.cell.uptake.c": 20}).field("c")
    depth = math.sqrt(1e5 / (20 * math.pi / 6))
    exact = 38 * np.cosh((np.arange(5, 400, 10) - 200) / depth) / math.cosh(200 / depth)
    assert end[0, 0] == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("method", [*METHODS, "stencil"])
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-7), ("float", 1e-5)])
@pytest.mark.parametrize(("diffusion", "deposit"), [(0.02, "end"), (7, "end"), (7, "during")])
def test_a_closed_box_keeps_what_is_secreted(
    run, save, method, precision, tolerance, diffusion, deposit
):
    cells = save("x,y,z\n0,0,0\n62,46,34\n62,10,3\n30,20,17\n")
    keys = field(62, 46, 34, spacing=2, method=method, diffusion=diffusion, deposit=deposit)
    keys |= {"type.cell.secrete.c": 0.3}
    result = run("--agents", cells, "--steps", 500, "--precision", precision, keys=keys)
    assert result.field("c").sum(dtype=float) * 8 == pytest.approx(600, rel=tolerance)
    assert result.series("total_c")[-1] == pytest.approx(600, rel=tolerance)
    assert result.field("c").min() >= 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("background", [0, 0.37])
@pytest.mark.parametrize("deposit", ["end", "during"])
def test_round_off_steers_nobody(run, save, method, precision, background, deposit):
    far = [(x + 0.5, y + 0.5) for x in (150, 201, 298, 299) for y in range(0, 200, 9)]
    cells = save("x,y,type\n10.5,9.5,a\n16.5,9.5,b\n" + "".join(f"{x},{y},b\n" for x, y in far))
    keys = field(300, 200, method=method, diffusion=2, initial=background, deposit=deposit)
    keys |= {"type.a.secrete.c": 100, "type.b.speed": 0.1, "type.b.taxis.c": 1}
    end = run("--agents", cells, "--steps", 30, "--precision", precision, keys=keys).positions()
    assert end[2:, :2].tolist() == [list(point) for point in far]
    assert end[1, 0] < 14


def test_a_bias_can_be_negative_or_partial(run, save):
    ramp = save(npy(np.tile(np.arange(40.0), (40, 1))), "ramp.npy")
    cells = save("x,y,type\n20,20,down\n" + "20,20,half\n" * 2000)
    keys = field(40, 40, diffusion=0, initial=ramp) | {
        "type.down.speed": 2,
        "type.down.taxis.c": -1,
    }
    keys |= {"type.half.speed": 1, "type.half.taxis.c": 0.5}
    moves = run("--agents", cells, "--steps", 1, keys=keys).positions() - [20, 20, 0]
    assert moves[0].tolist() == [-2, 0, 0]
    assert moves[1:, 0].mean() == pytest.approx(2 / math.pi, abs=0.03)  # of cos(angle / 2)


@pytest.mark.parametrize("method", [*METHODS, "stencil"])
def test_a_huge_step_is_stable(run, save, method):
    spike = np.zeros((9, 9, 9))
    spike[4, 4, 4] = 1
    keys = field(
        180,
        180,
        180,
        spacing=20,
        diffusion=1e5,
        decay=20,
        method=method,
        initial=save(npy(spike), "c.npy"),
    )
    end = run("--steps", 1, keys=keys | {"time.step": 0.1}).field("c")
    assert end.min() > 0 and end.sum() == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("step", [1, 0.1, 0.01])
def test_decay_follows_the_time_step_with_no_cells(run, step):
    keys = field(3, 3, 3, initial=1, decay=0.1) | {"time.step": step}
    assert run("--steps", round(10 / step), keys=keys).field("c") == pytest.approx(math.exp(-1))


def test_walls_do_not_leak(run):
    keys = field(5, 4, 3, initial=0.5)
    for steps in (7, 8):
        assert run("--steps", steps, keys=keys).field("c") == pytest.approx(0.5, rel=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axis", range(3))
def test_a_fixed_face_holds_only_its_own_field_and_side(run, method, axis):
    a, b = ["no-flux"] * 6, ["no-flux"] * 6
    a[2 * axis : 2 * axis + 2] = "fixed:1", "fixed:0"
    b[(2 * axis + 3) % 6] = "fixed:5"
    keys = field(8, 8, 8, name="a", method=method, diffusion=1e9, boundary=",".join(a))
    keys |= field(8, 8, 8, name="b", method=method, spacing=2, diffusion=1e3, boundary=",".join(b))
    result = run("--steps", 3, keys=keys)
    assert (
        np.abs(np.moveaxis(result.field("a"), 2 - axis, 2) - (7.5 - np.arange(8)) / 8).max() < 1e-9
    )
    assert result.field("b").shape == (4, 4, 4) and result.field("b") == pytest.approx(5)


def test_the_peak_lies_at_the_cell_and_next_holds_it_a_step(run, save):
    cell = save("x,y,z\n-75,25,125\n")
    keys = field(100, 100, 200, spacing=50, diffusion=0) | {
        "space.min": "-100,-50,0",
        "type.cell.secrete.c": 125000,
    }
    for deposit, amount in (("end", 3), ("next", 2), ("during", pytest.approx(3))):
        end = run("--agents", cell, "--steps", 3, keys=keys | {"field.c.deposit": deposit}).field(
            "c"
        )
        assert end.shape == (4, 3, 4) and end[2, 1, 0] == end.sum() == amount


@pytest.mark.parametrize("method", ["auto", "fft", "stencil"])
def test_the_same_bytes_on_any_number_of_threads(run, method):
    keys = field(130, 110, 90, spacing=2, diffusion=6, method=method, initial=0.1, deposit="end")
    keys |= {
        "type.a.count": 20000,
        "type.a.secrete.c": 0.1,
        "type.a.uptake.c": 0.01 if method == "auto" else 0,
        "type.a.speed": 2,
    }
    keys |= {
        "type.a.taxis.c": 0.7,
        "type.a.division": 0.05,
        "type.a.death": 0.05,
        "space.boundary": "closed",
    }
    first, *others = (run("--steps", 6, "--threads", threads, keys=keys) for threads in (1, 2, 7))
    assert all(other.outputs() == first.outputs() for other in others)


@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", "<f2", "<i8", ">i2", "i1", "u1", "<u4", "?"])
@pytest.mark.parametrize("order", "CF")
def test_any_npy_of_numbers_loads(run, save, kind, order):
    array = np.asarray(
        (np.arange(24).reshape(2, 3, 4) - (5 if "u" not in kind else 0)), kind, order
    )
    result = run("--steps", 0, keys=field(4, 3, 2, initial=save(npy(array), "c.npy")))
    assert (result.field("c") == array).all()


@pytest.mark.parametrize(
    ("leaves", "words"),
    [
        ({"spacing": 0.7}, ["field.c.spacing", "does not tile"]),
        ({"spacing": 1e-5}, ["field.c.spacing", "too fine"]),
        ({"diffusion": -1}, ["field.c.diffusion", "'-1'"]),
        ({"decay": -1}, ["field.c.decay"]),
        ({"difusion": 1}, ["'field.c.diffusion'"]),
        ({"boundary": "periodic" + ",no-flux" * 5}, ["field.c.boundary", "in x"]),
        ({"boundary": "fixed:high"}, ["field.c.boundary"]),
        ({"initial": "lots"}, ["field.c.initial"]),
        ({"initial": "missing.npy"}, ["field.c.initial", "No such file"]),
        ({"initial": npy(np.zeros((4, 3, 2)))}, ["field.c.initial", "(4, 3, 2)", "(2, 3, 4)"]),
        ({"initial": npy(np.zeros((2, 3, 4)))[:-8]}, ["field.c.initial", "cut short"]),
        ({"initial": npy(np.zeros((2, 3, 4), complex))}, ["field.c.initial", "<c16"]),
        ({"initial": npy(np.full((2, 3, 4), np.nan))}, ["field.c.initial", "[0, 0, 0]"]),
        ({"initial": b"1,2,3\n4,5,6\n"}, ["field.c.initial", "not a .npy"]),
    ],
)
def test_a_bad_field_names_its_key(run, save, leaves, words):
    leaves = {k: save(v, "c.npy") if isinstance(v, bytes) else v for k, v in leaves.items()}
    message = run(keys=field(4, 3, 2, **leaves), code=2).err
    assert all(word in message for word in words), message


def test_an_unknown_or_incomplete_field_is_an_error(run):
    assert "'type.a.secrete.c'" in run(keys=field(4, 3, 2) | {"type.a.secrete.d": 1}, code=2).err
    assert "field.c.diffusion" in run(keys={**box(4, 3, 2), "field.c.spacing": 1}, code=2).err
