"""morula.sweep, and the runner that it shares with converge and fit."""

import importlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path

import morula
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, launcher
from pandas.testing import assert_frame_equal, assert_series_equal

pytestmark = pytest.mark.filterwarnings("error::morula.Notice")

DISH = {"space.min": (0, 0, 0), "space.max": (300, 300, 300), "mechanics.enabled": False}
DISH |= {"type.a.count": 40, "time.step": "1 h"}
RATES = {"type.a.division": [0, "0.1 /h"], "type.a.death": [np.float32(0.001), 0.002]}


@contextmanager
def notices():
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += [str(one.message) for one in caught if one.category is morula.Notice]


def culture():
    """A local function, as a notebook's is, which pickle cannot send by its name."""

    def simulate(keys, seed):
        sim = morula.Simulation(DISH | keys, seed=seed)
        sim.behaviour(lambda cells, dt: cells.divide(cells.random() < 0.001 * dt))
        sim.run("5 h")
        return {"cells": len(sim.cells), "x": float(sim.cells["x"].sum())}

    return simulate


def product(keys, seed):
    return {"y": keys["a"] * seed}


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param != "dask":
        with (ThreadPoolExecutor if request.param == "threads" else ProcessPoolExecutor)(2) as pool:
            yield pool
        return
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(threads_per_worker=2, **local) as cluster, Client(cluster) as client:
        yield client.get_executor()


@pytest.fixture(scope="module")
def by_hand():
    settings = [
        {"type.a.division": division, "type.a.death": float(death)}
        for division in RATES["type.a.division"]
        for death in RATES["type.a.death"]
    ]
    return pd.DataFrame(
        keys | {"seed": seed} | culture()(keys, seed) for keys in settings for seed in (3, 1)
    )


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_table_is_that_of_a_loop(by_hand, jobs):
    assert by_hand["x"].nunique() == 8
    assert_frame_equal(morula.sweep(culture(), RATES, [3, 1], jobs=jobs), by_hand, check_exact=True)


def test_an_executor_gives_the_same_table(by_hand, executor):
    table = morula.sweep(culture(), RATES, seeds=[3, 1], executor=executor)
    assert_frame_equal(table, by_hand, check_exact=True)


def test_an_executor_brings_back_failures_and_notices(executor):
    def simulate(keys, seed):
        sim = morula.Simulation(DISH | {"type.a.persistence": keys["lasts"]}, seed=seed)
        sim.run(steps=1)
        return {"y": 1 / keys["over"]}

    with notices() as told:
        table = morula.sweep(simulate, {"lasts": [None, 5], "over": [0, 4]}, executor=executor)
    assert table["y"].fillna(-1).tolist() == [-1, 0.25] * 2
    assert table["failure"].tolist() == ["ZeroDivisionError: division by zero", None] * 2
    assert len(told) == 2 and "2 of 4 runs (lasts=None, over=0, seed=1; lasts=5" in told[0]
    assert re.search(r"persistence.*\[in 2 of 4 runs \(lasts=5, over=0, seed=1; lasts=5", told[1])


def test_fit_and_converge_take_an_executor(executor):
    def line(values, seed):
        return values["slope"] * np.arange(4) + seed / 10

    def describe(keys, seed):
        return morula.Simulation(DISH | {"type.a.death": 0.002} | keys, seed=seed)

    fit = partial(morula.fit, line, [0, 2.1, 4.2, 5.9], {"slope": 1.8}, seeds=[1, 2])
    assert_frame_equal(fit(executor=executor).table, fit(jobs=1).table, check_exact=True)
    check = partial(morula.converge, describe, "4 h", seeds=[1, 2])
    assert_frame_equal(check(executor=executor).table, check(jobs=1).table, check_exact=True)


MODULE = """
import functools
K = {0}
@functools.cache
def cached(a): return {0} * a
def simulate(keys, seed): return {{"y": K * keys["a"] + cached(keys["a"])}}
def line(values, seed): return [K * values["slope"]] * 2
"""


