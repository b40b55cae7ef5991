"""Masks as imaging programs save them. With a voxel for each pixel, the held voxels show a mask."""

import struct
import zlib

import numpy as np
import pytest
import tifffile
from conftest import box, needs_mpi
from PIL import Image

KEY = "field.o.hold_mask"
SHAPE = np.random.default_rng(1).random((19, 35)) < 0.4
LABELS = SHAPE * np.random.default_rng(2).integers(1, 200, SHAPE.shape)
WHITE = SHAPE.astype(np.uint8) * 255
STACK = np.stack([SHAPE, ~SHAPE, SHAPE[::-1], SHAPE[:, ::-1], SHAPE]).astype(np.uint8)
INVERTED = np.repeat(np.arange(255, -1, -1), 3).astype(np.uint8)


@pytest.fixture
def hold(run):
    def start(name, *flags, sides=SHAPE.shape[::-1], keys=None, **options):
        usual = {**box(*sides), "space.dimensions": len(sides), "time.step": 1, KEY: name}
        usual |= {"field.o.diffusion": 0, "field.o.spacing": 1, "field.o.hold": 1}
        return run("--steps", 1, "--threads", 1, *flags, keys=usual | (keys or {}), **options)

    return start


def shown(result):
    """The held voxels as a picture shows them, with the highest y on top."""
    return np.squeeze(result.field("o") == 1)[..., ::-1, :]


def png(samples, bits, colour_type, interlaced=False, **chunks):
    """Pillow writes no 16-bit colours, and does not interlace."""
    passes = [(0, 0, 1, 1)]
    if interlaced:
        passes = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4)]
        passes += [(1, 0, 2, 2), (0, 1, 1, 2)]
    data = b""
    for left, top, across, down in passes:
        for row in samples[top::down, left::across]:
            all_bits = np.unpackbits(row.ravel().astype(">u2").view(np.uint8)).reshape(-1, 16)
            data += b"\0" + np.packbits(all_bits[:, -bits:]).tobytes()
    header = struct.pack(">IIBBBBB", *samples.shape[1::-1], bits, colour_type, 0, 0, interlaced)
    file = b"\x89PNG\r\n\x1a\n"
    for name, body in {"IHDR": header, **chunks, "IDAT": zlib.compress(data), "IEND": b""}.items():
        named = name.encode() + body
        file += struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))
    return file


GAMMA = {"gAMA": struct.pack(">I", 45455)}
BLUE = np.dstack([0 * SHAPE, 0 * SHAPE, SHAPE])
PNGS = {
    "gamma": png(LABELS, 16, 0, **GAMMA),
    "steep gamma": png(LABELS, 8, 0, gAMA=struct.pack(">I", 20000)),
    "sRGB": png(LABELS, 16, 0, sRGB=b"\0"),
    "blue": png(BLUE, 16, 2),
    "faint alpha": png(np.dstack([1 + LABELS, SHAPE]), 16, 4),
    "alpha": png(np.dstack([1 + BLUE, WHITE]), 8, 6),
    "clear grey": png(3 - SHAPE, 2, 0, tRNS=b"\0\3"),
    "clear colour": png(1 + BLUE, 8, 2, tRNS=b"\0\1\0\1\0\1"),
    "interlaced": png(SHAPE, 1, 0, interlaced=True),
    "palette": png(SHAPE, 4, 3, PLTE=b"\0\0\0\xff\0\0"),
}


@pytest.mark.parametrize("kind", PNGS)
def test_a_png_is_read_by_its_numbers(hold, save, kind):
    result = hold(save(PNGS[kind], "m.png"))
    assert (shown(result) == SHAPE).all() and "m.png" not in result.err


def pillow(array, mode=None, **options):
    return lambda path: Image.fromarray(array).convert(mode).save(path, **options)


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def pages(*written):
    def write(path):
        with tifffile.TiffWriter(path) as file:
            for array, options in written:
                file.write(array, metadata=None, **options)

    return write


