"""One simulation on several MPI ranks."""

import os
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import BACKENDS, BUILD, ROOT, SANITIZED, box, launcher, needs_mpi, program, slow
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

pytestmark = needs_mpi
STRAIN = BUILD / "tests/ranks_model"
RANKS = [3] if SANITIZED else [1, 2, 3, 5]
EXAMPLE = ("--config", ROOT / "examples/tumour_immune.ini")
DIRECT = {f"field.substance_{k}.method": "direct" for k in (0, 1)}
GROWING = {
    **box(300, 300, 300),
    "time.step": 1,
    "mechanics.mass": 5,
    "type.a.count": 1500,
    "type.a.division": 0.05,
    "type.a.death": 0.02,
    "type.a.speed": 3,
}
MODELS = {
    "proliferation": ("proliferation", 10, {"lattice.side": 10}),
    "spheroid": ("spheroid", 110, {}),
    "sorting": ("sorting", 20, {"lattice.side": 9, "run.precision": "float"}),
    "melanoma": (
        "melanoma",
        10,
        {"start.radius": 120, "field.nutrient.spacing": 60, "death.level": 0.9},
    ),
    "scratch": ("scratch", 40, {"cell.recovery": 30, "cycle.s_to_m": 60}),
    "epidemic": ("epidemic", 60, {}),
    "clustering": ("clustering", 8, {**DIRECT, "type.0.count": 3000, "type.1.count": 3000}),
    "vocal-fold": (
        "vocal-fold",
        49,
        {"world.width": 120, "world.depth": 70, "start.neutrophils": 300, "start.macrophages": 200},
    ),
    "pairing": ("pairing", 2, {"particle.iterations": 20}),
    "neuron": ("neuron", 70, {"neurons.count": 4, "neurons.pitch": 14}),
    "open": ("tissue", 25, GROWING),
    "periodic": (
        "tissue",
        25,
        {**GROWING, "space.boundary": "periodic", "cluster.balance": "diffuse"},
    ),
    "flat": ("tissue", 15, {**GROWING, "space.dimensions": 2, "space.boundary": "closed"}),
    "two cells": ("tissue", 5, {**box(8, 8, 8), "type.a.count": 2, "mechanics.mass": 1}),
    "no cells": ("tissue", 2, {}),
    "strain": (STRAIN, 15, {}),
}


@pytest.mark.parametrize("name", MODELS)
def test_any_number_of_ranks_gives_the_bytes_of_one_process(run, name):
    model, steps, keys = MODELS[name]
    alone = run("--steps", steps, model=model, keys=keys)
    assert all(field["method"] == "direct" for field in alone.record()["fields"].values())
    for ranks in RANKS:
        shared = run("--steps", steps, model=model, keys=keys, ranks=ranks)
        assert shared.record()["ranks"] == ranks and shared.err.count("Results are in") == 1
        assert shared.outputs() == alone.outputs(), ranks


def test_births_are_numbered_without_a_message_to_every_rank(run):
    keys = {**box(9000, 20, 20), "time.step": 1, "type.a.count": 3000, "type.a.division": 0.2}
    keys |= {"mechanics.mass": 5, "cluster.balance": "never"}
    short, long = (run("--steps", steps, keys=keys, ranks=18) for steps in (2, 5))
    assert long.outputs() == run("--steps", 5, keys=keys).outputs()
    sent = [one.record()["cluster"]["most_on_a_rank"]["messages"] for one in (short, long)]
    # Along a thread a rank has two neighbours, and 17 others to ask and to answer.
    assert (sent[1] - sent[0]) / 3 < 25


@pytest.mark.parametrize("mode", ["bisect", "diffuse"])
def test_the_cuts_follow_a_tissue_that_grows_on_one_side(run, save, mode):
    rows = [f"{x * 12},{y * 12},0,{'a' if x < 4 else 'b'}" for x in range(24) for y in range(24)]
    flags = ("--steps", 50, "--agents", save("x,y,z,type\n" + "\n".join(rows)))
    keys = {"time.step": 1, "mechanics.mass": 5, "type.a.division": 0.06, "type.a.growth": 30}
    moved = run(*flags, keys={**keys, "cluster.balance": mode}, ranks=4)
    fixed = run(*flags, keys={**keys, "cluster.balance": "never"}, ranks=4)
    assert moved.outputs() == fixed.outputs() == run(*flags, keys=keys).outputs()
    assert moved.record()["cluster"]["cuts"] > 2 and fixed.record()["cluster"]["cuts"] == 1
    assert (
        moved.record()["cluster"]["mean_imbalance"]
        < 1.15
        < fixed.record()["cluster"]["mean_imbalance"]
    )