def test_workers_that_are_kept_open_run_the_model_as_it_is_now(executor, tmp_path, monkeypatch):
    def look_up():
        sys.path.insert(0, str(tmp_path))
        sys.dont_write_bytecode = True

    def imports_late(keys, seed):
        import late_model

        return late_model.simulate(keys, seed)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    is_local = isinstance(executor, ThreadPoolExecutor)
    with ProcessPoolExecutor(1) as pool:
        executor = pool if isinstance(executor, ProcessPoolExecutor) else executor
        if not is_local and executor is not pool:
            executor.submit(look_up).result()
        sweep = partial(morula.sweep, executor=executor)
        for k in (1, 2, 4):
            for name in ("kept_model", "late_model"):
                (tmp_path / f"{name}.py").write_text(MODULE.format(k))
            model = importlib.reload(importlib.import_module("kept_model"))
            assert sweep(model.simulate, {"a": [1, 3]})["y"].tolist() == [2 * k, 6 * k]
            given = sweep(lambda keys, seed: keys["f"]({"a": 1}, 1), {"f": [model.simulate]})
            assert given["y"][0] == 2 * k
            assert is_local or sweep(imports_late, {"a": [1]})["y"][0] == 2 * k
        model.K = 8
        fit = morula.fit(model.line, [16, 16], {"slope": 1}, seeds=[1], executor=executor)
        assert fit.values["slope"] == pytest.approx(2, rel=1e-3)
    del sys.modules["kept_model"]


def test_a_worker_that_cannot_have_the_callers_code_is_refused(monkeypatch):
    with ProcessPoolExecutor(1) as pool:
        monkeypatch.setattr("morula._many.parcels.find_spec", lambda name: None)  # No cloudpickle.
        assert morula.sweep(product, {"a": [2]}, executor=pool)["y"][0] == 2
        with monkeypatch.context() as patch:
            patch.setattr(product, "__defaults__", (5,))
            with pytest.raises(morula.Error, match="has another version of the function"):
                morula.sweep(product, {"a": [2]}, executor=pool)
        monkeypatch.undo()
        monkeypatch.setattr("morula._many.parcels.version", lambda: "99")
        with pytest.raises(morula.Error, match="and this process morula 99"):
            morula.sweep(product, {"a": [2]}, executor=pool)


def test_a_pool_that_breaks_or_cannot_be_sent_to_says_so():
    def simulate(keys, seed):
        return {"y": keys["a"] or os._exit(1)}

    with ProcessPoolExecutor(1) as pool:
        lock = threading.Lock()
        with pytest.raises(morula.Error, match="cannot be sent to another process"):
            morula.sweep(lambda keys, seed: {"y": lock.locked()}, {"a": [1]}, executor=pool)
        with pytest.warns(morula.Notice, match="2 of 3 runs .* has lost the run"):
            table = morula.sweep(simulate, {"a": [1, 0, 2]}, executor=pool, jobs=1)
    assert table["y"][0] == 1


def test_rows_keep_their_order_their_kinds_and_their_repeats():
    def simulate(keys, seed):
        return {"given": repr(keys), "process": os.getpid(), "draw": np.random.rand()}

    rows = pd.DataFrame({"n": [3, 1, 3], "r": [0.5, np.nan, 0.5], "seed": [7, 8, 7]}, [9, 4, 2])
    table = morula.sweep(simulate, rows, jobs=1)
    assert table["given"].tolist() == ["{'n': 3, 'r': 0.5}", "{'n': 1}", "{'n': 3, 'r': 0.5}"]
    assert_frame_equal(table[["n", "r", "seed"]], rows.reset_index(drop=True))
    assert table["draw"][0] == table["draw"][2] != table["draw"][1]  # The repeat is run once.
    table = morula.sweep(simulate, [{"a": (1, 2)}, {"b": timedelta(hours=1)}], range(2))
    assert table["a"][:2].tolist() == [(1, 2)] * 2 and table["seed"].tolist() == [0, 1, 0, 1]
    assert table["b"][2] == pd.Timedelta("1 h")
    with pytest.warns(morula.Notice, match="'t.a' has a value twice"):
        assert len(morula.sweep(simulate, {"t": {"a": [1, 1]}})) == 2


def test_objects_that_look_alike_are_different_settings(tmp_path):
    curves = [np.polynomial.Polynomial([0, slope]) for slope in (1, 1 + 1e-12)]
    curves += [partial(max, 5), np.exp, lambda x: x + 1, lambda x: x * x]
    for _ in range(2):
        table = morula.sweep(lambda keys, seed: {"y": keys["f"](2)}, {"f": curves}, out=tmp_path)
        assert table["y"].tolist() == [curve(2) for curve in curves]
    assert (tmp_path / "sweep.jsonl").read_text().count("outcomes") == 6


