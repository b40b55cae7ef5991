"""Runs on PoCL with a GPU's limits, under a meter of the bus, and on a second implementation."""

import json
import os
import subprocess

import numpy as np
import pytest
from conftest import BUILD, NO_FILES, ROOT, SANITIZED, box, gpu, needs_mpi, needs_opencl, shim

pytestmark = [
    needs_opencl,
    pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded"),
]
CELLS = box(160, 160, 160) | {
    "type.cell.count": 12000,
    "mechanics.mass": 10,
    "space.boundary": "closed",
}
FEW = CELLS | {"type.cell.count": 500}
FIELD = {"field.c.diffusion": 100, "field.c.spacing": 4, "field.c.boundary": "fixed:1"}


def selftest(folder, environment, *flags, code=0):
    command = [BUILD / "bin/morula", "selftest", "--cells", "8000", "--out", folder, *flags]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stdout + done.stderr
    return json.loads((folder / "selftest.json").read_text())


def test_the_selftest_checks_every_backend(tmp_path):
    report = selftest(tmp_path, gpu("amd"))
    devices = {device["backend"]: device for device in report["devices"]}
    assert report["passed"] and devices["opencl"]["gpu"] and "cuda" in devices
    for precision in ("double", "float"):
        assert len(devices["cpu"][precision]["trials"]) == 19
        trials = devices["opencl"][precision]["trials"]
        assert len(trials) == 22 and all(trial["passed"] for trial in trials)
        assert 0 < trials[-1]["difference"] < 1e-5  # two methods of diffusion never round alike
        fastest = min(trials[:3], key=lambda trial: trial["seconds"])
        assert fastest["name"].endswith(devices["opencl"][precision]["best_kernel"])


@pytest.mark.skipif(not (BUILD / "tests/cuda_double").exists(), reason="built without CUDA")
@pytest.mark.parametrize("part", ["kernels", "inverse"])
def test_each_trial_of_the_selftest_can_fail(tmp_path, part):
    double = {
        "MORULA_MODULE_PATH": str(BUILD / "tests/cuda_double"),
        "CUDA_DOUBLE_MISCOMPUTES": part,
    }
    flags = ["--backend", "cuda", "--precision", "float"]
    flags += ["--trial", "fft"] if part == "inverse" else []
    report = selftest(tmp_path, os.environ | double, *flags, code=1)
    trials = report["devices"][0]["float"]["trials"]
    assert not report["passed"] and not any(trial["passed"] for trial in trials)
    if part == "kernels":
        assert len(trials) == 22 and all(t["difference"] > t["allowed"] for t in trials)
    else:
        assert len(trials) == 4 and all("inverse transform" in t["error"] for t in trials)


# Each range has a square that VkFFT gets wrong if both axes are padded alike, and a box.
@pytest.mark.parametrize(
    ("kind", "precision", "shapes"),
    [
        ("amd", "double", "2 700 700 0"),
        ("intel", "float", "2 250 250 4"),
        ("intel-float", "float", "1 400 600 7"),
        ("nvidia", "float", "1 1320 1320 0"),
    ],
)
def test_random_shapes_under_each_mask(kind, precision, shapes):
    command = [BUILD / "tests/test_shapes", "opencl", f"*_in_{precision}"]
    environment = gpu(kind) | {"MORULA_SHAPES": shapes}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(f" in {precision}: ") == int(shapes[0])


@pytest.mark.skipif(not (ROOT / "build/rusticl/icd/rusticl.icd").exists(), reason="no Rusticl")
def test_rusticl_gives_the_cpus_bytes(run):
    folder = ROOT / "build/rusticl"
    mesa = {"LP_CL": "1", "RUSTICL_ENABLE": "llvmpipe", "LD_LIBRARY_PATH": str(folder / "lib")}
    mesa = os.environ | mesa | {"OCL_ICD_VENDORS": str(folder / "icd")}
    flags = ["--steps", 3, "--precision", "float"]
    wanted = run(*flags, keys=CELLS).outputs()
    for kernel in ("agent", "tile", "team"):
        got = run(*flags, keys=CELLS | {"device.kernel": kernel}, backend="opencl", env=mesa)
        assert "llvmpipe" in got.record()["device"]
        assert got.outputs() == wanted


