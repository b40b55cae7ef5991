"""Checkpoints and resumed runs."""

import gzip
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from conftest import BACKENDS, BUILD, ROOT, box, full_disk

DATA = ROOT / "tests/data/checkpoint_v1"
BUSY = {
    **box(120, 120, 120),
    "time.step": 1,
    "mechanics.mass": 20,
    "field.a.diffusion": 40,
    "field.a.spacing": 10,
    "field.a.deposit": "next",
    "field.b.diffusion": 400,
    "field.b.spacing": 20,
    "field.b.initial": 3,
    "field.b.method": "fft",
    "type.t.count": 300,
    "type.t.speed": 1,
    "type.t.growth": 20,
    "type.t.division": 0.02,
    "type.t.death": 0.02,
    "type.t.dead_duration": 9,
    "type.t.secrete.a": 5,
    "type.t.secrete.b": 900,
    "type.t.uptake.b": 2,
    "type.t.taxis.a": 0.3,
    "type.t.taxis.b": 0.3,
    "type.t.attack.t": 0.1,
    "type.t.adhesion": 0.7,
}


def resume(run, folder, *flags, **options):
    return run("--resume", folder, *flags, out=folder, backend=None, **options)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("precision", ["double", "float"])
def test_a_resumed_run_equals_an_unbroken_one(run, backend, precision):
    """A restart must lose no state: neither links, nor fields, nor random numbers."""
    flags = ("--backend", backend, "--precision", precision, "--seed", 2**63 + 5)
    whole = run(*flags, "--steps", 100, "--threads", 1, keys=BUSY)
    part = run(*flags, "--steps", 37, "--checkpoint-every", 10, keys=BUSY)
    resumed = resume(run, part.folder, "--steps", 100, "--threads", 3)
    assert resumed.outputs() == whole.outputs()
    assert resumed.record()["backend"] == backend and whole.column("damage").any()


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("proliferation", {"lattice.side": 6}),
        ("clustering", {}),
        ("vocal-fold", {}),
        ("epidemic", {}),
        ("spheroid", {"death.age": 4}),
        ("sorting", {"lattice.side": 8}),
        ("melanoma", {"start.radius": 90, "field.nutrient.spacing": 60, "death.level": 0.9}),
        ("scratch", {"cell.recovery": 20, "cycle.s_to_m": 30}),
        ("pairing", {"particle.iterations": 5}),
        ("pairing", {"pairing.scheme": "collection"}),
        ("pairing", {"pairing.scheme": "monte-carlo"}),
        ("neuron", {"neurons.count": 9, "neurons.pitch": 11, "apical.branching": 0.5}),
    ],
)
def test_every_model_resumes(run, model, keys):
    whole = run("--steps", 14, model=model, keys=keys)
    part = run("--steps", 0, "--checkpoint-every", 99, model=model, keys=keys)
    resume(run, part.folder, "--steps", 7, model=model)
    assert resume(run, part.folder, "--steps", 14, model=model).outputs() == whole.outputs()


def test_the_input_files_are_not_needed(run, save, tmp_path):
    table = "x,y,z,type,cycle entry,name\n5,5,5,u,0.3,=first\n15,5,5,u,,second\n9,15,5,v,skip,\n"
    rules = save(
        "u,c,increases,transform to v,0.2,1,2,0\nv,time,increases,necrosis,1,9,4,0\n", "r.csv"
    )
    np.save(tmp_path / "c.npy", np.arange(8.0).reshape(2, 2, 2))
    keys = {
        **box(20, 20, 20),
        "time.step": 1,
        "input.keep": "name",
        "rules.file": rules,
        "field.c.diffusion": 1,
        "field.c.spacing": 10,
        "field.c.initial": tmp_path / "c.npy",
        "type.v.dead_duration": 50,
    }
    whole = run("--agents", save(table), "--steps", 12, keys=keys)
    part = run("--agents", save(table), "--steps", 3, "--checkpoint-every", 3, keys=keys)
    for name in ("cells.csv", "r.csv", "c.npy", part.folder / "series.csv"):
        (tmp_path / name).unlink()
    assert resume(run, part.folder, "--steps", 12).outputs() == whole.outputs()
    assert whole.column("necrotic").any() and whole.series("births").any()


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_it_goes_on_with_another_backend_in_another_folder(run, backend):
    keys = {**BUSY, "type.t.taxis.b": 0}
    whole = run("--steps", 9, keys=keys)
    part = run("--steps", 5, "--checkpoint-every", 5, keys=keys)
    before = part.outputs()
    moved = run("--resume", part.folder, "--steps", 9, "--backend", backend)
    assert moved.record()["backend"] == backend and part.outputs() == before
    assert moved.positions() == pytest.approx(whole.positions(), abs=1e-9)
    assert moved.field("b") == pytest.approx(whole.field("b"), rel=1e-9)


@pytest.fixture
def saved(run):
    return run("--steps", 4, "--checkpoint-every", 2, keys=BUSY)


