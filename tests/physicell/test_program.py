"""A project's own program: BioFVM in it, its flags, its saves, and morula's results beside them."""

import json
import os
import signal
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import projects
import pytest
from conftest import BUILD, ROOT, Result
from projects import cycling, exchanging, lattice, substrate, table, walking
from scipy.io import loadmat, savemat
from served import Served

DT = 0.05  # of the probes
STORES = "microenvironment_setup/options/track_internalized_substrates_in_each_agent"
SUBSTRATES = {
    "oxygen": substrate(2e4, 0.1, 30, 38, xmin=10, xmax=38, ymin=None, ymax=38),
    "scent": substrate(500, 0.001),
}
EXCHANGE = exchanging("oxygen", uptake=10) | exchanging("scent", 1, 2, export=50)

# No draw bears on these cells, so the library and morula-physicell must agree on them.
STILL = {
    "types": {"still": EXCHANGE | {"/custom_data/mark": 3}, "inert": {"volume/total": 1500}},
    "substrates": SUBSTRATES,
    "cells": table(*lattice("still", 3, 15), (70, -50, 0, "inert")),
    "until": 12,
    "more": {STORES: True},
}
LIVELY = {
    "types": {"walker": EXCHANGE | cycling(0.03) | walking(1, 2, 0.5, "oxygen")},
    "substrates": SUBSTRATES,
    "cells": table(*lattice("walker", 5, 18)),
    "until": 12,
}


def switched(project, **parameters):
    more = dict(project.get("more", {}))
    for name, value in parameters.items():
        kind = {bool: "bool", int: "int", float: "double"}[type(value)]
        more |= {f"user_parameters/{name}": value, f"user_parameters/{name}@type": kind}
    return project | {"more": more}


@pytest.fixture(scope="module")
def program(make_project):
    return make_project("program_project")


@pytest.fixture
def start(program, tmp_path):
    """Starts the program as PhysiCell's is started, with no flag but those given."""

    def run_it(*arguments, project=None, code=0, folder="output", **options):
        if project:
            projects.write(tmp_path, **project)
        command = list(map(str, [program, *arguments]))
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=False, **options
        )
        assert done.returncode == code, done.stderr
        return Result(done, tmp_path / folder)

    return run_it


def printed(result):
    lines = (line.partition(": ") for line in result.out.splitlines())
    return {name: np.array(values.split(), float) for name, _, values in lines}


def densities(path):
    return loadmat(path)["multiscale_microenvironment"]


class Square:
    """BioFVM's scheme on the probes' mesh of 7 by 5 voxels, by dense matrices."""

    def __init__(self):
        self.constants = [(400, 0.1), (100, 0)]
        self.values = np.zeros((2, 5, 7))
        self.held = {}

    def hold(self):
        for (which, voxel), value in self.held.items():
            self.values[which].flat[voxel] = value

    def step(self):
        for axis, size in ((1, 7), (0, 5)):
            self.hold()
            differences = np.diff(np.eye(size), axis=0)
            for one, (diffusion, decay) in zip(self.values, self.constants, strict=True):
                matrix = (1 + decay * DT / 2) * np.eye(size)
                matrix += diffusion * DT / 100 * differences.T @ differences
                lines = np.moveaxis(one, axis, 0)
                lines[...] = np.linalg.solve(matrix, lines)
        self.hold()


def test_cosines_fade_as_the_scheme_says_in_each_dimension(start, tmp_path):
    kinds = [(4, 300, 0.2, 2e-6), (5, 700, 0, 1e-13)]
    said = start("cosines").err
    assert "changed the diffusion coefficient of 'brief' from 300 to 100" in said
    assert "so morula writes no run.json" in said
    for dimensions in (1, 2, 3):
        saved = densities(tmp_path / f"open{dimensions}.mat")
        sizes = np.array([13, 9, 5][:dimensions])
        wave = np.cos(np.pi * saved[:dimensions].T / (10 * sizes)).prod(axis=1)
        bends = 2 * (1 - np.cos(np.pi / sizes)) * DT / 100
        for row, diffusion, decay, error in kinds:
            kept = 1 + decay * DT / dimensions
            fading = np.prod((kept + diffusion * bends) ** -20)
            wanted = 2 * kept ** (-20 * dimensions) + fading * wave
            assert saved[row] == pytest.approx(wanted, rel=error)
        assert np.array_equal(saved, densities(tmp_path / f"closed{dimensions}.mat"))


