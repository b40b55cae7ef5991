"""The examples with fields, rules, attacks and meals, with their cells and fields on a device."""

import pytest
from conftest import NO_FILES, ON_DOUBLE, ROOT, SANITIZED, box, gpu, needs_double, needs_opencl

pytestmark = [
    needs_opencl,
    pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded"),
]
each_example = pytest.mark.parametrize("example", ["tumour_immune", "vessels"])


def config(example):
    return ["--config", ROOT / f"examples/{example}.ini", "--threads", 1]


@each_example
@pytest.mark.parametrize(
    ("backend", "environment", "steps"),
    [
        pytest.param("opencl", None, 60, id="pocl"),
        pytest.param("opencl", gpu("nvidia"), 6, id="nvidia"),
        pytest.param("cuda", ON_DOUBLE, 3, id="double", marks=needs_double),
    ],
)
def test_a_run_has_the_cpus_bytes(run, example, backend, environment, steps):
    wanted = run(*config(example), "--steps", steps)
    got = run(*config(example), "--steps", steps, backend=backend, env=environment)
    assert got.record()["work"]["resident_steps"] == steps
    assert "uptake" in got.record()["device_jobs"]
    assert got.outputs() == wanted.outputs()


# The last step's deposits are then only on the device, where the checkpoint must find them.
@pytest.mark.parametrize("deposit", ["next", "end"])
def test_a_checkpoint_with_deposits_resumes_on_the_cpu(run, deposit):
    example = "vessels"
    keys = {"field.oxygen.deposit": deposit, "type.tumour.secrete.oxygen": 5000}
    flags = [*config(example), "--steps", 3, "--checkpoint-every", 3]
    part = run(*flags, keys=keys, backend="opencl")
    assert part.record()["work"]["resident_steps"] == 3
    rest = run("--resume", part.folder, "--steps", 6, out=part.folder)
    assert rest.outputs() == run(*config(example), "--steps", 6, keys=keys).outputs()


@each_example
def test_a_steady_step_stays_within_its_budget_on_the_bus(metered, example):
    short, long = (metered(steps, *config(example), keys=NO_FILES) for steps in (20, 30))
    assert (long["up"] + long["down"] - short["up"] - short["down"]) / 10 <= 16000
    assert long["unmetered"] == 0


def test_small_fields_follow_the_cells_when_auto_takes_those_to_a_gpu(run):
    keys = box(240, 240, 240) | {"edition": 2, "time.step": 1, "mechanics.substeps": 1}
    keys |= {"type.a.count": 9700, "type.a.division": 0.02, "type.a.uptake.u": 0.1}
    keys |= {"field.u.diffusion": 50, "field.u.spacing": 20, "field.u.boundary": "fixed:5"}
    keys |= {"field.s.diffusion": 50, "field.s.spacing": 20, "field.s.method": "direct"}
    keys |= {"field.s.deposit": "next", "type.a.secrete.s": 3}
    got = run("--steps", 4, keys=keys, backend="auto", env=gpu("nvidia"))
    assert 0 < got.record()["work"]["resident_steps"] < 4
    assert {"diffusion", "uptake"} <= set(got.record()["device_jobs"])
    assert got.outputs() == run("--steps", 4, keys=keys).outputs()