def test_outcomes_of_any_usual_kind_survive_the_folder(tmp_path):
    frame = pd.DataFrame(
        {
            "type": pd.Categorical(["b", "a", "b"]),
            "n": pd.array([1, None, 3], "Int64"),
            "id": np.array([2**64 - 1, 0, 1], np.uint64),
            "t": pd.to_timedelta([1, 2, 3], "h"),
            "text": ["x", None, '\n"é'],
        }
    )
    binned = frame.groupby(["type", pd.cut([1, 2, 3], 2)], observed=False).size()
    array = np.arange(6, dtype=np.float32).reshape(2, 3).T
    plain = {"pair": (1, [2.5, None]), "map": {(1, 2): "x"}, "big": 2**70, "far": -np.inf}

    def simulate(keys, seed):
        more = {"late": np.bool_(True)} if keys["a"] else {}
        return {"frame": frame, "binned": binned, "array": array} | plain | more

    for _ in range(2):
        table = morula.sweep(simulate, {"a": [0, 1]}, out=tmp_path)
        assert_frame_equal(table["frame"][1], frame)
        assert_series_equal(table["binned"][1], binned)
        assert table["array"][0].dtype == np.float32 and (table["array"][0] == array).all()
        assert {name: table[name][1] for name in plain} == plain
        assert pd.isna(table["late"][0]) and table["late"][1] is True


