"""What a program says is what runs: its times, paths, repeated calls, columns and pictures."""

import datetime
import gc
import json
import weakref
from urllib.request import urlopen

import morula
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from test_resuming import notices, simulation, spots

HOUR = [
    np.timedelta64(1, "h"),
    np.timedelta64(3600 * 10**9, "ns"),
    np.array(np.timedelta64(60, "m")),
    pd.Timedelta(hours=1),
    datetime.timedelta(hours=1),
]


@pytest.mark.parametrize("hour", HOUR, ids=repr)
def test_a_duration_is_a_time_everywhere(hour):
    sim = simulation({"time.step": hour, "type.a.count": 1})
    sim.field("drug", diffusion=0, spacing=100)
    sim.schedule(hour, "field.drug.add", 1, every=hour, until=2 * hour)
    times = []
    sim.at(hour, lambda: times.append(sim.time), every=hour)
    sim.run(hour)
    sim.run(until=3 * hour)
    assert times == [60, 120, 180] and sim.step == 3 and sim.fields["drug"].item() == 2


def test_what_is_no_length_of_time_is_refused():
    for time in np.timedelta64(1, "M"), np.timedelta64("NaT"), pd.NaT, np.datetime64("2020"):
        with pytest.raises(morula.Error):
            simulation().run(time)
    with pytest.raises(morula.Error, match="diameter"):
        simulation({"type.a.diameter": HOUR[0]}).run(steps=1)


@pytest.mark.parametrize("step, part, parts, steps", [(25, 60, 24, 58), (0.7, 0.1, 70, 10)])
def test_short_runs_add_up_to_a_long_one(tmp_path, step, part, parts, steps):
    sim = simulation({"time.step": step, "type.a.count": 1})
    for number in range(parts):
        sim.run(part)
        if number == 2:
            sim = simulation({"time.step": step}, resume=sim.checkpoint(tmp_path))
    assert sim.step == steps


def test_a_row_past_the_end_draws_one_notice(save):
    plan = {"steering.file": save("time,name,value\n9,type.a.add,1\n", "plan.csv")}
    for keys, wanted in [({}, 1), (plan, 1), ({"run.until": 9}, 0)]:
        sim = simulation({"type.a.count": 1} | keys)
        if keys is not plan:
            sim.schedule(9, "type.a.add", 1)
        with notices() as said:
            for _ in range(3):
                sim.run(3)
        assert len(said) == wanted and all("type.a.add at minute 9" in one for one in said)
        assert len(sim.cells) == 2


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "model.ini").write_text("type.a.count = 1\n")
    (tmp_path / "plan.csv").write_text("time,name,value\n1,type.a.add,2\n")
    sim = simulation({"steering.file": "~/plan.csv"}, config="~/model.ini", out="~/run")
    sim.run(steps=1)
    sim.show(width=64, height=64).save("~/picture.png")
    assert sim.checkpoint("~/kept") == tmp_path / "kept"
    assert len(simulation(resume="~/kept").cells) == len(morula.load("~/run").cells) == 3
    assert (tmp_path / "picture.png").exists() and (tmp_path / "run/run.json").exists()


@pytest.mark.parametrize(
    "cell, added, words",
    [
        ("def dose(): sim.cells.add(spots(1))\nsim.at(1, dose)", 1, None),
        ("for x in 1, 2: sim.at(1, lambda x=x: sim.cells.add(spots(x)))", 2, None),
        ("sim.at(1, known)", 2, "made twice"),
        ("sim.schedule(1, 'type.a.add', 1)", 2, "given twice"),
        ("sim.cells.add(spots(1))", 2, "given twice"),
    ],
)
def test_a_notebooks_cell_that_is_run_again_counts_once_or_says_so(cell, added, words):
    sim = simulation({"type.a.count": 1})
    names = {"sim": sim, "spots": spots, "known": lambda: sim.schedule(2, "type.a.add", 1)}
    with notices() as said:
        exec(cell, names)
        exec(cell, names)
        sim.run(2)
    assert len(sim.cells) == 1 + added and (words in said[0] if words else not said)


@pytest.mark.parametrize(
    "cell, words",
    [
        ("sim.at(1, lambda: sim.cells.add(spots({})))", "both are made"),
        ("sim.schedule(1, 'type.a.add', {})", "both are applied"),
        ("def dose(): sim.cells.add(spots(1))\nsim.at({}, dose)", "at minute 1 is still made"),
        ("def dose(): print({})\nfor time in 1, 2: sim.at(time, dose)", None),
        ("if {} == 1:\n sim.at(1, lambda: 1)\n sim.at(1, lambda: 2)", None),
    ],
)
def test_a_notebooks_cell_that_is_edited_says_what_it_leaves_planned(cell, words):
    sim = simulation({"type.a.count": 1})
    names = {"sim": sim, "spots": spots}
    with notices() as said:
        for number in 1, 2:
            exec(compile(cell.format(number), f"cell{number}.py", "exec"), names)
        sim.run(2)
    assert [words in one for one in said] == [True] if words else not said


