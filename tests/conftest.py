"""Runs the built programs as a user would."""

import csv
import functools
import itertools
import json
import os
import re
import resource
import subprocess
from pathlib import Path

import numpy as np
import projects
import pytest

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("MORULA_BUILD", ROOT / "build"))
SANITIZED = os.environ.get("MORULA_SANITIZED") == "1"
DOUBLE = BUILD / "tests/cuda_double"  # The CUDA module, on a stand-in for the driver.
ON_DOUBLE = os.environ | {"MORULA_MODULE_PATH": str(DOUBLE)}
needs_double = pytest.mark.skipif(not (DOUBLE / "cuda.so").exists(), reason="built without CUDA")
needs_opencl = pytest.mark.skipif(
    not (BUILD / "lib/morula/opencl.so").exists(), reason="built without OpenCL"
)
BACKENDS = [
    "cpu",
    pytest.param("opencl", marks=needs_opencl),
    pytest.param("cuda", marks=pytest.mark.needs_cuda),
]

slow = pytest.mark.skipif(SANITIZED, reason="too slow under ASan; shorter runs cover the same code")
needs_mpi = pytest.mark.skipif(
    not (BUILD / "lib/morula/mpi.so").exists(), reason="built without MPI"
)
needs_sbml = pytest.mark.skipif(
    not (BUILD / "lib/morula/sbml.so").exists(), reason="built without libSBML"
)
NO_FILES = {"output.agents": "no", "output.fields": "no"}


@functools.cache
def why_cuda_cannot_run():
    """The reason that `morula devices` gives, or None if it lists a usable device."""
    listed = subprocess.check_output([BUILD / "bin/morula", "devices"], text=True)
    lines = listed.partition("\ncuda\n")[2].splitlines()
    if any(re.match(r"  \d+: (?!.*unusable)", line) for line in lines):
        return None
    return f"no GPU for cuda; {' '.join(map(str.strip, lines))}"


def pytest_configure(config):
    config.addinivalue_line("markers", "needs_cuda: is skipped where the cuda backend cannot run")


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_cuda") and why_cuda_cannot_run():
        pytest.skip(why_cuda_cannot_run())


def box(*sides):
    return {"space.min": ",".join("0" for _ in sides), "space.max": ",".join(map(str, sides))}


def shim(name, **variables):
    return os.environ | {"LD_PRELOAD": str(BUILD / f"tests/lib{name}.so")} | variables


def gpu(kind="nvidia", megabytes=8192, free=None):
    sizes = {"GPU_MASK_MB": str(megabytes), "GPU_MASK_FREE_MB": str(free or megabytes)}
    return shim("gpu_mask", GPU_MASK=kind, **sizes)


def launcher(ranks):
    """More ranks than cores, on this machine alone. Open MPI itself leaks."""
    options = "--quiet --oversubscribe --allow-run-as-root --bind-to none --mca pml ob1"
    options += " --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1"
    options += " -x ASAN_OPTIONS=detect_leaks=0"
    return ["mpirun", *options.split(), "-np", str(ranks)] if ranks else []


def full_disk(size):
    """Options for a run whose files cannot grow past `size`. TSan's own file would not fit."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        "env": os.environ | {"TMPDIR": os.devnull},
    }


def program(model):
    return model if isinstance(model, Path) else BUILD / "bin" / f"morula-{model}"


class Result:
    def __init__(self, done, folder):
        self.code, self.out, self.err = done.returncode, done.stdout, done.stderr
        self.folder = folder

    def rows(self, name="agents.csv"):
        with open(self.folder / name, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def column(self, column, name="agents.csv"):
        return np.array([float(row[column]) for row in self.rows(name)])

    def series(self, column):
        return self.column(column, "series.csv")

    def positions(self):
        return np.stack([self.column(axis) for axis in "xyz"], axis=1)

    def field(self, name):
        return np.load(self.folder / f"{name}.npy")

    def record(self):
        return json.loads((self.folder / "run.json").read_text())

    def outputs(self):
        paths = [path for path in self.folder.iterdir() if path.suffix in (".csv", ".npy", ".swc")]
        assert len(paths) >= 2
        return {path.name: path.read_bytes() for path in paths}


@pytest.fixture
def run(tmp_path):
    numbers = itertools.count()

    def start(
        *flags,
        keys=None,
        model="tissue",
        code=0,
        out=None,
        backend="cpu",
        ranks=0,
        report=False,
        **options,
    ):
        folder = out or tmp_path / f"out{next(numbers)}"
        command = [*launcher(ranks), program(model), "--out", folder]
        command += [] if report else ["--set", "output.report=no"]
        command += ["--backend", backend, *flags] if backend else flags
        for key, value in (keys or {}).items():
            command += ["--set", f"{key}={value}"]
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            cwd=tmp_path,
            timeout=600,
            check=False,
            **options,
        )
        assert done.returncode == code, done.stderr
        return Result(done, folder)

    return start


@pytest.fixture
def save(tmp_path):
    def write(content, name="cells.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def physicell(run, tmp_path):
    """Runs a project written from the arguments of projects.write(), or else the last one."""

    def start(*flags, project=None, **options):
        if project:
            projects.write(tmp_path, **project)
        result = run(*flags, model="physicell", **options)
        result.saves = projects.saves(result.folder)
        return result

    return start


@pytest.fixture(scope="session")
def make_project(tmp_path_factory):
    """Makes the program of a project in tests/physicell, and gives its path."""
    if not list(BUILD.glob("lib/libmorula-physicell*")):
        pytest.skip("built without the C++ library")

    def make(name):
        path = tmp_path_factory.mktemp("made") / "morula-project"
        done = subprocess.run(
            [BUILD / "bin/morula", "make", "--out", path],
            cwd=ROOT / "tests/physicell" / name,
            env=os.environ | {"CXXFLAGS": "-O0"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return path

    return make


@pytest.fixture
def sample():
    """Other people's files are not kept here. MORULA_SAMPLES names a folder that holds them."""

    def find(name):
        path = Path(os.environ.get("MORULA_SAMPLES", "")) / name
        if not path.exists():
            pytest.skip("a third party's file; set MORULA_SAMPLES to its folder")
        return path.resolve()

    return find


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installed tree, after it was moved."""
    folder = tmp_path_factory.mktemp("install")
    install = ["cmake", "--install", BUILD, "--prefix", folder / "first"]
    subprocess.run(install, capture_output=True, check=True)
    return (folder / "first").rename(folder / "moved here")


@pytest.fixture
def metered(run, tmp_path):
    """Gives the bus meter's totals for a run of so many steps on OpenCL."""

    def totals(steps, *flags, **options):
        path = tmp_path / f"meter{steps}.json"
        meter = shim("bus_meter", BUS_METER=str(path))
        run(*flags, "--steps", steps, backend="opencl", env=meter, **options)
        return json.loads(path.read_text())

    return totals