def test_an_outcome_never_takes_the_place_of_a_setting():
    with pytest.warns(morula.Notice, match="that outcome is 'outcome.b'"):
        table = morula.sweep(lambda keys, seed: keys | {"b": 9, "seed": seed}, {"a": [1], "b": [2]})
    assert table.to_dict("records") == [{"a": 1, "b": 2, "seed": 1, "outcome.b": 9}]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"a": "2 h"}}, r"write \['2 h'\]"),
        ({"settings": {"a": 3}}, r"write \[3\]"),
        ({"settings": {"a": []}}, "is empty"),
        ({"settings": {"a": {1, 2}}}, "are a set"),
        ({"settings": {"a": range(2000), "b": range(2000)}}, "which is the limit"),
        ({"settings": np.ones((3, 2))}, "pandas.DataFrame"),
        ({"settings": pd.DataFrame(np.ones((3, 2)))}, "name the columns"),
        ({"settings": []}, "no rows"),
        ({"settings": {"a": [1], "run.seed": [2]}}, "give the seeds once"),
        ({"settings": {"a": [1], "seed": [2]}, "seeds": [1]}, "give the seeds once"),
        ({"seeds": 3}, "list the seeds themselves"),
        ({"seeds": [1, 1]}, "all different"),
        ({"seeds": [1.5]}, "not a whole number"),
        ({"jobs": 0}, "1 or more"),
        ({"executor": ThreadPoolExecutor}, "must be an executor"),
        ({"errors": "ignore"}, "'record' or 'raise'"),
        ({"out": "/dev/null/runs"}, "cannot be noted"),
        ({"simulate": lambda keys, seed: 3}, "every run has failed.*a dict of outcomes"),
        ({"simulate": lambda keys, seed: {"sim": morula.Simulation()}}, "'sim': a Simulation"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(morula.Error, match=message):
        morula.sweep(**{"simulate": product, "settings": {"a": [1]}} | change)


def test_a_killed_run_costs_no_other_and_is_tried_again(tmp_path):
    def simulate(keys, seed):
        with (tmp_path / "calls").open("a") as file:
            file.write(str(keys["a"]))
        if keys["a"] in (2, 3) and not (tmp_path / "mended").exists():
            os.kill(os.getpid(), signal.SIGKILL) if keys["a"] == 2 else sys.exit(3)
        return product(keys, seed)

    with pytest.warns(morula.Notice, match=r"2 of 4 runs \(a=2, seed=1; a=3.* was killed"):
        table = morula.sweep(simulate, {"a": [1, 2, 3, 4]}, out=tmp_path, jobs=1)
    assert table["y"].fillna(0).tolist() == [1, 0, 0, 4] and table["failure"][2] == "SystemExit: 3"
    with pytest.raises(SystemExit):
        morula.sweep(simulate, {"a": [3, 5]}, jobs=1, errors="raise")
    (tmp_path / "mended").touch()
    with (tmp_path / "sweep.jsonl").open("a") as file:
        file.write('{"keys": {"a"')
    table = morula.sweep(simulate, {"a": np.arange(6)}, out=tmp_path, jobs=1)
    assert table.to_dict("list") == {"a": [*range(6)], "seed": [1] * 6, "y": [*range(6)]}
    # The last call repeats one noted run, as a check, and then makes the four that it lacks.
    assert (tmp_path / "calls").read_text() == "1234" + "3" + "4" + "0235"
    assert_frame_equal(morula.sweep(simulate, {"a": range(6)}, out=tmp_path, trust=True), table)
    assert len((tmp_path / "calls").read_text()) == 10


NOTEBOOK = """
import numpy as np, pathlib
LIMITS, unrelated = {"low": np.array([0, 1])}, 1
class Rule:
    def __call__(self, a): return a + (a < 0)
def helper(a): return Rule()(a) if a >= LIMITS["low"][0] else 0
def make(scale):
    def simulate(keys, seed, shift=0):
        return {"y": scale * helper(keys["a"]) + shift + len(pathlib.Path("input").read_text())}
    return simulate
simulate = make(2)
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("+ shift", "- shift", "differs in its code"),
        ("shift=0", "shift=0.0", "differs in its defaults"),
        ("make(2)", "make(3)", "differs in `scale`"),
        ("[0, 1]", "[0, 2]", r"differs in `LIMITS` \(used by `helper`\)\."),
        ("else 0", "else 1", r"differs in `helper`\."),
        ("a < 0", "a < -1", "differs in `Rule`"),
        ("make(2)", "make(2); pathlib.Path('input').write_text('ab')", "now gives another 'y'"),
        ("}, 1\n", "}, 2  # A comment.\n\n\n", None),
    ],
)
def test_the_runs_of_another_function_are_refused(old, new, words, tmp_path, monkeypatch):
    def sweep(text, values, **options):
        exec(text, cell := {"__name__": "__main__"})
        return morula.sweep(cell["simulate"], {"a": values}, out="runs", jobs=1, **options)

    monkeypatch.chdir(tmp_path)
    Path("input").write_text("a")
    sweep(NOTEBOOK, [1, 2])
    notes, edited = Path("runs/sweep.jsonl").read_text(), NOTEBOOK.replace(old, new)
    assert edited != NOTEBOOK
    for values in ([1, 2, 3], [7]) if words else ():
        with pytest.raises(morula.Error, match=words):
            sweep(edited, values)
    assert Path("runs/sweep.jsonl").read_text() == notes
    assert sweep(edited, [1, 2], trust=bool(words))["y"].tolist() == [3, 5]


def write_inputs(kind):
    """Gives the file that is to be edited, and a function that describes a model which reads it."""
    if kind == "project":
        path = Path(shutil.copy(ROOT / "host/tools/selftest/project.xml", "."))
        return path, lambda: morula.Simulation(project="project.xml")
    if kind == "checkpoint":
        morula.Simulation(DISH).checkpoint("saved")
        return Path("saved/checkpoint.h5"), lambda: morula.Simulation(resume="saved")
    if kind == "voxels":
        np.save("air.npy", np.ones((3, 3, 3)))
        air = {"initial": "air.npy", "diffusion": 1, "spacing": 100}
        return Path("air.npy"), lambda: morula.Simulation(DISH | {"field.air": air})
    path = Path("input.csv")
    if kind == "config":
        path.write_text("type.a.diameter = 9\n")
        return path, lambda: morula.Simulation(DISH, config="input.csv")
    path.write_text("x,y,z,type\n5,5,5,a\n")

    def adds_later():
        sim = morula.Simulation(DISH)
        sim.at(0, lambda: sim.cells.add("input.csv"))
        return sim

    return path, adds_later


@pytest.mark.parametrize("kind", ["project", "checkpoint", "voxels", "config", "table"])
def test_an_edited_input_file_is_found_whichever_run_has_read_it(kind, tmp_path, monkeypatch):
    def simulate(keys, seed):
        if keys["a"] == 1:
            describe().run(steps=1)
        return {}

    (tmp_path / "first").mkdir()
    monkeypatch.chdir(tmp_path / "first")
    path, describe = write_inputs(kind)
    warnings.simplefilter("ignore", morula.Notice)
    sweep = partial(morula.sweep, simulate, {"a": [1, 2]}, out="runs", errors="raise")
    sweep()
    monkeypatch.chdir(shutil.copytree(tmp_path / "first", tmp_path / "copy"))
    sweep()
    path.write_bytes(path.read_bytes() + b"\n")
    with pytest.raises(morula.Error, match=f"read '.*/copy/{path}', which has changed"):
        sweep()
    sweep(trust=True)
    sweep()


def test_a_file_that_the_runs_write_is_no_input_and_one_edited_meanwhile_is_named(tmp_path):
    config = tmp_path / "dish.ini"

    def simulate(keys, seed):
        if keys["writes"]:
            config.write_text(f"type.a.diameter = {seed}\n")
        diameter = morula.Simulation(DISH, config=config).cells["diameter"][0]
        time.sleep(0.02)  # The clock of files ticks.
        return {"diameter": diameter}

    for _ in range(2):
        table = morula.sweep(simulate, {"writes": [True]}, [8, 9], out=tmp_path, jobs=1)
        assert table["diameter"].tolist() == [8, 9]
    rows = [{"writes": seed == 2, "seed": seed} for seed in (1, 2, 3)]
    with pytest.warns(morula.Notice, match="different versions of .*dish.ini"):
        morula.sweep(simulate, rows, jobs=1)


def test_runs_that_keep_their_own_folders_go_on(tmp_path):
    def simulate(keys, seed):
        sim = morula.Simulation(DISH, seed=seed, out=tmp_path / str(seed))
        sim.run(steps=1)
        if seed == 2 and not (tmp_path / "mended").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        sim.run(steps=1)
        return {"x": morula.load(tmp_path / str(seed)).cells["x"].sum()}

    sweep = partial(morula.sweep, simulate, {}, out=tmp_path / "runs")
    with pytest.warns(morula.Notice, match="1 of 2 runs"):
        sweep([1, 2])
    (tmp_path / "mended").touch()
    record = (tmp_path / "1/run.json").read_bytes()
    assert sweep([1, 2, 3])["x"].nunique() == 3
    assert (tmp_path / "1/run.json").read_bytes() == record
    # Neither a folder that is not this sweep's nor one of another sweep is replaced.
    morula.Simulation(DISH, out=tmp_path / "4").run(steps=1)
    for seed, out in ((4, "runs"), (1, "other")):
        with pytest.raises(morula.Error, match="already holds a run"):
            sweep([seed], out=tmp_path / out)


def test_the_advice_for_a_changed_model_works_for_runs_with_folders(tmp_path):
    def simulate(steps, keys, seed):
        sim = morula.Simulation(DISH, seed=seed, out=tmp_path / "run")
        sim.run(steps=steps)
        return {"time": sim.time}

    morula.sweep(partial(simulate, 1), {}, out=tmp_path)
    with pytest.raises(morula.Error, match="delete that file; .* folders, .* delete those too"):
        morula.sweep(partial(simulate, 2), {}, out=tmp_path)
    (tmp_path / "sweep.jsonl").unlink()
    shutil.rmtree(tmp_path / "run")
    assert morula.sweep(partial(simulate, 2), {}, out=tmp_path)["time"].tolist() == [120]


def test_a_damaged_note_is_named(tmp_path):
    morula.sweep(product, {"a": [1, 2]}, out=tmp_path)
    notes = tmp_path / "sweep.jsonl"
    notes.write_text(notes.read_text().replace('"y": 2', '"y": {"array": []}'))
    with pytest.raises(morula.Error, match=r"sweep.jsonl, line \d: "):
        morula.sweep(product, {"a": [1, 2]}, out=tmp_path)


def test_notices_are_told_once_also_from_the_folder(tmp_path):
    def simulate(keys, seed):
        for text in (
            f"cells move {seed * 1.5e-7} um",
            "cells move 2 um",
            f"type.t{seed % 2} idles",
        ):
            warnings.warn(text, morula.Notice, stacklevel=1)
        return {}

    for _ in range(2):
        with notices() as told:
            morula.sweep(simulate, {}, range(1, 6), out=tmp_path)
        everyone = "[in 5 of 5 runs (seed=1; seed=2; seed=3; and 2 more)"
        assert told == [
            f"cells move 1.5e-07 um {everyone}, with the figures of the first]",
            f"cells move 2 um {everyone}]",
            "type.t1 idles [in 3 of 5 runs (seed=1; seed=3; seed=5)]",
            "type.t0 idles [in 2 of 5 runs (seed=2; seed=4)]",
        ]


def test_a_seed_that_is_not_passed_on_draws_a_notice():
    with pytest.warns(morula.Notice, match="no replicates"):
        morula.sweep(lambda keys, seed: culture()(keys, 1), {}, [1, 2])


def test_the_runs_share_the_cores(tmp_path):
    def simulate(keys, seed):
        out = tmp_path / str(seed)
        morula.Simulation(DISH, seed=seed, out=out, force=True).run(steps=1)
        return {"threads": json.loads((out / "run.json").read_text())["threads"]}

    alone, cores = simulate({}, 1)["threads"], morula._library.lib.mor_cores()
    assert morula.sweep(simulate, {}, jobs=2)["threads"].tolist() == [min(alone, cores)]
    shared = morula.sweep(simulate, {}, [1, 2], jobs=2)["threads"]
    assert shared.tolist() == [min(alone, max(cores // 2, 1))] * 2
    with ThreadPoolExecutor(1) as pool:
        assert morula.sweep(simulate, {}, executor=pool)["threads"].tolist() == [1]


def test_the_bar_counts_the_runs(capfd):
    with pytest.warns(morula.Notice):
        morula.sweep(product, {"a": [1, None, 3]}, progress=True)
    assert "[" + "#" * 20 + "] 3 of 3 runs, 1 failed, took" in capfd.readouterr().err


def start(tmp_path, text, *before):
    (tmp_path / "script.py").write_text(textwrap.dedent(text))
    return subprocess.Popen(
        [*before, sys.executable, "-B", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(morula.__file__).parents[1])},
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_goes_on_after_a_signal(ending, tmp_path):
    text = """
        import os, time, morula
        def simulate(keys, seed):
            print(seed, flush=True)
            time.sleep(600 if seed == 3 and not os.path.exists("go") else 0)
            return {"y": seed**2}
        print(morula.sweep(simulate, {}, range(1, 5), out="runs", jobs=1)["y"].tolist())
        """
    with start(tmp_path, text) as first:
        assert [first.stdout.readline() for _ in range(3)] == ["1\n", "2\n", "3\n"]
        with pytest.raises(morula.Error, match="another process is noting"):
            morula.sweep(product, {"a": [1]}, out=tmp_path / "runs")
        first.send_signal(ending)
    (tmp_path / "go").touch()
    with start(tmp_path, text) as second:
        assert second.stdout.read() == "2\n3\n4\n[1, 4, 9, 16]\n"


def test_under_mpirun_each_run_is_whole_and_alone(tmp_path):
    text = f"""
        import os, warnings, morula
        from concurrent.futures import ThreadPoolExecutor
        def simulate(keys, seed):
            sim = morula.Simulation({DISH}, seed=seed)
            sim.run(steps=1)
            return {{"rank": sim.rank}}
        with warnings.catch_warnings(record=True) as told:
            forked = morula.sweep(simulate, {{}})["rank"][0]
            pooled = morula.sweep(simulate, {{}}, executor=ThreadPoolExecutor(1))["rank"][0]
        openings = [str(one.message)[:13] for one in told]
        os.write(1, f"{{forked}} {{pooled}} {{openings}}\\n".encode())
        """
    with start(tmp_path, text, *launcher(2)) as ranks:
        assert ranks.stdout.read() == "0 0 ['each MPI rank']\n" * 2


def test_salib_finds_the_shares_that_theory_gives():
    command = [sys.executable, ROOT / "examples/sensitivity.py", "32"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    indices = np.array([line.split()[1:] for line in lines[1:]], float)
    assert lines[0].split()[::2] == ["S1", "ST"]
    assert indices[:, ::2] == pytest.approx(np.array([[0.8] * 2, [0.2] * 2, [0] * 2]), abs=0.1)