def test_a_dropped_simulation_is_freed_without_the_collector():
    gc.disable()
    try:
        sim = simulation({"type.a.count": 1})
        sim.field("drug", diffusion=0, spacing=50).fill(1)
        sim.cells["diameter"] = 3
        sim.run(steps=1)
        engine, scratch = weakref.ref(sim._life.engine), sim._life.engine.scratch
        del sim
        assert engine() is None and not scratch.exists()
    finally:
        gc.enable()


def test_simulations_that_their_own_calls_name_do_not_pile_up():
    def simulate():
        sim = simulation({"type.a.count": 100_000})
        sim.at(0, lambda: sim.step)
        sim.run(steps=0)
        return weakref.ref(sim)

    gc.disable()
    try:
        assert sum(one() is not None for one in [simulate() for _ in range(5)]) <= 2
    finally:
        gc.enable()


def test_a_step_looks_only_at_the_next_timed_call(monkeypatch):
    from morula._calendar import Appointment

    looks, next_step = [], Appointment.next_step
    monkeypatch.setattr(Appointment, "next_step", lambda *two: looks.append(1) or next_step(*two))
    sim, times = simulation({"type.a.count": 1}), []
    for minute in reversed(range(200)):
        sim.at(minute, lambda: times.append(sim.time))
    sim.run(200)
    assert times == list(range(200)) and len(looks) < 10 * 200


def test_the_dead_do_not_divide():
    sim = simulation(
        {"type.a": {"count": 7, "death": 1000, "dead_duration": 99}, "type.b.count": 2}
    )
    sim.run(steps=1)
    sim.behaviour(lambda cells, dt: cells.divide(cells["diameter"] >= 0))
    sim.run(steps=2)
    assert sim.cells.to_pandas()["type"].value_counts().to_dict() == {"a": 7, "b": 8}


@pytest.mark.parametrize("name, living", [("apoptosis", np.exp(-1)), ("cycle entry", np.exp(1))])
def test_a_column_that_is_named_like_a_behaviour_acts(tmp_path, name, living):
    def describe(**where):
        sim = simulation({"type.a": {"count": 2000, "dead_duration": 99}}, **where)
        sim.column(name, 0.1)
        return sim

    with pytest.warns(morula.Notice, match="override"):
        first = describe()
        first.run(5)
        sim = describe(resume=first.checkpoint(tmp_path))
        sim.run(5)
    assert sim.series["live_a"].iloc[-1] == pytest.approx(2000 * living, rel=0.12)


@pytest.mark.filterwarnings("ignore::morula.Notice")
@pytest.mark.parametrize("name", ["division", "death", "speed", "bias", "persistence"])
def test_a_column_that_is_named_like_a_key_says_which_name_acts(name):
    def run_with(column):
        sim = simulation({"type.a.count": 1})
        sim.column(column)
        with notices() as said:
            sim.run(steps=0)
        return said[0]

    assert "override" in run_with(run_with(name).split("name the column ")[1].strip("'"))


@pytest.mark.parametrize("form", ["first", "later", "without ids", "anndata", "load"])
@pytest.mark.parametrize("step", [2, 30, 60])
def test_a_body_lasts_as_long_in_a_run_with_another_step(tmp_path, form, step):
    keys = {"type.a.dead_duration": 120}
    first = simulation(keys | {"time.step": 10}, out=tmp_path)
    first.cells.add(spots(1, 2))
    first.schedule(10, "type.a.kill", 1)
    first.run(70)  # The bodies have an hour left.
    cells = morula.load(tmp_path).cells if form == "load" else first.cells.to_pandas()
    if form == "anndata":
        pytest.importorskip("anndata")
        cells = first.cells.to_anndata()
    sim = simulation(keys | {"time.step": step})
    if form == "later":
        sim.cells.add(spots(50))
        with notices():
            sim.run(steps=0)
    sim.cells.add(cells.drop(columns="id") if form == "without ids" else cells)
    with notices():
        sim.run(60 - step)
        assert np.count_nonzero(sim.cells["dead"]) == 2
        sim.run(step)
        assert np.count_nonzero(sim.cells["dead"]) == 0


def test_a_behaviour_that_only_looks_leaves_a_project_as_it_is():
    ends = []
    for looks in False, True:
        project = ROOT / "examples/physicell/config/PhysiCell_settings.xml"
        sim = morula.Simulation(project=project, seed=1, threads=1, backend="cpu")
        if looks:
            sim.behaviour(lambda cells, dt: cells.divide(cells["diameter"] < cells.random() - 1))
        sim.run("1 h")
        ends.append(sim.cells.to_pandas())
    assert ends[0].equals(ends[1])