def test_references_that_are_kept_stay_true_and_writes_through_them_count(start, tmp_path):
    got = printed(start("references", "--precision", "double"))
    square, seen, slopes = Square(), [], []
    square.held = {(0, 8): 5, (1, 30): 7}
    changes = {8: {(1, 30): 7}, 12: {}, 14: {(1, 20): 1}, 16: {(1, 20): 9}, 18: {}}
    changes[17] = {(0, 8): 5, (1, 8): 2, (1, 20): 9}
    for step in range(24):
        square.values[:2, 2, 2] += (1, 2)
        square.values[:, 3, 5] += 3 * (step == 4)
        square.held = changes.get(step, square.held)
        if step == 18:  # As in BioFVM, a new substrate makes the nodes forget their values.
            square.constants.append((200, 0.3))
            square.values = np.concatenate([square.values, np.zeros((1, 5, 7))])
            square.values[2, 2, 2] = 4
        square.step()
        seen.append(square.values[0, 1, 4])
        slopes.append((square.values[1, 2, 4] - square.values[1, 2, 2]) / 20)
    assert got["seen"] == pytest.approx(seen, rel=1e-12)
    assert got["slopes"] == pytest.approx(slopes, rel=1e-11)
    assert densities(tmp_path / "square.mat")[4:] == pytest.approx(square.values.reshape(3, -1))