def test_cuts_by_measured_time_change_no_result(run):
    keys = {**box(200, 200, 200), "type.a.count": 3000, "mechanics.mass": 5}
    timed = run(
        "--steps", 12, keys={**keys, "cluster.by_time": "yes", "cluster.tolerance": 0}, ranks=3
    )
    assert timed.outputs() == run("--steps", 12, keys=keys).outputs()
    # No two ranks take the very same time.
    assert timed.record()["cluster"]["cuts"] > 6


def test_rules_attack_and_eat_across_borders(run):
    keys = {"field.oxygen.method": "direct"}
    alone = run(*EXAMPLE, "--steps", 50, keys=keys)
    assert alone.column("damage").max() > 0
    assert (
        run(*EXAMPLE, "--steps", 50, "--threads", 2, keys=keys, ranks=3).outputs()
        == alone.outputs()
    )


def test_still_cells_wake_when_a_cell_of_another_rank_comes(run, save):
    rows = [f"{x * 12},{y * 12},0,rest" for x in range(120) for y in range(120)]
    rows += [f"{x * 120},715,0,roam" for x in range(12)]
    flags = ("--steps", 30, "--agents", save("x,y,z,type\n" + "\n".join(rows)))
    keys = {"space.dimensions": 2, "time.step": 1, "mechanics.mass": 5, "type.roam.speed": 6}
    shared = run(*flags, keys=keys, ranks=3)
    assert shared.record()["work"]["still_agent_steps"] > 50_000
    assert shared.outputs() == run(*flags, keys={**keys, "mechanics.skip_static": "no"}).outputs()


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_each_rank_drives_a_device(run, backend):
    flags, keys = ("--steps", 6), {"start.cells": 800}
    shared = run(*flags, model="spheroid", keys=keys, backend=backend, ranks=2)
    assert shared.record()["work"]["launches"] > 0
    assert shared.outputs() == run(*flags, model="spheroid", keys=keys).outputs()


def test_each_packing_of_the_aura_sends_less_and_changes_nothing(run):
    keys = {**box(200, 200, 200), "type.a.count": 8000}
    runs = [
        run("--steps", 8, keys={**keys, "cluster.lz4": lz4, "cluster.delta": delta}, ranks=3)
        for lz4, delta in [("no", "no"), ("yes", "no"), ("yes", "yes"), ("no", "yes")]
    ]
    sent = [one.record()["cluster"]["aura_sent_bytes"] for one in runs]
    assert sent[0] > sent[1] > sent[2]
    assert all(one.outputs() == runs[0].outputs() for one in runs)