@pytest.mark.parametrize("writer", ["nobody", "assignment", "behaviour", "call"])
def test_a_rule_on_damage_is_idle_only_if_python_gives_none(writer):
    sim = simulation({"type.a.count": 3})
    sim.rule("a", "damage", "increases", "apoptosis", to=1000, half=1, power=1)

    def harm(cells, dt=0):
        cells["damage"] = 5

    with notices() as said:
        if writer == "assignment":
            harm(sim.cells)
        elif writer == "behaviour":
            sim.behaviour(harm)
        elif writer == "call":
            sim.at(1, lambda: harm(sim.cells))
        sim.run(3)
    assert sum("has no effect" in one for one in said) == (writer == "nobody")
    assert len(sim.cells) == (3 if writer == "nobody" else 0)
    assert not any("rules.csv" in one or "rules.file" in one for one in said)


def test_a_field_starts_from_an_array():
    sim = simulation({"type.a.count": 1})
    drug = sim.field("drug", diffusion=0, spacing=50, initial=np.arange(8).reshape(2, 2, 2))
    sim.column("late")
    sim.run(steps=1)
    assert drug.values.ravel().tolist() == list(range(8))


def test_a_fields_name_with_a_space_gets_a_hint():
    sim = simulation({"type.a.count": 1})
    sim.field("my_drug", diffusion=0, spacing=100)
    with pytest.raises(morula.Error, match="did you mean 'my_drug'"):
        sim.fields["my drug"]


def test_rules_keep_their_names_in_any_encoding():
    sim = simulation({"input.encoding": "Windows-1251", "type.Tß.count": 5})
    sim.rule("Tß", "time", "increases", "apoptosis", to=1000, half=0.1, power=1)
    sim.run(3)
    assert len(sim.cells) == 0


def test_rules_that_replace_those_of_a_config_say_so(save):
    rules = save("a,time,increases,apoptosis,1,1,1,0\n", "rules.csv")
    sim = simulation({"type.a.count": 1}, config=save(f"rules.file = {rules}\n", "model.ini"))
    sim.rule("a", "time", "increases", "necrosis", to=1, half=1, power=1)
    with pytest.warns(morula.Notice, match="the config's rules .* have no effect"):
        sim.run(steps=1)


def test_a_picture_is_not_saved_under_another_formats_name(tmp_path):
    picture = simulation({"type.a.count": 1}).show(width=64, height=64)
    for name in "figure.svg", "figure.PDF", "figure.jpg":
        with pytest.raises(morula.Error, match="PNG"):
            picture.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_viewer_learns_the_end_of_each_run():
    sim = simulation({"type.a.count": 1})
    url = sim.view().url.replace("/?", "/state?")
    for end in 2, 5:
        sim.run(until=end)
        with urlopen(url, timeout=60) as answer:
            assert json.load(answer)["last_step"] == end


@pytest.mark.parametrize("arrives", [True, False])
def test_a_rule_is_idle_only_if_the_program_never_brings_its_cells(arrives, recwarn):
    sim = morula.Simulation({"edition": 2, "time.step": 1})
    sim.cells.add({"x": [0], "y": [0], "z": [0], "type": "stem"})
    sim.type("mature", diameter=8)
    sim.rule("mature", "age", "increases", "apoptosis", to=0.001, half=500, power=2)

    @sim.behaviour
    def mature(cells, dt):
        cells.set_type(arrives and cells.time > 20, "mature")

    sim.run(30)
    assert len([one for one in recwarn if "has no effect" in str(one.message)]) == (not arrives)


@pytest.mark.parametrize("kind", [{}, {"jit": True}, {"device": True}], ids=str)
@pytest.mark.parametrize(
    "change", [{"transform": {"b": 0.5}}, {"division": 0.2, "divides_into": "b"}], ids=str
)
def test_a_cell_that_changes_its_type_starts_its_own_override_again(change, kind):
    sim = morula.Simulation({"edition": 2, "time.step": 1, "mechanics.enabled": False})
    sim.type("a", **change)
    sim.type("b", damage_rate=7)
    sim.column("damage rate", 2)
    sim.column("least", 100)
    sim.cells.add({"x": 30.0 * np.arange(20), "y": 0, "z": 0, "type": "a", "damage rate": 3})

    assert set(sim.cells["damage rate"]) == {3}

    @sim.behaviour(**kind)
    def watch(cells, dt):
        cells["least"] = np.minimum(cells["least"], cells["damage rate"])

    sim.run(60)
    before = sim.cells["damage"]
    sim.run(10)
    assert set(sim.cells["type"]) == {"b"}
    assert set(sim.cells["damage rate"]) == set(sim.cells["least"]) == {2}
    assert sim.cells["damage"] - before == pytest.approx(20)


def test_a_late_row_for_a_key_that_is_not_live_says_that_it_had_to_come_first():
    early, late = (morula.Simulation(config=morula.example("dish.ini")) for _ in range(2))
    early.schedule("1 h", "type.tumour.diameter", 12)
    early.run("2 h")
    assert early.keys["type.tumour.diameter"] == "12"
    late.run(steps=1)
    with pytest.raises(morula.Error, match="if its row is given before the run starts"):
        late.schedule("1 h", "type.tumour.diameter", 12)