def test_agents_and_the_bulk_exchange_as_biofvm_has_them(start, tmp_path):
    got = printed(start("agents", "--quiet"))
    square, stores = Square(), np.zeros((3, 2))
    for step in range(12):
        square.step()
        square.values[0, 0] = (square.values[0, 0] + 2 * DT) / (1 + 2 * DT)
        square.values[1] /= 1 + 0.5 * DT
        for i, (y, x) in enumerate([(1, 1), (1, 1), (0, (5 + 5 * step) // 10)]):
            share, secretion = DT * (i + 1) / 2, np.array([0, 1 + i])
            before = square.values[:, y, x].copy()
            after = (before + share * secretion * 4) / (1 + share * (secretion + (3, 0)))
            square.values[:, y, x] = after + (0, DT * i / 10)
            stores[i] -= 1000 * (square.values[:, y, x] - before)
    assert [got[f"store{i}"] for i in range(3)] == pytest.approx(stores, rel=1e-5)
    assert got["shared"] == pytest.approx(square.values[:, 1, 1], rel=1e-5)
    assert (list(got["loaded"]), list(got["constants"])) == (list(got["shared"]), [400.1, 100])
    index = ET.parse(tmp_path / "agents.xml")
    saved = densities(tmp_path / index.findtext(".//data/filename"))
    assert saved[4:] == pytest.approx(square.values.reshape(2, -1), rel=1e-5)
    agents = loadmat(tmp_path / index.findtext(".//simplified_data/filename"))["basic_agents"]
    assert list(agents[4]) == [500, 1000, 1500]


def test_a_cell_secretes_in_just_those_steps_in_which_it_is_active(start):
    assert printed(start("activity"))["seen"] == pytest.approx([1, 2, 3, 3, 3, 3, 4, 5])


def test_a_gradient_that_physicell_would_have_from_an_earlier_step_gets_a_notice(start):
    assert "between two steps of mechanics" in start("late-gradient").err
    assert "between two steps of mechanics" not in start("references").err


def test_vectors_meshes_and_matrices(start, tmp_path):
    savemat(tmp_path / "numbers.mat", {"m": np.arange(6, dtype=np.int16).reshape(2, 3)}, format="4")
    got = {name: list(values) for name, values in printed(start("helpers")).items()}
    a, b = np.array([3, 0, 4]), np.array([1, 2, 3])
    assert got.pop("arithmetic") == pytest.approx(2 * (a + b) * b / (b + 1) - (5 - a))
    assert got == {
        "measures": [5, 15, 2, 1],
        "cross": list(np.cross(a, b)),
        "unit": [0.6, 0, 0.8],
        "none": [0, 0, 0],
        "axpy": list(a + 2 * b - b * b),
        "parsed": [-1.5, 2e-30, 7],
        "box": [-20, 0, 5, 20, 30, 25],
        "faces": [4, 6, 1, 9, 17],
        "moore": [12, 4, 16, 1, 13, 5, 17],
        "nearest": [-15, 25, 10],
        "row": [3, 4, 5],
    }


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ("no-such-voxel", "asks for voxel 7, but the microenvironment has 1"),
        ("short-vector", "left voxel 3 with 1 densities, but there are 2 substrates"),
        ("mesh-alone", "has 27 voxels, but its densities have 1"),
        ("unequal-vectors", "a vector of 3 numbers with one of only 2"),
        ("exception", "exception that it does not catch: no luck"),
        ("missing.xml", "there is no file 'missing.xml'"),
    ],
)
def test_a_misuse_ends_the_program_with_its_cause(start, probe, message):
    assert message in start(probe, code=2).err


def test_saves_and_series_are_those_of_the_program_without_code(start, physicell):
    own = start(project=STILL)
    other = physicell()
    assert "note:" not in own.err
    assert "current simulated time: 6 min (max: 12 min)\ntotal agents: 10\n" in own.out
    for saved, wanted in zip(projects.saves(own.folder), other.saves, strict=True):
        assert (saved.time, saved.types, saved.labels) == (wanted.time, wanted.types, wanted.labels)
        assert saved.voxels == pytest.approx(wanted.voxels, rel=1e-3)
        for label in wanted.labels:
            assert saved[label] == pytest.approx(wanted[label], rel=1e-3, abs=1e-3), label
    assert saved.graph("cell_neighbor") == wanted.graph("cell_neighbor")
    assert list(own.rows("series.csv")[0]) == list(other.rows("series.csv")[0])
    for column in ("step", "time", "live_still", "mean_oxygen", "mean_scent"):
        assert own.series(column) == pytest.approx(other.series(column), rel=1e-3)
    assert own.field("oxygen") == pytest.approx(other.field("oxygen"), rel=1e-2)
    assert list(own.column("custom_mark")) == list(other.column("custom_mark"))
    assert own.record()["status"] == "done"
    assert (own.folder / "report.html").read_text().count("<img") > 2


def test_pcdl_reads_the_saves_with_a_vector_from_the_code(start):
    python = ROOT / "build/readers/bin/python"
    if not python.exists():
        pytest.skip("pcdl is not installed; scripts/test does that")
    result = start(project=switched(STILL, remembers=True))
    script = """if True:
        import sys, json, pcdl
        last = pcdl.TimeStep("output00000002.xml", sys.argv[1], verbose=False)
        cells = last.get_cell_df()
        print(json.dumps([last.get_time(), sorted(set(cells.cell_type)),
              cells.filter(like="memory").values.tolist(), last.get_conc_df().oxygen.mean()]))"""
    time, types, memories, oxygen = json.loads(
        subprocess.check_output([python, "-c", script, result.folder], text=True)
    )
    assert (time, types) == (12, ["inert", "still"])
    assert [own for _, own in memories] == list(range(10))
    assert all(0 < level < 38 for level, _ in memories)
    assert oxygen == pytest.approx(result.series("mean_oxygen")[-1])


def test_a_seed_gives_the_same_bytes_on_any_threads_even_if_the_code_has_its_own(start):
    def saved(name, *flags):
        folder = start("--out", name, "--set", "output.report=no", *flags, folder=name).folder
        paths = [path for path in folder.iterdir() if path.name != "run.json"]
        return {path.name: path.read_bytes() for path in paths}

    large = switched(LIVELY, remembers=True, seeds_itself=True)
    large |= {"dimensions": 3, "half": 340, "until": 6, "steps": (0.1, 0.1, 1)}
    start("--version", project=large)
    first = saved("first", "--threads", 1, "--seed", 5)
    assert saved("second", "--threads", 3, "--seed", 5) == first
    assert saved("third", "--seed", 6)["agents.csv"] != first["agents.csv"]


@pytest.mark.parametrize("calls_srand", [False, True])
def test_each_run_keeps_a_file_with_a_fixed_path_and_has_its_own_rand(start, tmp_path, calls_srand):
    def drawn(name, seed):
        result = start("--out", name, "--seed", seed, folder=name)
        assert "writes 'output/mine.csv'; like all" in result.err
        assert "beside.csv', which is outside the folder of --out" in result.err
        assert (tmp_path / "beside.csv").read_text() == (result.folder / "mine.csv").read_text()
        return (result.folder / "mine.csv").read_text().split()

    projects.write(tmp_path, **switched(STILL | {"until": 0}, draws=True, calls_srand=calls_srand))
    first, again, other = drawn("first", 5), drawn("again", 5), drawn("other", 6)
    assert first == again and len({*first, *other}) == 4
    assert not (tmp_path / "output").exists()
    assert "note:" not in start().err and (tmp_path / "output/mine.csv").exists()


def test_the_record_has_the_seed_that_the_code_has_chosen(start):
    project = switched(STILL | {"until": 0}, draws=True, seeds_itself=True)
    result = start("--set", "options.random_seed=7", project=project)
    assert "options.random_seed has no effect" in result.err
    assert int(result.record()["seed"]) == 0
    drawn = (result.folder / "mine.csv").read_text()
    assert (start("--seed", 0).folder / "mine.csv").read_text() == drawn


def test_a_definition_that_is_never_filled_does_not_shift_the_saved_types(start):
    wanted = projects.saves(start(project=STILL | {"until": 0}).folder)[0]
    result = start(project=switched(STILL | {"until": 0}, has_unused_type=True))
    assert "'still' and 'unnamed' both have the ID 0" in result.err
    saved = projects.saves(result.folder)[0]
    assert (saved.types, saved.labels) == (wanted.types, wanted.labels)
    assert list(saved["cell_type"]) == [0] * 9 + [1]
    listed = ET.parse(result.folder / "initial.xml").iterfind(".//cell_types/type")
    assert [(one.get("ID"), one.text) for one in listed] == [("0", "still"), ("1", "inert")]


def test_a_switch_that_is_neither_true_nor_false_is_refused(start):
    project = switched(STILL, draws=False)
    said = start("--set", "user_parameters.draws=2", project=project, code=2).err
    assert "'2' is neither true nor false" in said


def test_morula_takes_its_flags_and_leaves_the_rest(start):
    flags = ["--until=7", "one", "--set", "user_parameters.remembers=true", "--own", "--out", "to"]
    flags += ["--set", "save.full_data.interval=0.05 h", "--set", "save.legacy_data.enable=true"]
    project = switched(STILL | {"more": {"save/legacy_data/enable": False}}, remembers=False)
    result = start(projects.SETTINGS, *flags, "--", "--seed", project=project, folder="to")
    arguments = [line for line in result.out.splitlines() if line.startswith("argument")]
    assert arguments == ["argument: one", "argument: --own", "argument: --seed"]
    assert "--own is no flag of morula's" in result.err
    saves = projects.saves(result.folder)
    assert [save.time for save in saves] == [0, 3, 6]
    assert (list(saves[0]["early"][:4]), list(saves[0]["late"][:4])) == ([0, 1, 3, 0], [0, 0, 2, 0])
    assert result.series("time")[-1] == 7
    assert ET.parse(result.folder / "PhysiCell_settings.xml").findtext(".//remembers") == "true"
    assert (result.folder / "report.txt").read_text().startswith("0\t10\t10\t0\t")
    assert len((result.folder / "cells_6.txt").read_text().splitlines()) == 11
    assert "already holds a run" in start("--out", "to", code=2).err
    assert "--threads" in start("--help").out
    config = start("--print-config").out
    assert "remembers = false" in config
    assert not (result.folder.parent / "output").exists()
    (result.folder / "all.ini").write_text(config)
    assert start("--config", "to/all.ini", "--quiet").out == ""


def test_the_settings_limit_the_threads_unless_a_flag_gives_them(start):
    projects_own = STILL | {"until": 1, "more": {"parallel/omp_num_threads": 2}}
    cores = {"env": os.environ | {"OMP_NUM_THREADS": "3"}}
    assert start(project=projects_own, **cores).record()["threads"] == 2
    assert start("--set", "parallel.omp_num_threads=8", **cores).record()["threads"] == 3
    assert start("--threads", 4, **cores).record()["threads"] == 4


def test_a_second_run_replaces_the_first_as_in_physicell(start):
    start(project=STILL)
    again = start("--until", 7)
    assert "replaces the one in 'output'" in again.err
    assert len(projects.saves(again.folder)) == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--checkpoint-every", 5], "checkpoints (--checkpoint-every, --resume) cannot be used"),
        (["--resume", "output"], "checkpoints"),
        (["--replay", "steering.csv"], "schedules (--replay) cannot be used"),
        (["--agents", "config/cells.csv"], "--agents cannot be used"),
        (["--set", "field.oxygen.decay=1"], "the project's own code decides that"),
        (["--set", "user_parameters.number_of_cell=1"], "user_parameters.number_of_cells"),
        (["--set", "overall.max_time=soon"], "'soon' is not a number"),
    ],
)
def test_what_cannot_work_is_refused_by_name(start, flags, message):
    assert message in start(*flags, project=STILL, code=2).err


