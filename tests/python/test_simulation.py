"""The Python package beside the command line, and its tables, fields, pictures and folders."""

import io
import json
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.request import Request, urlopen

import morula
import numpy as np
import pandas as pd
import projects
import pytest
from conftest import ROOT, box

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
EXAMPLE = ROOT / "examples/tumour_immune.ini"
DISH = box(200, 200, 0) | {"space.dimensions": 2, "time.step": 1, "mechanics.mass": 10}


def files(folder):
    paths = [path for path in folder.iterdir() if path.suffix in (".csv", ".npy", ".swc")]
    return {path.name: path.read_bytes() for path in paths}


def scattered(count=300, seed=0):
    x, y, size = np.random.default_rng(seed).uniform(0, 200, (3, count))
    return pd.DataFrame({"x": x, "y": y, "diameter": 8 + size / 40, "type": "a"})


@pytest.mark.parametrize("model", sorted(set(morula.models()) - {"tissue", "physicell"}))
def test_a_shipped_model_gives_the_command_lines_bytes(run, tmp_path, model):
    sim = morula.Simulation(model=model, seed=5, backend="cpu", out=tmp_path / "own")
    sim.run(steps=2)
    sim.run(steps=3)
    wanted = run("--steps", 5, "--seed", 5, model=model)
    assert files(tmp_path / "own") == wanted.outputs()
    past = morula.load(wanted.folder)
    assert past.series.equals(sim.series) and past.record["status"] == "done"
    assert set(past.populations) == set(sim.populations)
    for name, agents in sim.populations.items():
        pd.testing.assert_frame_equal(
            past.populations[name], agents.to_pandas(), check_dtype=False, check_frame_type=False
        )
    assert all((past.fields[name] == values).all() for name, values in sim.fields.items())


def test_a_description_in_python_is_the_one_in_files(run, save, tmp_path):
    table = scattered().assign(**{"cycle entry": [0.05, None] * 150})
    sim = morula.Simulation(DISH | {"output.series_every": 4}, seed=3, out=tmp_path / "own")
    food = sim.field("food", diffusion="1 um^2/s", spacing=20, initial=1)
    sim.type("a", division="1 /h", uptake={food: 0.5})
    sim.rule("a", food, "increases", "migration speed", to="120 um/h", half=0.5, power=2)
    sim.cells.add(table)
    sim.schedule(5, "field.food.fill", 2)
    sim.run(7)
    sim.run(until="0.25 h")
    keys = DISH | {"output.series_every": 4, "type.a.division": "1 /h", "type.a.uptake.food": 0.5}
    keys |= {"field.food.diffusion": 60, "field.food.spacing": 20, "field.food.initial": 1}
    keys |= {"rules.file": save("a,food,increases,migration speed,2,0.5,2,0\n", "rules.csv")}
    keys |= {"steering.file": save("time,name,value\n5,field.food.fill,2\n", "plan.csv")}
    wanted = run("--steps", 15, "--seed", 3, "--agents", save(table.to_csv(index=False)), keys=keys)
    assert files(tmp_path / "own") == wanted.outputs()
    assert sim.series["step"].tolist() == [0, 4, 8, 12, 15]
    assert np.isnan(sim.cells["cycle entry"][1]) and sim.cells["cycle entry"][0] == 0.05


def test_a_physicell_project_runs(physicell, tmp_path):
    project = {
        "types": {"a": projects.cycling(0.01)},
        "cells": projects.table((0, 0, 0, "a"), (20, 0, 0, "a")),
    }
    wanted = physicell(project=project)
    settings = next(tmp_path.glob("config/*.xml"))
    sim = morula.Simulation(project=settings, out=tmp_path / "own")
    sim.run()
    assert files(tmp_path / "own") == wanted.outputs()
    assert len(projects.saves(tmp_path / "own")) == len(wanted.saves) > 1


@pytest.mark.parametrize("cuts", [False, True])
def test_a_call_in_time_is_a_row_of_a_schedule(cuts):
    """Where steps are cut at changes, a change comes before its step's row, and a call after it."""
    sims = [morula.Simulation({"time.cut_at_changes": cuts}, config=EXAMPLE) for _ in range(2)]
    times = []
    sims[0].at("0.1 h", lambda: sims[0].field("oxygen").fill(3), every=12)
    sims[0].at(0, lambda: times.append(sims[0].time), every="10 min")
    sims[1].schedule(6, "field.oxygen.fill", 3, every=12)
    for sim in sims:
        sim.run(30)
    called, planned = sims[0].series[sims[1].series.columns], sims[1].series
    differing = called.time[(called != planned).any(axis=1)]
    assert list(differing) == ([6, 18, 30] if cuts else [])
    assert sims[0].cells.to_pandas().equals(sims[1].cells.to_pandas())
    assert times == pytest.approx([0, 10, 20, 30], abs=float(sims[0].keys["time.step"]))
    with pytest.raises(morula.Error, match="is past"):
        sims[0].at(5, print)