TIFFS = {
    "big-endian": tiff(LABELS.astype("u2") << 8, byteorder=">", rowsperstrip=4),
    "signed": tiff(-LABELS.astype("i2"), compression="zlib", predictor=True),
    "32 bits": tiff(LABELS.astype("u4") << 24, bigtiff=True),
    "64 bits": tiff(LABELS.astype("i8") << 40),
    "tiles": tiff(LABELS.astype("f4"), tile=(16, 16), compression="zlib"),
    "tiny doubles": tiff(SHAPE * 1e-300),
    "planes of colour": tiff(
        BLUE.transpose(2, 0, 1).astype("u2"), photometric="rgb", planarconfig=2
    ),
    "alpha": pillow(np.dstack([1 + BLUE, WHITE]).astype("u1"), compression="packbits"),
    "LZW": pillow(LABELS.astype("u1"), compression="tiff_lzw"),
    "fax": pillow(WHITE, "1", compression="group4"),
    "palette": pillow(WHITE, "P"),
    "bottom first": pillow(WHITE[::-1], tiffinfo={274: 4}),
    "thumbnail": pages((WHITE, {}), (WHITE[::2, ::2], {"subfiletype": 1})),
    "unknown tag": tiff(WHITE, extratags=[(50838, "I", 1, 7, True)]),
    "ImageJ": tiff(WHITE, imagej=True, resolution=(1, 1), metadata={"unit": "micron"}),
    "ImageJ signed": tiff(
        LABELS.astype("u2") + 32768, imagej=True, metadata={"cf": 0, "c0": -32768.0, "c1": 1.0}
    ),
    "OME": tiff(WHITE, ome=True, metadata={"PhysicalSizeX": 1000, "PhysicalSizeXUnit": "nm"}),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_a_tiff_is_read_by_its_numbers(hold, tmp_path, kind):
    TIFFS[kind](tmp_path / "m.TIF")
    result = hold("m.TIF")
    assert (shown(result) == SHAPE).all()
    assert "m.TIF" not in result.err and "TIFF" not in result.err


@pytest.mark.parametrize("maker", [{}, {"imagej": True}, {"ome": True}])
def test_pages_are_planes(hold, tmp_path, maker):
    tifffile.imwrite(tmp_path / "m.tiff", STACK, metadata={"axes": "ZYX"}, **maker)
    assert (shown(hold("m.tiff", sides=STACK.shape[::-1])) == STACK).all()
    assert "5 planes, but the space is 2D" in hold("m.tiff", code=2).err


def test_planes_that_were_saved_as_colours_draw_a_notice(hold, tmp_path):
    tifffile.imwrite(tmp_path / "m.tif", STACK[:3], photometric="rgb", planarconfig=2)
    assert "minisblack" in hold("m.tif", sides=(35, 19, 3)).err


def changed(write, change):
    def write_and_change(path):
        write(path)
        path.write_bytes(change(path.read_bytes()))

    return write_and_change


def entry(tag, number):
    return struct.pack("<HHII", tag, 4, 1, number)


BAD_TIFFS = {
    "5 channels": tiff(STACK, imagej=True, metadata={"axes": "CYX"}),
    "5 time points": tiff(STACK, ome=True, metadata={"axes": "TYX"}),
    "2 channels": tiff(np.dstack([WHITE, WHITE]), photometric="minisblack", planarconfig=1),
    "4 axes": tiff(np.stack([STACK, STACK])),
    "5 planes, but only the first has a page": tiff(
        STACK, imagej=True, truncate=True, metadata={"axes": "ZYX"}
    ),
    "page 2 differs": pages((WHITE, {}), (WHITE[1:], {})),
    "CMYK": pillow(WHITE, "CMYK"),
    "16-bit numbers": tiff(SHAPE.astype("f2")),
    "not finite": tiff(np.where(SHAPE, 1, np.nan)),
    "on its side": pillow(WHITE, tiffinfo={274: 6}),
    "a mask can have": changed(tiff(WHITE), lambda x: x.replace(entry(256, 35), entry(256, 10**8))),
    "no data": changed(
        tiff(WHITE, metadata=None), lambda x: x.replace(entry(257, 19), entry(257, 21))
    ),
    "as a TIFF: Read error": changed(tiff(WHITE), lambda x: x[:-50]),
    "as a TIFF": changed(pages((STACK, {})), lambda x: x[:-300]),
    "Not a TIFF": pillow(WHITE, format="PNG"),
}


@pytest.mark.parametrize("words", BAD_TIFFS)
def test_a_tiff_that_is_no_mask_is_refused_in_one_line(hold, tmp_path, words):
    BAD_TIFFS[words](tmp_path / "m.tif")
    error = hold("m.tif", sides=STACK.shape[::-1], code=2).err
    assert words in error and KEY in error and len(error.splitlines()) == 1


@pytest.mark.parametrize(
    ("name", "usual"),
    [("inverted.png", SHAPE), ("inverted.tif", SHAPE), ("white.tif", SHAPE), ("list.png", ~SHAPE)],
)
def test_a_palette_that_disagrees_with_the_numbers_draws_a_notice(
    hold, save, tmp_path, name, usual
):
    save(png(WHITE, 8, 3, PLTE=INVERTED.tobytes()), "inverted.png")
    save(png(SHAPE, 1, 3, PLTE=b"\xff\xff\xff\0\0\0"), "list.png")
    Image.open(tmp_path / "inverted.png").save(tmp_path / "inverted.tif")
    tifffile.imwrite(tmp_path / "white.tif", WHITE, photometric="miniswhite")
    result = hold(name)
    assert (shown(result) == usual).all() and f"{KEY}_palette" in result.err
    for use, expected in {"numbers": SHAPE, "colours": ~SHAPE}.items():
        result = hold(name, keys={f"{KEY}_palette": use})
        assert (shown(result) == expected).all() and name not in result.err


@pytest.mark.parametrize("name", ["m.png", "m.tif", "m.npy"])
def test_dark_noise_draws_a_notice_and_a_threshold_removes_it(hold, tmp_path, name):
    block = np.zeros(SHAPE.shape, np.uint8)
    block[3:13, 5:14] = 255
    block[2:17, 19:33] = 170
    Image.fromarray(block).convert("RGB").save(tmp_path / "m.tif", compression="jpeg")
    noisy = Image.open(tmp_path / "m.tif").convert("L")
    noisy.save(tmp_path / "m.png")
    np.save(tmp_path / "m.npy", np.array(noisy)[::-1] / 255)
    assert f"{KEY}_threshold" in hold(name).err
    result = hold(name, keys={f"{KEY}_threshold": 0.4 if name == "m.npy" else 100})
    assert (shown(result) == (block > 0)).all() and name not in result.err
    assert "no pixel is above" in hold(name, keys={f"{KEY}_threshold": 255}, code=2).err


def test_a_few_exact_values_are_labels_unless_they_are_specks(hold, tmp_path):
    labels = np.zeros(SHAPE.shape, np.uint16)
    labels[2:8, 3:15], labels[2:18, 3:6], labels[12:16, 25:33] = 1, 256, 40000
    tifffile.imwrite(tmp_path / "m.tif", labels)
    result = hold("m.tif")
    assert (shown(result) == (labels > 0)).all() and "dark pixels" not in result.err
    labels[::2, 16:24:2] = 1
    tifffile.imwrite(tmp_path / "m.tif", labels)
    assert "dark pixels" in hold("m.tif").err


def test_a_mask_lines_up_with_a_table_from_its_image(hold, run, save, tmp_path):
    Image.fromarray(WHITE).save(tmp_path / "m.png")
    rows = [f"slide,a,{x + 0.5},{y + 0.5}" for y, x in np.argwhere(SHAPE)[:9]]
    table = save("\n".join(["Image,Classification,Centroid X µm,Centroid Y µm", *rows]))
    assert f"{KEY}_origin" in hold("m.png", "--agents", table).err
    for origin, expected in {"top": SHAPE[::-1], "bottom": SHAPE}.items():
        result = hold("m.png", "--agents", table, keys={f"{KEY}_origin": origin})
        assert (shown(result) == expected).all() and "mirrored" not in result.err
    plain = save("x,y\n3,4\n", "plain.csv")
    assert "mirrored" not in hold("m.png", "--agents", plain).err
    assert "mirrored" in hold("m.png", "--agents", plain, keys={"input.scale": 0.5}).err
    wall = {**box(35, 19), "space.dimensions": 2, "space.shape": "m.png"}
    assert "space.shape_origin" in run("--agents", table, keys=wall, code=2).err
    assert (
        len(run("--agents", table, "--steps", 0, keys=wall | {"space.shape_origin": "top"}).rows())
        == 9
    )


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "\\u00B5m"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.5}},
    ],
)
def test_a_stated_size_that_is_not_the_boxs_draws_a_notice(hold, tmp_path, options):
    tifffile.imwrite(tmp_path / "m.tif", WHITE, **options)
    assert "17.5 um along x" in hold("m.tif").err


