"""`tissue` gives the CPU's bytes while its cells stay on a device."""

import json
import os
import shutil
import subprocess

import pytest
import random_tissues
from conftest import (
    BUILD,
    NO_FILES,
    ON_DOUBLE,
    ROOT,
    SANITIZED,
    box,
    needs_double,
    needs_opencl,
    program,
)

ON = {
    "opencl": {"backend": "opencl"},
    "double": {"backend": "cuda", "env": ON_DOUBLE},
    "cuda": {"backend": "cuda"},
}
DEVICES = [
    pytest.param("opencl", marks=needs_opencl),
    pytest.param("double", marks=needs_double),
    pytest.param("cuda", marks=pytest.mark.needs_cuda),
]
APART = box(400, 400, 400) | {"edition": 2, "mechanics.enabled": "false", "time.step": 1}


def notices(result):
    return [line for line in result.err.splitlines() if line.startswith("note:")]


def agreeing(run, device, *flags, keys):
    """Runs a model on the CPU and with resident cells, and gives the second result."""
    flags = ["--threads", 1, *flags]
    wanted, got = run(*flags, keys=keys), run(*flags, keys=keys, **ON[device])
    assert got.record()["work"]["resident_steps"] == got.record()["steps"] > 0
    assert got.outputs() == wanted.outputs()
    assert notices(got) == notices(wanted)
    return got


def random_model(seed, folder):
    """Each four seeds in turn have fields, contacts, both or neither."""
    return random_tissues.make(seed, folder, seed // 4 % 2 == 1, seed // 8 % 2 == 1)


def random_cases(device, first, count, marks):
    """MORULA_RANDOM_TISSUES asks for another number of models."""
    count = int(os.environ.get("MORULA_RANDOM_TISSUES", count))
    return [pytest.param(device, seed, marks=marks) for seed in range(first, first + count)]


@pytest.mark.parametrize(
    "device, seed",
    random_cases("opencl", 0, 16, needs_opencl)
    + random_cases("double", 28, 3, needs_double)  # It is slow to launch.
    + random_cases("cuda", 0, 16, pytest.mark.needs_cuda),
)
def test_random_models(run, tmp_path, device, seed):
    agreeing(run, device, keys=random_model(seed, tmp_path))


@needs_opencl
@pytest.mark.parametrize("first, second", [("cpu", "opencl"), ("opencl", "cpu")])
def test_a_checkpoint_is_resumed_on_the_other(run, tmp_path, first, second):
    keys = random_model(14, tmp_path)
    whole = run(keys=keys)
    half = run(keys=keys | {"run.steps": 4, "checkpoint.every": 4}, backend=first)
    rest = run("--resume", half.folder, "--steps", 10, backend=second)
    assert sum(part.record()["work"]["resident_steps"] for part in (half, rest)) in (4, 6)
    assert rest.outputs() == whole.outputs()


@pytest.mark.parametrize("device", DEVICES)
def test_families_too_large_for_a_thread(run, device):
    """Three divisions in a step make eight cells of one, each of which walks by itself."""
    keys = APART | {"type.a.count": 3, "type.a.cycle": "G", "type.a.phase.G.duration": 0.3}
    keys |= {"type.a.start_phase": "first", "type.a.speed": 3, "type.a.persistence": 1}
    assert len(agreeing(run, device, "--steps", 1, keys=keys).rows()) == 3 * 8


@pytest.mark.parametrize("device", DEVICES)
def test_a_step_too_long_for_its_events_is_noticed(run, device):
    keys = APART | {"type.a.count": 1, "type.a.cycle": "G", "type.a.phase.G.duration": 0.1}
    keys |= {"type.b.count": 2, "type.b.division": 7, "type.b.death": 1}
    said = "".join(notices(agreeing(run, device, "--steps", 1, keys=keys)))
    assert "more events than a step can hold" in said
    assert "cells divide at 7 /min" in said


@pytest.mark.parametrize("device", DEVICES)
def test_a_cell_that_takes_a_cycle_without_a_length_is_placed(run, save, device):
    """Its table gave it a phase while its type had no cycle."""
    cells = save("x,y,z,type,cycle_phase\n" + "".join(f"{x},9,9,a,0\n" for x in range(20)))
    keys = APART | {"input.agents": cells, "type.a.transform.b": 0.3, "type.b.cycle": "G"}
    got = agreeing(run, device, "--steps", 8, keys=keys | {"type.b.phase.G.duration": 3})
    assert len(got.rows()) > 20


@needs_opencl
def test_what_crosses_the_bus_does_not_grow_with_the_cells(run):
    """The advice looks at the cells in step 16, and each step has a row of the series."""
    keys = NO_FILES | {"edition": 2, "time.step": 1, "space.boundary": "closed"}
    keys |= {"type.a.cycle": "G,M", "type.a.phase.G.duration": 900, "type.a.phase.M.duration": 60}
    keys |= {"type.a.death": 0.001, "type.a.dead_duration": 20, "type.a.damage_rate": 0.1}
    keys |= {"type.b.speed": 0.5, "type.b.persistence": 5, "type.b.count": 50}

    def fetched(count, side):
        sized = keys | box(side, side, side) | {"type.a.count": count}
        runs = [run("--steps", n, keys=sized, backend="opencl") for n in (10, 20)]
        short, long = (one.record()["work"] for one in runs)
        assert long["resident_steps"] == 20
        return long["bytes_from_device"] - short["bytes_from_device"]

    # One column of integers for the further cells would be 8,000 bytes.
    assert fetched(2200, 400) - fetched(200, 200) < 8000


@needs_opencl
@pytest.mark.skipif(not shutil.which("oclgrind"), reason="Oclgrind is not installed")
@pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded")
def test_no_kernel_has_a_race(tmp_path):
    keys = box(40, 40) | {"edition": 2, "space.dimensions": 2, "space.boundary": "closed"}
    keys |= {"time.step": 1, "time.substeps": 1, "mechanics.substeps": 2, "output.report": "no"}
    keys |= {"type.a.count": 2, "type.a.cycle": "G", "type.a.phase.G.duration": 0.7}
    keys |= {"type.b.count": 6, "type.b.speed": 1, "type.b.persistence": 1, "type.b.taxis.c": 0.5}
    keys |= {"type.b.death": 0.3, "type.b.dead_duration": 2}
    keys |= {"field.c.diffusion": 10, "field.c.spacing": 20}
    command = [ROOT / "tests/support/oclgrind.sh", BUILD / "bin/morula", program("tissue")]
    command += ["--backend", "opencl", "--steps", "2", "--out", tmp_path / "out"]
    command += [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["work"]["resident_steps"] == 2