def test_cells_and_fields_go_in_and_out_in_order_of_id():
    sim = morula.Simulation(DISH | {"mechanics.enabled": False, "sort.every": 1})
    field = sim.field("c", diffusion=0, spacing=50)
    sim.type("b", diameter=4)
    sim.column("age", 7, dtype=int)
    table = scattered()
    sim.cells.add(table)
    field.fill(np.arange(4))
    sim.cells["age"] = np.arange(300)
    sim.column("late")  # This starts it again, and the two edits must last.
    sim.run(steps=2)
    sim.cells.add({"x": [1.0, 2.0], "y": [3.0, 4.0], "type": ["b", "new"]})
    sim.run(steps=1)
    assert (sim.cells["x"] == [*table["x"], 1, 2]).all()
    assert (sim.cells["age"] == [*range(300), 7, 7]).all()
    assert sim.cells.to_pandas().iloc[-2:][["type", "diameter"]].values.tolist() == [
        ["b", 4],
        ["new", 10],
    ]
    assert (sim.fields["c"] == np.tile(np.arange(4), (1, 4, 1))).all()
    assert repr(sim) == "<Simulation 'tissue' at step 3 (3 min): 302 cells; fields: c>"


def test_a_later_file_goes_through_the_reader(save):
    sim = morula.Simulation(DISH | {"type.a.count": 1, "mechanics.enabled": False})
    sim.run(steps=1)
    sim.cells.add(save("Position X (mm);Position Y (mm);radius\n0,05;0,1;3\n"))
    assert sim.cells.to_pandas().iloc[1][["x", "y", "diameter"]].tolist() == [50, 100, 6]


@pytest.mark.parametrize("boundary", ["closed", "periodic"])
def test_anndata_has_the_contacts_of_all_pairs(tmp_path, boundary):
    import anndata

    table = scattered()
    given = anndata.AnnData(obs=table[["type", "diameter"]].rename(index=str))
    given.obsm["spatial"] = table[["x", "y"]].to_numpy()
    keys = DISH | {"space.boundary": boundary, "mechanics.margin": 0.5}
    sim = morula.Simulation(keys, out=tmp_path / "own")
    sim.cells.add(given)
    sim.run(steps=0)
    offsets = np.abs(given.obsm["spatial"][:, None] - given.obsm["spatial"])
    offsets = np.minimum(offsets, 200 - offsets) if boundary == "periodic" else offsets
    distances, sizes = np.hypot(*offsets.T), table["diameter"].to_numpy()
    touch = (distances < (sizes[:, None] + sizes) / 2 + 1) & (distances > 0)
    for cells in (sim.cells, morula.load(tmp_path / "own").cells):
        assert (cells.contacts() == np.argwhere(np.triu(touch))).all()
        cells.to_anndata().write_h5ad(tmp_path / "cells.h5ad")
        data = anndata.read_h5ad(tmp_path / "cells.h5ad")
        assert (data.obsm["spatial"] == given.obsm["spatial"]).all()
        assert (data.obsp["spatial_connectivities"].toarray() == touch).all()
        assert data.obsp["spatial_distances"].toarray() == pytest.approx(distances * touch)
        assert data.obs["type"].cat.categories.tolist() == ["a"]


@pytest.mark.parametrize("model", ["tissue", "neuron", "vocal-fold"])
def test_snapshots_are_the_states_that_they_were_taken_of(tmp_path, model):
    config = EXAMPLE if model == "tissue" else None
    sim = morula.Simulation({"snapshot.every": 3}, model=model, config=config, out=tmp_path / "o")
    sim.run(steps=3)
    agents = {name: one.to_pandas() for name, one in sim.populations.items()}
    fields, then = dict(sim.fields), sim.time
    sim.run(steps=4)
    snapshots = morula.load(tmp_path / "o").snapshots
    assert [one.time for one in snapshots] == pytest.approx([0, then, 2 * then])
    for name, frame in agents.items():
        for column in ("id", "type", "x", "z", "diameter"):
            assert (snapshots[1].populations[name][column] == frame[column]).all()
    assert all((snapshots[1].fields[name] == values).all() for name, values in fields.items())


