"""The models that are written with MOR_BEHAVIOUR, with their cells on a device."""

import json
import os

import pytest
from conftest import BUILD, NO_FILES, SANITIZED, needs_mpi

needs_opencl = pytest.mark.skipif(
    not (BUILD / "lib/morula/opencl.so").exists(), reason="built without OpenCL"
)
preloads = pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to load")
PORTABLE = {"run.maths": "portable", "run.threads": 1}
SMALL = {
    "proliferation": {"lattice.side": 7, "run.steps": 6},
    "epidemic": {"run.steps": 30},
    "clustering": {"run.steps": 6, "criterion.distance": 20}
    | {f"type.{k}.count": 700 for k in (0, 1)}
    | {f"field.substance_{k}.method": "direct" for k in (0, 1)},
}


def shim(name, **variables):
    return os.environ | {"LD_PRELOAD": str(BUILD / f"tests/lib{name}.so")} | variables


@needs_opencl
@pytest.mark.parametrize("model", SMALL)
def test_a_run_that_moves_between_a_device_and_the_cpu_has_the_cpus_bytes(run, model):
    keys = PORTABLE | SMALL[model]
    first = run("--checkpoint-every", 2, model=model, keys=keys | {"run.steps": 2})
    resume = ["--resume", first.folder, "--steps", keys["run.steps"]]
    rest = run(*resume, model=model, out=first.folder, backend="opencl")
    assert rest.record()["work"]["resident_steps"] == keys["run.steps"] - 2
    assert "come down" not in rest.err
    assert rest.outputs() == run(model=model, keys=keys).outputs()


# Under the system's maths these use plain C, the calls for whole batches and stock behaviours.
def test_the_texts_agree_with_the_versions_in_plain_c(run):
    def both(model, more):
        return [run(model=model, keys=SMALL[model] | more | keys) for keys in ({}, PORTABLE)]

    plain, text = both("proliferation", {})
    assert len(plain.rows()) == 2 * 7**3
    assert text.positions() == pytest.approx(plain.positions(), abs=1e-6)
    plain, text = both("epidemic", {})
    assert plain.series("infected")[-1] > 20 and text.outputs() == plain.outputs()
    for boundary in ("closed", "periodic"):
        plain, text = both("clustering", {"space.boundary": boundary})
        assert text.positions() == pytest.approx(plain.positions(), abs=1e-6)
        for name in ("mixing", "like_neighbours", "total_0"):
            assert plain.series(name)[-1] > 0
            assert text.series(name) == pytest.approx(plain.series(name), rel=1e-9)


@needs_mpi
@pytest.mark.parametrize("model", ["epidemic", "clustering"])
def test_ranks_give_the_bytes_of_one_process(run, model):
    keys = PORTABLE | SMALL[model]
    assert run(model=model, keys=keys, ranks=2).outputs() == run(model=model, keys=keys).outputs()


@needs_opencl
@preloads
@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("epidemic", {"population": 10000}),
        ("proliferation", {"lattice.side": 12, "growth.rate": 500}),
    ],
)
def test_a_steady_step_sends_no_column(run, tmp_path, model, keys):
    def metered(steps):
        path = tmp_path / f"meter{steps}.json"
        meter = shim("bus_meter", BUS_METER=str(path))
        more = PORTABLE | NO_FILES | keys
        run("--steps", steps, model=model, keys=more, backend="opencl", env=meter)
        return json.loads(path.read_text())

    short, long = metered(4), metered(8)
    step = {name: (long[name] - short[name]) / 4 for name in ("up", "down", "launches", "waits")}
    assert step["up"] + step["down"] <= 4000
    assert step["launches"] <= 60 and step["waits"] <= 2


@needs_opencl
@preloads
@pytest.mark.parametrize(("population", "steps"), [(99000, 0), (100000, 1)])
def test_auto_takes_a_gpu_for_the_behaviours_alone(run, population, steps):
    gpu = shim("gpu_mask", GPU_MASK="nvidia", GPU_MASK_MB="8192", GPU_MASK_FREE_MB="8192")
    keys = PORTABLE | NO_FILES | {"population": population, "run.steps": 1}
    got = run(model="epidemic", keys=keys, backend="auto", env=gpu)
    assert got.record()["work"]["resident_steps"] == steps