@pytest.mark.parametrize("kind", ["amd", "intel-float"])
def test_forces_and_fields_within_a_gpus_limits(run, kind):
    flags = ["--steps", 2, "--precision", "float"]
    wanted, got = (
        run(*flags, keys=CELLS | FIELD, backend=b, env=gpu(kind)) for b in ("cpu", "auto")
    )
    assert got.record()["device_jobs"] == ["forces", "diffusion"]
    assert "on the device: forces, diffusion" in got.err
    if kind == "amd":
        assert "note:" not in got.err and (got.positions() == wanted.positions()).all()
    else:
        assert got.err.count("note:") == 1 and "does not round float quotients" in got.err
        assert np.abs(got.positions() - wanted.positions()).max() < 1e-3
    assert np.abs(got.field("c") - wanted.field("c")).max() < 1e-5


def test_auto_leaves_little_work_to_the_cpu(run):
    for keys in (
        FEW,
        box(160, 160, 160) | {"type.cell.count": 12000, "mechanics.enabled": "false"},
    ):
        got = run("--steps", 2, keys=keys, backend="auto", env=gpu())
        assert got.record()["backend"] == "cpu" and "note:" not in got.err


def test_auto_takes_the_gpu_once_a_tissue_has_grown(run, save):
    plan = save("time,name,value\n2,type.cell.add,11000\n4,type.cell.kill,0.5\n", "plan.csv")
    keys = FEW | {"steering.file": plan, "time.step": 1}
    got = run("--steps", 6, keys=keys, backend="auto", env=gpu())
    assert got.record()["device_jobs"] == ["forces"]
    assert 0 < got.record()["work"]["waits"] < 6
    assert got.outputs() == run("--steps", 6, keys=keys).outputs()


def test_no_cell_sleeps_through_the_first_substeps_on_the_gpu(run):
    keys = box(300, 300, 300) | {"type.cell.count": 9000, "type.cell.division": 0.002}
    keys |= {"time.step": 1, "mechanics.adherence": 0.5}
    keys |= {"mechanics.substeps": 8, "mechanics.mass": 0.4, "mechanics.attraction": 0}
    skipping, full = (
        run("--steps", 62, keys=keys | {"mechanics.skip_static": skip}, backend="auto", env=gpu())
        for skip in ("true", "false")
    )
    assert skipping.record()["work"]["still_agent_steps"] > 0 and skipping.record()["device_jobs"]
    assert skipping.outputs() == full.outputs()


def test_auto_says_why_it_passes_a_gpu_over(run):
    got = run("--steps", 1, keys=CELLS, backend="auto", env=gpu("intel-float"))
    assert got.record()["backend"] == "cpu" and "has no doubles" in got.err
    got = run("--steps", 1, keys=CELLS, backend="auto", env=gpu(megabytes=1))
    assert got.record()["device_jobs"] == [] and "too many for the GPU's memory" in got.err
    assert got.outputs() == run("--steps", 1, keys=CELLS).outputs()


@pytest.mark.parametrize("kind", ["amd", "intel", "nvidia"])
def test_auto_goes_on_when_others_have_taken_the_memory(run, kind):
    """Only `amd` tells what is free. The others refuse a buffer, at once or at its first use."""
    keys = CELLS | FIELD | {"type.cell.count": 30000, "field.c.method": "direct"}
    got = run("--steps", 2, keys=keys, backend="auto", env=gpu(kind, free=1))
    assert got.record()["device_jobs"] == [] and "field 'c' does not fit" in got.err
    assert ("can count on 1 MB" if kind == "amd" else "filled up in step 1") in got.err
    assert got.outputs() == run("--steps", 2, keys=keys).outputs()


def test_auto_goes_on_when_a_tissue_outgrows_the_free_memory(run, save):
    plan = save("time,name,value\n2,type.cell.add,60000\n", "plan.csv")
    keys = CELLS | box(400, 400, 400) | {"steering.file": plan, "time.step": 1}
    got = run("--steps", 4, keys=keys, backend="auto", env=gpu(free=4))
    assert got.record()["device_jobs"] == ["forces"] and "filled up in step 3" in got.err
    assert got.outputs() == run("--steps", 4, keys=keys).outputs()