def test_a_resumed_run_keeps_the_mask_as_it_was_read(hold, run, tmp_path):
    tifffile.imwrite(tmp_path / "m.tif", LABELS.astype("u1"))
    keys = {f"{KEY}_origin": "top", f"{KEY}_threshold": 99}
    first = hold("m.tif", "--checkpoint-every", 1, keys=keys)
    (tmp_path / "m.tif").unlink()
    result = run("--resume", first.folder, "--steps", 3, keys={"field.o.hold": 2})
    assert (np.squeeze(result.field("o")) == 2 * (LABELS > 99)).all()


def test_keys_without_effect_draw_notices(hold, run, save):
    assert (
        "has no palette"
        in hold(save(PNGS["gamma"], "m.png"), keys={f"{KEY}_palette": "colours"}).err
    )
    assert "names no mask" in run("--steps", 0, keys={"space.shape_origin": "top"}).err


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_the_run_says_what_the_grid_loses(hold, tmp_path, ranks):
    def notices(mask):
        np.save(tmp_path / "m.npy", mask)
        return hold("m.npy", sides=mask.shape[::-1], keys={"field.o.spacing": 10}, ranks=ranks).err

    y, x = np.mgrid[:100, :100]
    disc = np.hypot(x - 30, y - 30) < 22
    vessel = (x == 52) | (x == 53)
    branch = (y == 31) & (x >= 30)
    assert "m.npy" not in notices(disc)
    said = notices((x == 45) | vessel)
    assert "200 of its 300 pixels, the first at 52.5, 0.5" in said and "field.o.spacing" in said
    # The disc's last voxel ends at x = 50, and the branch is let off for one more voxel.
    assert "have 40 of its" in notices(disc | branch)
    if not ranks:
        cube = np.zeros((30, 20, 20))
        cube[5] = cube[21, 3, 4] = 1
        assert "1 of its 401 pixels, the first at 4.5, 3.5, 21.5" in notices(cube)