@pytest.mark.parametrize(
    "flags",
    [
        ("--seed", 2),
        ("--precision", "float"),
        ("--steps", 3),
        ("--agents", "other.csv"),
        ("--set", "type.t.count=5"),
        ("--set", "type.new.speed=1"),
        ("--set", "type.t.transform.cell=1"),
        ("--set", "field.a.diffusion=41"),
        ("--set", "time.step=2"),
    ],
)
def test_a_change_that_would_be_ignored_is_refused(run, saved, flags):
    before = saved.outputs()
    assert "the checkpoint" in resume(run, saved.folder, *flags, code=2).err
    assert saved.outputs() == before


def test_a_live_key_may_change_and_others_may_be_repeated(run, saved):
    keys = {**BUSY, "type.t.division": 1e9, "time.step": "1.0", "type.t.death": 0}
    result = resume(run, saved.folder, "--steps", 5, keys=keys)
    assert result.series("births")[-1] > 250 > 10 * result.series("births")[-2]


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[int(place * (len(data) - 1))] ^= 16
    path.write_bytes(data)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["morula_checkpoint_version"] = np.int32(4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        *[(lambda path, k=k: flip(path, k / 9), "is damaged") for k in range(10)],
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "is truncated"),
        (lambda path: path.write_bytes(b""), "is truncated"),
        (lambda path: path.write_text("x,y\n1,2\n"), "is not a morula checkpoint"),
        (lambda path: h5py.File(path, "w").close(), "is not a morula checkpoint"),
        (make_newer, "is from a newer morula"),
        (lambda path: path.unlink(), "holds no checkpoint.h5"),
    ],
)
def test_a_bad_checkpoint_is_named_and_changes_nothing(run, saved, spoil, message):
    before = saved.outputs()
    spoil(saved.folder / "checkpoint.h5")
    error = resume(run, saved.folder, "--steps", 9, code=2).err
    assert message in error and error.count("\n") == 1
    assert saved.outputs() == before


def test_another_model_refuses_it(run, saved):
    assert "of the model 'tissue'" in resume(run, saved.folder, model="sorting", code=2).err


def test_a_full_disk_leaves_the_last_checkpoint_whole(run, saved):
    path = saved.folder / "checkpoint.h5"
    before = path.read_bytes()

    error = resume(run, saved.folder, "--steps", 9, code=1, **full_disk(len(before) - 9000)).err
    assert "cannot write" in error and path.read_bytes() == before
    assert not list(saved.folder.glob("*.part"))
    whole = run("--steps", 9, keys=BUSY)
    assert resume(run, saved.folder, "--steps", 9).outputs() == whole.outputs()


def start_endless(folder, *flags):
    sets = [word for key, value in BUSY.items() for word in ("--set", f"{key}={value}")]
    command = [BUILD / "bin/morula-tissue", "--backend", "cpu", "--out", folder, *sets, *flags]
    child = subprocess.Popen([*command, "--steps", "1000000"], stderr=subprocess.PIPE)
    deadline = time.monotonic() + 60
    while not (folder / "run.json").exists() and time.monotonic() < deadline:
        time.sleep(0.001)
    return child


@pytest.mark.parametrize(
    ("number", "delay", "flags"),
    [
        (signal.SIGTERM, 0.02, ()),
        (signal.SIGINT, 0.02, ()),
        (signal.SIGKILL, 0.02, ()),
        *[(signal.SIGKILL, k * 0.013, ("--checkpoint-every", "1")) for k in range(6)],
    ],
)
def test_a_run_goes_on_after_a_signal(run, tmp_path, number, delay, flags):
    folder = tmp_path / "ended"
    with start_endless(folder, *flags) as child:
        time.sleep(delay)
        child.send_signal(number)
        child.communicate()
    assert child.returncode == (-9 if number == signal.SIGKILL else 128 + number)
    assert number == signal.SIGKILL or (folder / "checkpoint.h5").exists()
    steps = len((folder / "series.csv").read_bytes().splitlines()) + 3
    assert (
        resume(run, folder, "--steps", steps).outputs()
        == run("--steps", steps, keys=BUSY).outputs()
    )


def test_h5py_opens_it(saved):
    with h5py.File(saved.folder / "checkpoint.h5") as file:
        columns = file["populations/cells/columns"]
        assert file["step"][0] == 4
        assert (columns["x"][:][np.argsort(columns["id"])] == saved.column("x")).all()
        assert (file["fields/a/values"][:] == saved.field("a")).all()
        assert file["populations/cells/types"][:].tobytes() == b"cell\0t\0"


@pytest.mark.parametrize("model", ["tissue", "neuron"])
def test_the_first_format_still_opens(run, tmp_path, model):
    """The files of tests/data/checkpoint_v1 are never made again."""
    folder = tmp_path / "old"
    folder.mkdir()
    (folder / "checkpoint.h5").write_bytes(gzip.decompress((DATA / f"{model}.h5.gz").read_bytes()))
    result = resume(run, folder, model=model)
    for path in DATA.glob(f"{model}.*.csv"):
        assert result.outputs()[path.name.split(".", 1)[1]] == path.read_bytes()
    assert len(list(DATA.glob(f"{model}.*.csv"))) == 2
    assert resume(run, folder, "--steps", 9, model=model).series("step").tolist() == list(range(10))