@pytest.mark.parametrize("method", ["direct", "stencil", "fft"])
@pytest.mark.parametrize(
    ("sides", "diffusion", "boundary"),
    [
        ((70, 50, 410), 30, "fixed:2,no-flux,periodic,periodic,fixed:1,fixed:0"),
        ((130, 110, 370), 6000, "periodic"),
        ((330, 1270), 9000, "no-flux,fixed:3,fixed:1,no-flux"),
    ],
    ids=["narrow", "wide", "flat"],
)
def test_fields_are_split(run, tmp_path, method, sides, diffusion, boundary):
    np.save(tmp_path / "start.npy", np.random.default_rng(1).random([s // 10 for s in sides[::-1]]))
    field = {"diffusion": diffusion, "decay": 0.01, "spacing": 10, "boundary": boundary}
    field |= {"method": method, "initial": tmp_path / "start.npy", "substeps": 2}
    keys = {f"field.f.{key}": value for key, value in field.items()}
    keys |= {**box(*sides), "space.dimensions": len(sides), "time.step": 1, "type.a.count": 200}
    keys |= {"type.a.secrete.f": 500, "type.a.uptake.f": 0.3, "type.a.speed": 4}
    alone = run("--steps", 2, keys=keys)
    for ranks in [3] if SANITIZED else [2, 5]:
        shared = run("--steps", 2, keys=keys, ranks=ranks)
        if method == "fft":
            assert abs(shared.field("f") - alone.field("f")).max() <= 1e-10 * alone.field("f").max()
        else:
            assert shared.outputs() == alone.outputs()


def test_tables_and_neurons_are_dealt_out(run, save):
    rows = [
        f"{i % 17 * 9},{i // 17 * 9},t{i % 3},{'cell' if i == 290 else ''}{i},{i / 4}"
        for i in range(300)
    ]
    flags = ("--steps", 3, "--agents", save("x,y,type,name,score\n" + "\n".join(rows)))
    keys = {"input.keep": "name,score", "mechanics.mass": 1}
    shared, alone = run(*flags, keys=keys, ranks=3), run(*flags, keys=keys)
    assert shared.outputs() == alone.outputs() and shared.rows()[290]["name"] == "cell290"
    grown = run("--steps", 60, model="neuron").folder / "neuron_0.swc"
    flags = ("--steps", 10, "--agents", grown)
    assert run(*flags, model="neuron", ranks=3).outputs() == run(*flags, model="neuron").outputs()


@pytest.mark.parametrize("name", ["vocal-fold", "neuron", "strain"])
def test_a_checkpoint_resumes_on_any_number_of_ranks(run, tmp_path, name):
    model, _, keys = MODELS[name]
    folder = tmp_path / "run"
    run("--steps", 3, "--checkpoint-every", 2, model=model, keys=keys, out=folder, ranks=3)
    for steps, ranks in [(6, 5), (9, 0), (12, 2)]:
        resumed = run("--resume", folder, "--steps", steps, model=model, out=folder, ranks=ranks)
        assert len(list(folder.glob("checkpoint/*"))) == ranks
    assert resumed.outputs() == run("--steps", 12, model=model, keys=keys).outputs()


def test_a_damaged_or_missing_part_is_named(run):
    folder = run("--steps", 1, "--checkpoint-every", 1, model="spheroid", ranks=3).folder
    part = sorted(folder.glob("checkpoint/*"))[2]
    part.write_bytes(part.read_bytes()[:-4] + b"oops")
    err = run("--resume", folder, model="spheroid", ranks=2, code=2).err
    assert err.count(f"{part.name} is damaged") == 1
    part.unlink()
    assert part.name in run("--resume", folder, model="spheroid", code=2).err


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_goes_on_after_one_rank_is_signalled(run, tmp_path, sent):
    folder = tmp_path / "run"
    flags = ["--backend", "cpu", "--checkpoint-every", "5", "--steps", "1000000", "--out", folder]
    with subprocess.Popen([*launcher(3), program("epidemic"), *flags]) as job:
        while job.poll() is None and not list(folder.glob("checkpoint/step_??_*")):
            time.sleep(0.01)
        ranks = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        os.kill(int(ranks[-1]), sent)
        assert job.wait(60) == 128 + sent
    resumed = run("--resume", folder, "--steps", 400, model="epidemic", out=folder, ranks=2)
    assert resumed.outputs() == run("--steps", 400, model="epidemic").outputs()


@pytest.mark.parametrize(
    ("model", "keys", "code", "message"),
    [
        (STRAIN, {"act": "fail"}, 1, "step 3: agent 599 of 'cells' has wealth = nan"),
        (STRAIN, {"act": "diverge"}, 2, "the ranks went different ways"),
        (STRAIN, {"act": "peek"}, 2, "set cluster.reach"),
        (STRAIN, {"act": "peek-around"}, 2, "set cluster.reach"),
        ("tissue", {"time.stp": 1}, 2, "did you mean 'time.step'"),
        ("pairing", {"pairing.scheme": "monte-carlo"}, 2, "'monte-carlo': it has no space"),
        ("pairing", {"pairing.scheme": "collection"}, 2, "'collection': it has no space"),
    ],
)
def test_a_failure_anywhere_ends_all_ranks_with_one_message(run, model, keys, code, message):
    err = run(model=model, keys=keys, code=code, ranks=4).err
    assert message in err and len(err.splitlines()) == 1


def test_a_folder_that_only_the_first_rank_sees_as_taken_ends_all(run):
    assert run(out=run().folder, code=2, ranks=3).err.count("already holds a run") == 1


@pytest.mark.parametrize("act", ["peek", "peek-around"])
def test_a_wider_reach_lets_agents_look_far(run, act):
    keys = {"act": act, "cluster.reach": 100}
    shared = run("--steps", 3, model=STRAIN, keys=keys, ranks=4)
    assert shared.outputs() == run("--steps", 3, model=STRAIN, keys=keys).outputs()


@slow
def test_a_message_may_exceed_two_gibibytes(run):
    err = run("--steps", 1, model=STRAIN, keys={"act": "huge-message"}, ranks=2).err
    assert f"{2**31 + 8 * 12345} bytes arrived whole" in err


def test_all_ranks_take_one_seed_from_the_clock(run):
    shared = run("--steps", 5, "--seed", "clock", model="epidemic", ranks=3)
    alone = run("--steps", 5, "--seed", shared.record()["seed"], model="epidemic")
    assert shared.outputs() == alone.outputs()


def test_mpi_is_not_loaded_without_a_launcher(run):
    loaded = run(env={**os.environ, "LD_DEBUG": "files"}).err
    assert "libmorula" in loaded and "libmpi" not in loaded


def read_last_snapshot(folder, part):
    entries = ElementTree.parse(folder / "run.pvd").findall(f".//DataSet[@name='{part}']")
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(folder / entries[-1].get("file")))
    reader.Update()
    return reader.GetOutput(), [entry.get("file")[-4:] for entry in entries]


def test_vtk_joins_the_pieces_of_a_snapshot(run):
    model, _, keys = MODELS["vocal-fold"]
    done = run("--steps", 4, "--snapshot-every", 2, model=model, keys=keys, ranks=3)
    agents, kinds = read_last_snapshot(done.folder, "agents")
    order = np.argsort(vtk_to_numpy(agents.GetPointData().GetArray("id")))
    assert kinds == ["pvtp"] * 3
    assert np.array_equal(vtk_to_numpy(agents.GetPoints().GetData())[order], done.positions())
    for part, array, name in [
        ("field.tgf", "tgf", "tgf"),
        ("patches", "terrain", "patches.terrain"),
    ]:
        values = read_last_snapshot(done.folder, part)[0].GetCellData().GetArray(array)
        assert np.array_equal(vtk_to_numpy(values), done.field(name).ravel())
    done = run("--steps", 1, "--snapshot-every", 1, model=STRAIN, ranks=3)
    values = read_last_snapshot(done.folder, "field.scent")[0].GetCellData().GetArray("scent")
    assert np.array_equal(vtk_to_numpy(values), done.field("scent").ravel())


def test_a_rank_that_mpirun_has_bound_to_one_core_draws_a_notice(tmp_path):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("this needs two cores")

    def notices(binding, *flags):
        mpirun = [binding if word == "none" else word for word in launcher(1)]
        command = [*mpirun, program("proliferation"), "--steps", "1", "--force", *flags]
        command += ["--out", tmp_path / "out"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert "--bind-to none" in notices("hwthread")
    assert "--bind-to" not in notices("hwthread", "--threads", "1") + notices("none")


def test_automatic_substeps_see_the_ghosts_in_every_step(run):
    """The survey's neighbourhood comes and goes, and nothing else in this model needs ghosts."""
    keys = box(300, 300) | {"space.dimensions": 2, "space.boundary": "closed", "time.step": 6}
    keys |= {"mechanics.mass": 20, "mechanics.substeps": "auto", "type.a.count": 500}
    keys |= {"type.a.diameter": 14, "type.a.adhesion": 1.2}
    alone, shared = (run("--steps", 14, keys=keys, ranks=ranks) for ranks in (0, 3))
    assert shared.outputs() == alone.outputs()
