"""Series of one's own: their rows, their files, their failures, and resuming."""

import gc
import re
import signal
import subprocess
import weakref

import morula
import numpy as np
import pandas as pd
import projects
import pytest
from conftest import BUILD, DOUBLE, needs_double, needs_mpi
from test_accidents import output_of, script

SPACE = {"dimensions": 2, "min": (-200, -200), "max": (200, 200), "depth": 20, "boundary": "closed"}


def dish(keys=None, **options):
    own = {"edition": 2, "space": SPACE, "time.step": 6} | (keys or {})
    sim = morula.Simulation(own, seed=3, threads=1, **options)
    sim.field("drug", diffusion=300, spacing=40, decay=0.01, initial=1)
    sim.type("a", count=40, diameter=15, division=0.004, death=0.002, speed=0.2, persistence=30)
    return sim


def right(sim):
    return (sim.cells["x"] > 0).mean()


def everything(sim):
    """Reads all that a measure can."""
    sim.cells.to_pandas(), sim.series, sim.keys["time.step"], sim.show(width=64, height=64)
    near = morula.neighbours_by_type(sim.cells, 30)["count"].sum()
    return len(sim.cells.contacts()) + sim.fields["drug"].sum() + near


def same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("rows_every", [1, 4])
@pytest.mark.filterwarnings("ignore::morula.Notice")
def test_a_measure_sees_the_state_that_its_row_describes(tmp_path, edition, rows_every):
    sim = dish({"edition": edition, "output.series_every": rows_every}, out=tmp_path / "run")
    sim.measure("cells", lambda sim: len(sim.cells))
    sim.measure("clock", lambda sim: sim.time)
    sim.measure("level", lambda sim: sim.fields["drug"].sum() * 40 * 40 * 20)
    sim.at(24, lambda: sim.cells.add({"x": [0.0], "y": [0.0], "type": "a"}), every=24)
    sim.schedule(24, "field.drug.fill", 5)
    sim.schedule(45, "field.drug.fill", 2)
    sim.run(steps=5)
    sim.run(steps=5)
    rows = sim.series
    assert list(rows)[-3:] == ["cells", "clock", "level"]
    assert list(rows["step"]) == sorted({*range(0, 11, rows_every), 10})
    assert list(rows["cells"]) == list(rows["agents"]) and list(rows["clock"]) == list(rows["time"])
    assert np.allclose(rows["level"], rows["total_drug"], rtol=1e-12)
    same(morula.load(tmp_path / "run").series, rows)


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=needs_double)])
@pytest.mark.filterwarnings("ignore::morula.Notice")
def test_measures_change_no_other_result(monkeypatch, backend):
    monkeypatch.setenv("MORULA_MODULE_PATH", str(DOUBLE))
    plain, measured = dish(backend=backend), dish(backend=backend)
    measured.measure(everything)
    for sim in (plain, measured):
        sim.behaviour(lambda cells, dt: cells.move(cells.random() - 0.5, 0))
        sim.run(steps=8)
    same(measured.series.drop(columns="everything"), plain.series)
    same(measured.cells.to_pandas(), plain.cells.to_pandas())
    assert measured.series["everything"].iloc[-1] == everything(plain)


@pytest.mark.parametrize("step", [6, 0.7])
def test_every_takes_the_first_row_that_reaches_each_multiple(step):
    sim = dish({"time.step": step, "output.series_every": 2})
    sim.measure("rare", lambda sim: sim.step, every=5 * step)
    for _ in range(7):
        sim.run(steps=3)
    assert list(sim.series["rare"].dropna()) == [0, 6, 10, 16, 20]


def test_what_a_measure_may_give(tmp_path):
    results = [True, np.bool_(False), None, np.nan, pd.NA, np.ma.masked, np.array(2), np.float32(3)]
    sim = dish(out=tmp_path / "run")
    name = '=share, "<b>right</b>"; µ'
    sim.measure(name, lambda sim: results[sim.step])
    sim.run(steps=7)
    assert np.array_equal(sim.series[name], [1, 0, *[np.nan] * 4, 2, 3], equal_nan=True)
    same(morula.load(tmp_path / "run").series, sim.series)
    report = (tmp_path / "run/report.html").read_text()
    plot = re.search(r"=share.*?<polyline[^>]* points='([^']*)'", report, re.S)
    assert len(plot[1].split()) == 4 and "nan" not in plot[0] and "<b>right" not in report
    results.append(np.inf)
    with pytest.warns(morula.Notice, match="infinite at step 8"):
        sim.run(steps=1)
    for result in ([1], np.ones(3), {"a": 1}, "1", 1j, pd.Series([1.0])):
        results.append(result)
        with pytest.raises(morula.Error, match="must give one number"):
            sim.run(steps=1)
    assert sim.series[name][8:].isna().all()


