"""Searches, pairs and fields on a device give the CPU's results, and cross the bus sparingly."""

import numpy as np
import pytest
from conftest import BUILD, NO_FILES, box, needs_mpi

pytestmark = pytest.mark.skipif(
    not (BUILD / "lib/morula/opencl.so").exists(), reason="built without OpenCL"
)
RULES = """a,pressure,decreases,cycle entry,0,1,4,0
a,contact with b,increases,apoptosis,0.05,1,4,0
b,contact with dead cell,increases,migration speed,2,1,4,1
"""
CROWD = box(120, 120, 120) | {"type.a.count": 1500, "type.b.count": 500, "type.a.division": 0.02}
CROWD |= {"mechanics.mass": 10, "time.step": 1}


def both(run, *flags, **options):
    return run(*flags, **options), run(*flags, backend="opencl", **options)


def each_step(run, *flags, **options):
    short, long = (run("--steps", n, *flags, backend="opencl", **options) for n in (4, 8))
    before, after = short.record()["work"], long.record()["work"]
    return {name: (after[name] - before[name]) / 4 for name in after}


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(
    "model, keys, jobs",
    [
        ("epidemic", {"run.steps": 60}, ["neighbours"]),
        ("pairing", {"run.steps": 3, "particle.iterations": 10}, ["neighbours", "pairing"]),
        ("pairing", {"run.steps": 5, "pairing.scheme": "monte-carlo"}, ["pairing"]),
        ("pairing", {"run.steps": 5, "pairing.scheme": "collection"}, ["pairing"]),
    ],
)
def test_shipped_models_give_the_cpus_bytes(run, model, keys, jobs, precision):
    wanted, got = both(run, "--precision", precision, model=model, keys=keys)
    assert got.record()["device_jobs"] == jobs
    assert got.outputs() == wanted.outputs()


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_rules_sense_what_they_do_on_the_cpu(run, save, precision, ranks):
    keys = CROWD | {"rules.file": save(RULES, "rules.csv"), "space.boundary": "periodic"}
    flags = ["--steps", 8, "--precision", precision]
    got = run(*flags, keys=keys, backend="opencl", ranks=ranks)
    assert got.record()["device_jobs"] == ["forces", "neighbours"]
    assert got.outputs() == run(*flags, keys=keys).outputs()


def test_questions_share_the_forces_grid(run, save):
    keys = CROWD | NO_FILES | {"type.a.division": 0}
    rules = save("b,pressure,increases,migration speed,2,1,4,0\n", "rules.csv")
    plain, asking = (each_step(run, keys=keys | more) for more in ({}, {"rules.file": rules}))
    assert asking["launches"] == plain["launches"] + 1
    assert (plain["waits"], asking["waits"]) == (1, 2)


def test_columns_that_do_not_change_are_not_sent_again(run):
    keys = CROWD | NO_FILES | {"type.a.division": 0, "sort.every": 0}
    still, growing = (
        each_step(run, "--precision", "float", keys=keys | {"type.a.growth": rate})
        for rate in (0, 1)
    )
    assert (still["bytes_to_device"], growing["bytes_to_device"]) == (2000 * 12, 2000 * 16)


SCENES = {
    "uptake": {"type.cell.uptake.c": 5, "field.c.boundary": "fixed:1"},
    "a long step": {"type.cell.uptake.c": 5, "field.c.diffusion": 1e6, "type.cell.secrete.c": 9},
    "periodic": {"type.cell.secrete.c": 50, "field.c.boundary": "periodic", "field.c.decay": 0.1},
    "held": {"type.cell.hold.c": 3, "field.c.diffusion": 1e5, "field.c.decay": 0.5},
    "flat": {"type.cell.uptake.c": 50, "field.c.diffusion": 1e6, "space.dimensions": 2},
    "narrow": {"field.c.diffusion": 5, "field.c.boundary": "fixed:2", "field.c.substeps": 2},
    "wide": {"field.c.diffusion": 1500, "field.c.boundary": "fixed:2", "field.c.decay": 0.1},
    "next": {"type.cell.secrete.c": 50, "field.c.deposit": "next", "field.c.boundary": "fixed:0"},
    "end": {"type.cell.secrete.c": 50, "field.c.deposit": "end", "field.c.boundary": "fixed:0"},
}


