"""Past each stated limit a run is refused, within a cap on memory and on processor time."""

import gzip
import resource

import pytest
from conftest import SANITIZED, box

FIELD = {"field.c.diffusion": 1, "field.c.spacing": 1}


def cap():
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    if not SANITIZED:  # ASan reserves terabytes.
        resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))


def refusal(run, *flags, keys=None, code=2):
    return run("--threads", 1, *flags, keys=keys, code=code, preexec_fn=cap).err


@pytest.mark.parametrize(
    "keys, words",
    [
        ({**box(2000, 2000, 2000), **FIELD}, "2000000000 voxels"),
        ({**box(200000, 1, 1), **FIELD}, "100000 along"),
        ({"run.steps": 2**32}, "limit"),
        ({"view.width": 5000}, "4096"),
    ],
    ids=["voxels", "axis", "steps", "picture"],
)
def test_keys(run, keys, words):
    assert words in refusal(run, keys=keys)


def test_rows(run):
    keys = {**box(9, 9, 9), "type.a.count": 5 * 10**9}
    assert "5000000000 cells" in refusal(run, keys=keys, code=1)


def wide(columns):
    return "x,y," + ",".join(f"c{i}" for i in range(columns)) + "\n" + "1," * (columns + 1) + "1\n"


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: "x,y\n1," + "1" * 2**21, "1048576 bytes"),
        (lambda: 'x,y\n1,"' + "1\n" * 2**20, "never closed"),
        (lambda: wide(17000), "16384 fields"),
        (lambda: wide(300), "248 columns"),
        (lambda: "x,y,type\n" + "".join(f"1,1,t{i}\n" for i in range(66000)), "65536"),
        (lambda: gzip.compress(b"x,y\n") + gzip.compress(b" , \n" * 2**20) * 500, "200 times"),
        (lambda: gzip.compress(b"x,y\n") + gzip.compress(b"\n" * 2**20) * 500, "empty lines"),
    ],
    ids=["line", "quote", "fields", "columns", "types", "gzip", "blank"],
)
def test_tables(run, save, make, words):
    assert words in refusal(run, "--agents", save(make()), keys={"input.keep": "all"})


def test_a_file_without_end(run):
    assert "zero byte" in refusal(run, "--agents", "/dev/zero")


def test_a_config_of_too_many_keys(run, save):
    config = save("".join(f"k{i} = 1\n" for i in range(600001)), "keys.ini")
    assert "600000 keys" in refusal(run, "--config", config)