@pytest.mark.parametrize("name", ["time", "live_a", "", "a\nb", "x" * 201, 3])
@pytest.mark.parametrize("steps", [None, 1])
def test_a_bad_name_is_refused_and_forgotten(name, steps):
    sim = dish()
    if steps:
        sim.run(steps=steps)
    with pytest.raises(morula.Error, match="name"):
        sim.measure(name, right)
        sim.run(steps=1)
    sim.run(steps=1)
    assert list(sim.series) == list(dish().series)


CHANGES = [
    lambda sim: sim.cells.__setitem__("diameter", 3),
    lambda sim: sim.cells.add({"x": [0.0], "y": [0.0], "type": "a"}),
    lambda sim: sim.fields.__setitem__("drug", 0),
    lambda sim: sim.set({"type.a.speed": 0}),
    lambda sim: sim.schedule(600, "field.drug.fill", 1),
    lambda sim: sim.at(600, print),
    lambda sim: sim.behaviour(lambda cells, dt: cells.remove(True)),
    lambda sim: sim.measure("other", right),
    lambda sim: sim.remove_measure("meddler"),
    lambda sim: sim.run(steps=1),
    lambda sim: sim.checkpoint("nowhere"),
    lambda sim: sim.close(),
]


def test_a_measure_that_tries_a_change_is_refused():
    def meddler(sim):
        for change in CHANGES:
            with pytest.raises(morula.Error, match="may only read|within its run"):
                change(sim)
        return 1

    plain, sim = dish(), dish()
    sim.measure(meddler)
    plain.run(steps=2), sim.run(steps=2)
    same(sim.series, plain.series.assign(meddler=1.0))


def test_an_exception_ends_the_run_after_its_step(tmp_path):
    sim = dish(out=tmp_path / "run")
    sim.measure("fragile", lambda sim: sim.cells["typo"])
    sim.measure(right)
    with pytest.raises(morula.Error, match="typo"):
        sim.run(steps=5)
    sim.measure("fragile", lambda sim: 1 / (sim.step - 2))
    with pytest.raises(ZeroDivisionError):
        sim.run(steps=5)
    assert sim.step == 2
    sim.run(steps=1)
    rows = morula.load(tmp_path / "run").series
    assert np.array_equal(rows["fragile"], [-0.5, -1, np.nan, 1], equal_nan=True)
    assert rows["right"].notna().all()


def test_ctrl_c_costs_no_value():
    sim = dish()

    @sim.measure("interrupted")
    def interrupted(sim):
        if sim.step == 2:
            signal.raise_signal(signal.SIGINT)
        return sim.step

    with pytest.raises(KeyboardInterrupt):
        sim.run(steps=50)
    assert list(sim.series["interrupted"]) == [0, 1, 2]


def test_a_measure_is_added_replaced_and_removed_between_runs(tmp_path):
    sim = dish({"output.series_every": 2, "checkpoint.every": 2}, out=tmp_path / "run")
    sim.run(steps=3)
    with pytest.warns(morula.Notice, match="added after step 3"):
        sim.measure("late", lambda sim: 1)
    same(morula.load(tmp_path / "run").series, sim.series)
    sim.run(steps=2)
    with pytest.warns(morula.Notice, match="defined anew"):
        sim.measure("late", lambda sim: 2)
    sim.run(steps=1)
    sim.remove_measure("late")
    sim.run(steps=2)
    rows = sim.series
    assert np.array_equal(rows["late"], [np.nan, np.nan, 1, 2, np.nan], equal_nan=True)
    same(morula.load(tmp_path / "run").series, rows)
    sim.close()
    same(morula.Simulation(resume=tmp_path / "run").series, rows)