@pytest.mark.parametrize("ranks", [0, pytest.param(3, marks=needs_mpi)])
@pytest.mark.parametrize("index, name", list(enumerate(SCENES)))
def test_the_whole_step_of_a_field(run, index, name, ranks):
    keys = box(70, 90, 0 if name == "flat" else 410) | {"type.cell.count": 40, "time.step": 1}
    keys |= {"field.c.diffusion": 100, "field.c.spacing": 10, "field.c.initial": 1}
    keys |= {"field.c.method": "direct", "mechanics.enabled": "false"} | SCENES[name]
    flags = ["--steps", 3, "--precision", "float" if index % 2 else "double"]
    wanted, got = run(*flags, keys=keys), run(*flags, keys=keys, backend="opencl", ranks=ranks)
    assert got.record()["device_jobs"] == ["uptake" if index < 5 else "diffusion"]
    if index < 5 or wanted.record()["instruction_set"] != "portable":
        assert (got.field("c") == wanted.field("c")).all()
    assert got.field("c") == pytest.approx(wanted.field("c"), rel=1e-5)
    assert got.series("total_c") == pytest.approx(wanted.series("total_c"), rel=1e-6)
    if ranks:
        assert got.outputs() == run(*flags, keys=keys, backend="opencl").outputs()


def ball(save, radius):
    side = np.arange(-radius, radius + 1, 10)
    places = np.stack(np.meshgrid(side, side, side), axis=-1).reshape(-1, 3)
    places = places[np.linalg.norm(places, axis=1) <= radius] + 480
    return save("x,y,z,type\n" + "".join(f"{x},{y},{z},cell\n" for x, y, z in places))


CLIMBERS = box(960, 960, 960) | {"field.c.spacing": 10, "field.c.diffusion": 300, "time.step": 1}
CLIMBERS |= {"type.cell.secrete.c": 50, "type.cell.taxis.c": 1, "mechanics.mass": 10}


@pytest.mark.parametrize("deposit", ["next", "during"])
def test_only_the_bricks_near_cells_come_down(run, save, deposit):
    keys = CLIMBERS | NO_FILES | {"type.cell.speed": 2, "field.c.deposit": deposit}
    keys |= {"field.c.method": "direct", "field.c.diffusion": 30}
    step = each_step(run, "--agents", ball(save, 80), "--precision", "float", keys=keys)
    assert 2000 * 16 < step["bytes_from_device"] < 96**3 * 4 / 10
    assert deposit == "during" or step["waits"] <= 2


@pytest.mark.parametrize("deposit", ["next", "end"])
def test_cells_that_outrun_their_bricks_read_the_same_field(run, save, deposit):
    keys = CLIMBERS | {"type.cell.speed": 45, "type.cell.bias": 0.2, "field.c.deposit": deposit}
    keys |= {"field.c.method": "direct", "field.c.boundary": "fixed:0", "field.c.spacing": 20}
    wanted, got = both(run, "--steps", 7, "--agents", ball(save, 20), keys=keys)
    slow = run(
        "--steps",
        7,
        "--agents",
        ball(save, 20),
        keys=keys | {"type.cell.speed": 1},
        backend="opencl",
    )
    assert 0 < got.record()["work"]["waits"] - slow.record()["work"]["waits"] < 7
    assert got.positions() == pytest.approx(wanted.positions(), abs=1e-6)
    assert got.field("c") == pytest.approx(wanted.field("c"), rel=1e-9)


@pytest.mark.parametrize("beside", ["false", "true"])
def test_neurites_wait_once_a_step(run, beside):
    keys = {"neurites.beside": beside}
    wanted, got = both(run, "--steps", 200, model="neuron", keys=keys)
    assert got.outputs() == wanted.outputs()
    assert got.record()["work"]["waits"] <= (210 if beside == "true" else 410)