def test_ranks_are_refused(start):
    launched = os.environ | {"OMPI_COMM_WORLD_SIZE": "2"}
    assert "MPI ranks cannot be used" in start(project=STILL, code=2, env=launched).err


def test_an_old_project_defines_substrates_and_types_in_its_code(start, tmp_path):
    path = projects.write(tmp_path, **switched(STILL, is_old=True, rate=0.5))
    tree = ET.parse(path)
    for tag in ("microenvironment_setup", "cell_definitions", "initial_conditions"):
        tree.getroot().remove(tree.find(tag))
    tree.find("user_parameters/rate").text = "0.5*3"
    tree.find("domain/x_max").text = "60 + 40"
    tree.write(path)
    result = start()
    assert "'absent' of the type double, which the settings lack; it counts as 0.5" in result.err
    assert "'0.5*3', which as in PhysiCell counts as 0.5" in result.err
    assert "'60 + 40' is not a number, and as in PhysiCell counts as 60" in result.err
    assert len(result.record()["notices"]) == 3
    assert list(projects.saves(result.folder)[-1].fields) == ["oxygen", "drug"]
    assert result.series("mean_drug") == pytest.approx(2 * np.exp([0, -0.3, -0.6]), rel=1e-3)
    assert list(result.series("live_old hand")) == [1, 1, 1]