def measured(**options):
    sim = dish({"output.series_every": 2}, **options)
    sim.measure(right)
    sim.measure("rare", right, every=30)
    return sim


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    measured(out=tmp_path / "whole").run(steps=12)
    with measured(out=tmp_path / "broken") as sim:
        sim.run(steps=5)
        sim.checkpoint()
    measured(out=tmp_path / "broken", resume=tmp_path / "broken").run(until=72)
    whole, broken = ((tmp_path / name / "series.csv").read_text() for name in ("whole", "broken"))
    assert whole == broken


def test_a_measure_that_is_renamed_or_left_out_keeps_its_column(tmp_path):
    with measured(out=tmp_path) as sim:
        sim.run(steps=4)
        sim.checkpoint()
    with dish({"output.series_every": 2}, out=tmp_path, resume=tmp_path) as sim:
        sim.measure("renamed", right)
        sim.measure("rare", right, every=30)
        with pytest.warns(morula.Notice) as notices:
            sim.run(steps=2)
    assert len(notices) == 2
    command = [BUILD / "bin/morula-tissue", "--resume", tmp_path, "--steps", "8"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "the series 'renamed' is blank from step 8 on" in done.stderr
    rows = morula.load(tmp_path).series.iloc[:, -3:].notna().astype(int)
    assert list(rows) == ["right", "rare", "renamed"]
    assert rows.T.to_numpy().tolist() == [[1, 1, 1, 0, 0], [1, 0, 0, 1, 0], [0, 0, 0, 1, 0]]


def test_a_checkpoint_from_mid_run_outlives_a_late_measure(tmp_path):
    """Such a checkpoint relies on the beginning of a long series, which the new column moves."""
    with dish({"checkpoint.every": 40}, out=tmp_path) as sim:
        sim.measure("fails", lambda sim: 1 / (sim.step - 90))
        with pytest.raises(ZeroDivisionError):
            sim.run(steps=200)
        assert list((tmp_path / "checkpoint").glob("series*"))
        with pytest.warns(morula.Notice, match="added after"):
            sim.measure("late", lambda sim: 1 / (sim.step - 125))
        with pytest.raises(ZeroDivisionError):
            sim.run(steps=100)
        rows = sim.series
    same(morula.Simulation(resume=tmp_path).series, rows[:121])


def test_a_measure_keeps_no_simulation_alive():
    gc.disable()
    try:
        sim = measured()
        sim.run(steps=1)
        engine = weakref.ref(sim._life.engine)
        del sim
        assert engine() is None
    finally:
        gc.enable()


@pytest.mark.filterwarnings("ignore::morula.Notice")
def test_a_project_and_another_model_are_measured(tmp_path):
    cells = projects.table((0, 0, 0, "a"), (12, 0, 0, "a"))
    project = projects.write(tmp_path, types={"a": {}}, cells=cells)
    for options, steps in (({"project": project}, 700), ({"model": "sorting"}, 2)):
        plain, sim = (morula.Simulation(threads=1, **options) for _ in range(2))
        sim.measure("touching", lambda sim: morula.neighbours_by_type(sim.cells)["count"].sum())
        plain.run(steps=steps), sim.run(steps=steps)
        same(sim.series.drop(columns="touching"), plain.series)
        assert sim.series["touching"].iloc[-1] == 2 * len(plain.cells.contacts()) > 0


@needs_mpi
def test_ranks_measure_what_one_process_does_and_fail_together(tmp_path):
    text = """
        sim = morula.Simulation(KEYS | {"type.a.count": 500}, threads=1)
        sim.measure("near", lambda sim: morula.neighbours_by_type(sim.cells, 40)["count"].sum())
        sim.measure("x", lambda sim: sim.cells["x"].mean(), every=2)
        sim.measure("fails", lambda sim: 1 / (sim.step - 2) if sim.rank == 0 else 0)
        try:
            sim.run(steps=4)
        except (ZeroDivisionError, morula.Error):
            sim.measure("late", lambda sim: sim.step)
        sim.run(steps=2)
        print(sim.series[["near", "x", "late"]].to_json(double_precision=15) + "\\n", end="")
        """
    alone = output_of(script(tmp_path, text)).split()
    assert output_of(script(tmp_path, text, ranks=2)).split() == 2 * alone
    assert '"late":{"0":null,"1":null,"2":null,"3":3.0,"4":4.0}' in alone[0]