def test_a_run_goes_on_from_a_checkpoint(tmp_path):
    def build(**options):
        sim = morula.Simulation(DISH | {"type.a.division": 0.02}, **options)
        sim.column("age")
        sim.cells.add(scattered())
        sim.at(4, lambda: sim.cells.add({"x": [5], "y": [5], "type": "a"}), every=4)

        @sim.behaviour
        def grow_old(cells, dt):
            cells["age"] += cells.random()

        return sim

    whole, first = build(), build()
    whole.run(steps=10)
    first.run(steps=4)
    second = build(resume=first.checkpoint(tmp_path / "kept"))
    second.run(steps=6)
    assert second.cells.to_pandas().equals(whole.cells.to_pandas())
    assert second.series.equals(whole.series)


def test_keys_are_listed_and_live_ones_change():
    sim = morula.Simulation(DISH | {"type.a.count": 50})
    assert sim.keys.to_pandas().loc["mechanics.mass", "value"] == sim.keys["mechanics.mass"] == "10"
    sim.run(steps=1)
    sim.type("a", death="1000 /min")
    sim.run(steps=1)
    assert len(sim.cells) == 0 and sim.cells.to_pandas().empty and sim.cells.contacts().size == 0
    with pytest.raises(morula.Error, match="cannot change once"):
        sim.keys["time.step"] = 2
    sim.run(steps=1)


def test_a_picture_shows_what_it_is_asked_to():
    from matplotlib.image import imread

    sim = morula.Simulation(config=EXAMPLE)
    plain, coloured = (sim.show(width=300, height=200, colour=name) for name in ("type", "x"))
    assert imread(io.BytesIO(plain._repr_png_())).shape[:2] == (200, 300) and plain != coloured
    for options, words in [({"colour": "nil"}, "names nothing"), ({"zom": 2}, "'zoom'")]:
        with pytest.raises(morula.Error, match=words):
            sim.show(**options)


def test_the_viewer_answers_between_runs_and_holds_one():
    sim = morula.Simulation(model="spheroid")
    url = sim.view().url

    def ask(route, method="GET"):
        with urlopen(Request(url.replace("/?", f"/{route}?"), method=method), timeout=60) as answer:
            return json.load(answer)

    sim.run(steps=3)
    assert ask("state")["step"] == 3
    ask("pause", "POST")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(sim.run, steps=100)
        time.sleep(0.3)
        ask("step", "POST")
        assert ask("state")["step"] == 4
        ask("stop", "POST")
        running.result(60)
    assert sim.step == 4
    sim.run(steps=1)
    assert sim.step == 5


def test_a_folder_is_replaced_only_by_force(tmp_path):
    first = morula.Simulation(model="epidemic", out=tmp_path)
    first.run(steps=2)
    with pytest.raises(morula.Error):
        morula.Simulation(model="epidemic", out=tmp_path).run(steps=1)
    morula.Simulation(model="epidemic", out=tmp_path, force=True).run(steps=1)
    assert morula.load(tmp_path).series["step"].tolist() == [0, 1]
    with pytest.raises(morula.Error, match="holds no run"):
        morula.load(tmp_path / "nothing")


def test_a_cycle_reaches_cells_that_come_later_and_rules_read_their_columns():
    sim = morula.Simulation({"time.step": 10, "mechanics.enabled": False}, backend="cpu")
    phases = {"G1": {"duration": "1 h"}, "S": {"duration": 30}}
    sim.type("a", cycle=list(phases), phase=phases, start_phase="first")
    sim.column("drive", 1)
    sim.rule("a", "custom:drive", "decreases", "exit from G1", to=0, half=1, power=1)
    sim.cells.add(scattered(3))
    sim.run(60)
    sim.cells.add(scattered(2))
    sim.run(90)
    assert sim.series["live_a_G1"].tolist() == [3] * 7 + [5] * 5 + [2] * 3 + [8]


def test_a_column_gives_a_variable_of_an_ode_its_first_value():
    sim = morula.Simulation({"edition": 2, "time.step": 1}, threads=1)
    sim.type("a", ode={"u": "-0.1 * u"})
    sim.column("u", 5)
    sim.cells.add({"x": [0], "y": [0], "type": "a"})
    sim.run(10)
    assert sim.cells["u"] == pytest.approx(5 / np.e, rel=1e-4)
