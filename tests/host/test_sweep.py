"""`morula sweep`."""

import csv
import itertools
import json
import os
import re
import signal
import subprocess
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import BUILD, Result, launcher, needs_mpi, program

TOOL = BUILD / "bin/morula"
KEYS = ["space.min=0,0,0", "space.max=99,99,99", "type.a.count=30", "time.step=1"]
FLAGS = ["--backend", "cpu", "--set=output.report=no", *(f"--set={key}" for key in KEYS)]
SVG = "{http://www.w3.org/2000/svg}"


class Sweeper:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "sweep"

    def command(self, *options, model="tissue", flags=("--steps", 6), ranks=0):
        words = [*launcher(ranks), TOOL, "sweep", model, "--out", self.out, *options]
        return list(map(str, [*words, "--", *FLAGS, *flags]))

    def __call__(self, *options, code=0, env=None, **more):
        done = subprocess.run(
            self.command(*options, **more),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
            env={**os.environ, **(env or {})},
        )
        assert done.returncode == code, done.stderr
        self.err = done.stderr
        return self.rows()

    def rows(self):
        if not (self.out / "summary.csv").exists():
            return None
        with open(self.out / "summary.csv", newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def run_of(self, row):
        return Result(subprocess.CompletedProcess([], 0), self.out / row["folder"])

    def stamps(self):
        return {path: path.stat().st_mtime_ns for path in self.out.glob("*/*/series.csv")}


@pytest.fixture
def sweep(tmp_path):
    return Sweeper(tmp_path)


def test_each_run_equals_the_same_run_by_hand(sweep, run):
    options = ["--vary", "type.a.division=0.1,0.3", "--vary", "type.a.death=lin:0:0.2:3"]
    rows = sweep(*options, "--seeds", 2, "--jobs", 3, model=program("tissue"))
    keys = ["type.a.division", "type.a.death", "seed"]
    assert list(rows[0])[:6] == [*keys, "step", "time", "agents"]
    expected = itertools.product(["0.1", "0.3"], ["0", "0.1", "0.2"], "12")
    assert [tuple(row[key] for key in keys) for row in rows] == list(expected)
    assert "[12/12]" in sweep.err
    for row in rows:
        varied = {key: row[key] for key in keys[:2]}
        by_hand = run(*FLAGS, "--steps", 6, "--seed", row["seed"], keys=varied)
        assert sweep.run_of(row).outputs() == by_hand.outputs()
        assert by_hand.rows("series.csv")[-1].items() <= row.items() and row["status"] == "done"


def test_the_runs_notices_are_told_once_with_their_number(sweep):
    options = ["--vary", "type.a.persistence=5,6", "--vary", "type.a.speed=0,1"]
    for _ in range(2):  # The second time, they come from the runs that are there.
        rows = sweep(*options, "--seeds", 2, "--quiet", model=program("tissue"))
        [line] = [line for line in sweep.err.splitlines() if "persistence has no" in line]
        assert line.startswith(f"Notice of 4 of 8 runs, first of {rows[0]['folder']}")


@pytest.mark.parametrize(
    "text, values",
    [
        ("type.a.speed=log:0.001:10:5", ["0.001", "0.01", "0.1", "1", "10"]),
        ("view.yaw=lin:-0.1:0.2:4", ["-0.1", "0", "0.1", "0.2"]),
        ('Space.Max="50,50,50", "60,60,70"', ["50,50,50", "60,60,70"]),
    ],
)
def test_ranges_and_quoted_values(sweep, text, values):
    key = text.split("=")[0].lower()
    rows = sweep("--vary", text, "--first-seed", 7)
    assert [(row[key], row["seed"]) for row in rows] == [(value, "7") for value in values]
    assert [sweep.run_of(row).record()["settings"][key] for row in rows] == values


def test_the_plot_shows_the_mean_and_the_deviation(sweep):
    rows = sweep("--vary", "type.a.division=0.05,0.2", "--seeds", 4)
    plot = ElementTree.parse(sweep.out / "plots/agents.svg").getroot()
    ticks = [text for text in plot.iter(f"{SVG}text") if text.get("text-anchor") == "end"]
    scale = np.polyfit([float(t.get("y")) - 3.5 for t in ticks], [float(t.text) for t in ticks], 1)

    def values(shape):
        heights = [float(point.split(",")[1]) for point in shape.get("points").split()]
        return np.polyval(scale, heights)

    for i in range(2):
        counts = np.array([sweep.run_of(row).series("agents") for row in rows[4 * i : 4 * i + 4]])
        mean, spread = counts.mean(axis=0), counts.std(axis=0, ddof=1)
        band = values(list(plot.iter(f"{SVG}polygon"))[i])
        assert np.allclose(values(list(plot.iter(f"{SVG}polyline"))[i]), mean, atol=0.1)
        assert np.allclose(band, [*(mean + spread), *(mean - spread)[::-1]], atol=0.1)
        assert spread[-1] > 1


@pytest.mark.parametrize(
    "table",
    [
        "type.a.division,type.a.death,seed\n0.1,,5\n0.1,,6\n0.2,0.1,5\n",
        "\ufeffA title\r\n\r\nType.a.Division;type.a.death;Seed\r\n0,1;;5\r\n0,1;;6\r\n0,2;0,1;5",
        ",type.a.division,type.a.death,run.seed\n0,0.1,,5\n1,0.1,,6\n2,0.2,0.1,5\n",
    ],
)
def test_a_table_gives_a_run_a_row(sweep, save, run, table):
    rows = sweep("--table", save(table))
    assert [row["seed"] for row in rows] == ["5", "6", "5"]
    by_hand = run(*FLAGS, "--steps", 6, "--seed", 6, keys={"type.a.division": 0.1})
    assert sweep.run_of(rows[1]).outputs() == by_hand.outputs()
    assert "2 seeds" in (sweep.out / "plots/deaths.svg").read_text()


def test_runs_may_differ_in_their_series(sweep, save):
    table = "field.b.diffusion,field.b.spacing,run.steps\n,,2000\n1,33,3\n"
    rows = sweep("--table", save(table))
    assert [(row["step"], row["total_b"]) for row in rows] == [("2000", ""), ("3", "0")]


def test_a_failure_is_recorded_and_the_rest_go_on(sweep):
    rows = sweep("--vary", "time.step=-1,1", "--jobs", 1, code=1)
    assert [row["status"] for row in rows] == ["failed", "done"]
    assert "time.step = '-1'" in rows[0]["error"] and rows[0]["agents"] == ""
    assert "1 of 2 runs failed" in sweep.err
    assert "did you mean 'time.step'" in sweep("--vary", "time.stpe=1,2", code=2)[1]["error"]


def test_values_stay_text(sweep, save):
    names = ["$(touch x) `touch x`;a", "=1+1<b>&'", "../up"]
    (sweep.folder / "in").mkdir()
    for name in names:
        (sweep.folder / "in" / name).write_text("x,y\n1,1\n")
    sweep.folder /= "in"
    rows = sweep("--vary", "input.agents=" + ",".join(names))
    assert [row["input.agents"] for row in rows] == [names[0], "'" + names[1], names[2]]
    assert not list(sweep.out.parent.rglob("x")) and len(sweep.stamps()) == 3
    labels = "".join(ElementTree.parse(sweep.out / "plots/agents.svg").getroot().itertext())
    assert names[1] in labels


def test_a_wider_sweep_keeps_the_runs_it_has_and_another_is_refused(sweep, save):
    flags = ["--steps", 2, "--agents", save("x,y\n1,1\n")]
    sweep("--vary", "type.a.death=0.1", flags=flags)
    before = sweep.stamps()
    assert len(sweep("--vary", "type.a.death=0.2,0.1", "--seeds", 2, flags=flags)) == 4
    assert before.items() < sweep.stamps().items()
    sweep("--vary", "type.a.death=0.1", flags=["--steps", 3, *flags[2:]], code=2)
    save("x,y\n2,2\n")
    sweep("--vary", "type.a.death=0.1", flags=flags, code=2)
    assert "--force" in sweep.err and before.items() < sweep.stamps().items()
    sweep("--vary", "type.a.death=0.1", "--force", flags=flags)
    assert not before.items() < sweep.stamps().items()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_goes_on_where_it_was(sweep, run, number):
    options = ["--vary", "run.steps=2,20000,3", "--jobs", 1]
    flags = ["--set=type.a.speed=1", "--threads", 1]
    long_run = sweep.out / "run.steps=20000/seed_1"
    with subprocess.Popen(sweep.command(*options, flags=flags), stderr=subprocess.DEVNULL) as going:
        while not (long_run / "run.json").exists():
            assert going.poll() is None
            time.sleep(0.002)
        going.send_signal(number)
    if number == signal.SIGINT:
        assert going.returncode == 130
        assert [row["status"] for row in sweep.rows()] == ["done", "stopped", "waiting"]
    first = {path: stamp for path, stamp in sweep.stamps().items() if path.parent != long_run}
    rows = sweep(*options, flags=flags)
    assert len(first) == 1 and first.items() < sweep.stamps().items()
    assert (long_run / "checkpoint.h5").exists(), "a run that starts afresh has none"
    assert sweep.run_of(rows[1]).outputs() == run(*FLAGS, *flags, "--steps", 20000).outputs()


def test_jobs_share_the_cores_and_take_a_slot_each(sweep, save):
    script = '#!/bin/sh\necho "$OMP_NUM_THREADS in $MORULA_JOB_SLOT"\nexit 1\n'
    model = save(script, "model")
    model.chmod(0o755)
    rows = sweep("--seeds", 3, "--jobs", 3, model=model, env={"OMP_NUM_THREADS": "7"}, code=1)
    assert [row["error"] for row in rows] == ["2 in 0", "2 in 1", "2 in 2"]


@pytest.mark.skipif(not (BUILD / "tests/cuda_double").exists(), reason="built without CUDA")
def test_jobs_take_the_gpus_in_turn(sweep):
    double = {"MORULA_MODULE_PATH": str(BUILD / "tests/cuda_double")}
    rows = sweep("--seeds", 2, "--jobs", 2, flags=["--backend", "cuda", "--steps", 1], env=double)
    assert len({sweep.run_of(row).record()["device"] for row in rows}) == 2


@needs_mpi
def test_ranks_share_the_runs(sweep):
    options = ["--vary", "type.a.division=0.1,0.2,-1", "--seeds", 2]
    rows = sweep(*options, ranks=3, code=1)
    assert sorted(re.findall(r"\[2/2 of rank (\d)\]", sweep.err)) == ["0", "1", "2"]
    assert json.loads((sweep.out / rows[0]["folder"] / "run.json").read_text())["ranks"] == 1
    sweep.out = sweep.folder / "alone"
    assert sweep(*options, code=1) == rows


@pytest.mark.parametrize(
    "options, words",
    [
        (["--vary", "a"], "KEY=A,B"),
        (["--vary", "a=1,,2"], "value 2 is empty"),
        (["--vary", 'a="1,2'], "closing quote"),
        (["--vary", "a=1,1"], "twice"),
        (["--vary", "a=1", "--vary", "a=2"], "varies twice"),
        (["--vary", "a=log:0:1:3"], "above 0"),
        (["--vary", "a=lin:0:1"], "lin:FROM:TO:COUNT"),
        (["--vary", "a=lin:0:1:2000", "--seeds", 1000], "up to 1000000 runs"),
        (["--vary", "seed=1,2", "--seeds", 2], "leave out --seeds"),
        (["--seeds", 0], "--seeds '0'"),
        (["--job", 2], "'--jobs'"),
        (["--table", "nowhere.csv"], "nowhere.csv"),
        (["--", "--seed", 3], "--first-seed"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(sweep, options, words):
    sweep(*options, code=2)
    assert words in sweep.err and not sweep.out.exists()