@pytest.mark.parametrize("kind", ["csv", "matlab"])
def test_substrates_start_from_a_file(start, tmp_path, kind):
    along = np.arange(-90, 100, 20)
    rows = np.array([(x, y, 0, 100 + x + y / 100, 0) for x in along for y in along])
    savemat(tmp_path / "start.matlab", {"m": rows}, format="4")
    (tmp_path / "start.csv").write_text(table(*rows[:, :4], header="x,y,z,oxygen"))
    place = "microenvironment_setup/options/initial_condition"
    more = {f"{place}@enabled": True, f"{place}@type": kind, f"{place}/filename": f"start.{kind}"}
    first = projects.saves(start("--until", 0, project=STILL | {"more": more}).folder)[0]
    assert first.fields["oxygen"] == pytest.approx(100 + first.voxels[0] + first.voxels[1] / 100)
    refused = start("--set", "domain.x_max=120", code=2).err
    assert ("but the mesh has 110" if kind == "csv" else "must be 110 by 5") in refused


@pytest.mark.parametrize(("status", "ending"), [(0, "done"), (3, "failed")])
def test_the_results_are_kept_when_the_code_exits(start, status, ending):
    result = start(project=switched(STILL, exit_at=7.0, status=status), code=status)
    assert result.record()["status"] == ending
    assert result.series("time")[-1] == (6 if status else 7)
    assert ("ended with status 3" if status else "ended the run at 7 min") in result.err


def test_the_series_goes_on_through_episodes(start):
    result = start("--until", "0.1 h", project=switched(STILL, repeats=True))
    assert list(result.series("time")) == [0, 6, 12]
    again = projects.saves(result.folder / "again")
    assert [save.time for save in again] == [0, 6]
    assert set(again[0].fields["oxygen"]) == {30}


def test_a_sweep_varies_settings_and_seeds(program, tmp_path):
    projects.write(tmp_path, **LIVELY)
    key = "microenvironment_setup.oxygen.physical_parameter_set.decay_rate"
    command = [BUILD / "bin/morula", "sweep", program, "--vary", f"{key}=0.1,3", "--seeds", "2"]
    subprocess.run([*command, "--out", "scan"], cwd=tmp_path, capture_output=True, check=True)
    runs = sorted(path.parent for path in tmp_path.glob("scan/**/run.json"))
    means = [projects.saves(folder)[-1].fields["oxygen"].mean() for folder in runs]
    assert len(set(means)) == 4
    assert sorted(means)[2] > 1.1 * sorted(means)[1]


@pytest.mark.parametrize("is_by_signal", [False, True])
def test_the_viewer_watches_but_cannot_steer(program, tmp_path, monkeypatch, is_by_signal):
    projects.write(tmp_path, **STILL | {"until": 1e5})
    monkeypatch.chdir(tmp_path)
    served = Served([program, "--quiet", "--serve", 0, "--paused"], tmp_path / "output")
    try:
        assert served.take(3)["step"] == 3
        assert served.ask("frame", width=320, height=200)[0] == 200
        for route, values in (
            ("checkpoint", {}),
            ("steer", {"name": "type.still.add", "value": 1}),
        ):
            status, reason = served.ask(route, **values)
            assert (status, b"its own C++" in reason) == (400, True)
        if is_by_signal:
            served.process.send_signal(signal.SIGTERM)
        else:
            served.json("stop")
        result = served.end(128 + signal.SIGTERM if is_by_signal else 0)
    finally:
        served.process.kill()
        served.process.communicate()
    assert result.record()["status"] == "stopped"
    assert len(result.rows()) == 10
    assert not (result.folder / "checkpoint.h5").exists()