@needs_mpi
def test_ranks_share_a_gpus_memory(run):
    keys = CELLS | box(300, 300, 300) | {"type.cell.count": 24000}
    got = run("--steps", 1, keys=keys, backend="auto", ranks=2, env=gpu(megabytes=5))
    assert got.record()["device_jobs"] == [] and "can count on 3 MB" in got.err


@needs_mpi
def test_one_rank_can_leave_its_gpu_and_is_heard(run, tmp_path):
    wrapper = tmp_path / "second_rank_is_short"
    wrapper.write_text(
        '#!/bin/sh\n[ "$OMPI_COMM_WORLD_RANK" = 1 ] && export GPU_MASK_FREE_MB=3\n'
        f'exec "{BUILD}/bin/morula-tissue" "$@"\n'
    )
    wrapper.chmod(0o755)
    keys = FEW | FIELD | {"field.c.spacing": 3.2, "field.c.method": "direct"}
    keys |= {"field.c.initial": 1, "type.cell.uptake.c": 1}
    got = run("--steps", 2, keys=keys, model=wrapper, backend="auto", ranks=2, env=gpu("intel"))
    assert "uptake" in got.record()["device_jobs"]
    assert "on rank 1, field 'c' does not fit the device's memory, which has filled" in got.err
    assert (got.field("c") == run("--steps", 2, keys=keys).field("c")).all()


def test_auto_says_why_cuda_is_missing_where_its_driver_is(run, tmp_path):
    """The driver is an empty library, and morula's module for it cannot be loaded."""
    library = ["cc", "-shared", "-x", "c", os.devnull, "-o", tmp_path / "libcuda.so.1"]
    subprocess.run(library, check=True)
    (tmp_path / "cuda.so").write_text("This is no library.")
    broken = os.environ | {"MORULA_MODULE_PATH": str(tmp_path)}
    got = run("--steps", 1, keys=CELLS, backend="auto", env=broken | {"LD_LIBRARY_PATH": tmp_path})
    assert "passed over by backend cuda: backend cuda cannot load" in got.err


@pytest.mark.parametrize("backend", ["auto", "opencl"])
def test_a_field_larger_than_a_buffer_stays_on_the_cpu(run, backend):
    got = run("--steps", 2, keys=FEW | FIELD, backend=backend, env=gpu(megabytes=2))
    assert "field 'c' does not fit the device's memory" in got.err
    assert got.outputs() == run("--steps", 2, keys=FEW | FIELD).outputs()


def test_auto_says_when_a_field_fits_and_its_solver_does_not(run):
    keys = box(660, 640, 680) | {"field.c.diffusion": 1000, "field.c.spacing": 20}
    keys |= {"field.c.initial": 38, "type.cell.count": 10, "type.cell.uptake.c": 10, "time.step": 1}
    got = run("--steps", 2, keys=keys, backend="auto", env=gpu(megabytes=14))
    assert "the solver for field 'c' does not fit the device's memory" in got.err
    assert "uptake" not in got.record()["device_jobs"]


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_an_idle_device_draws_a_notice(run, ranks):
    keys = FEW | FIELD | {"mechanics.enabled": "false", "field.c.method": "stencil"}
    got = run("--steps", 2, keys=keys, backend="opencl", ranks=ranks)
    assert got.err.count("the device had no job") == 1
    assert "the stencil" in got.err
    assert "on the device: nothing" in got.err and got.record()["device_jobs"] == []


def test_the_record_agrees_with_a_meter_of_the_bus(run, tmp_path):
    def counted(steps):
        path = tmp_path / f"meter{steps}.json"
        meter = shim("bus_meter", BUS_METER=str(path))
        got = run("--steps", steps, keys=CELLS | FIELD | NO_FILES, backend="opencl", env=meter)
        return json.loads(path.read_text()) | {"own": got.record()["work"]}

    short, long = counted(2), counted(5)
    names = {"up": "bytes_to_device", "down": "bytes_from_device"}
    for name in ("up", "down", "launches", "waits"):
        own = names.get(name, name)
        assert long[name] - short[name] == long["own"][own] - short["own"][own] > 0
    assert long["waits"] - short["waits"] == 3
    assert long["unmetered"] == 0
