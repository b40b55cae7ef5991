"""Cells that stay on a device while Python reads and changes them: the bytes, and what crosses."""

import json
import os
import subprocess
import sys
from urllib.request import Request, urlopen

import morula
import numpy as np
import pytest
from conftest import BUILD, DOUBLE, needs_double, needs_opencl

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
SPACE = {"dimensions": 2, "min": (-200, -200), "max": (200, 200), "depth": 20, "boundary": "closed"}


@pytest.fixture
def double(monkeypatch):
    monkeypatch.setenv("MORULA_MODULE_PATH", str(DOUBLE))


def poison(cells, dt):
    cells["harm"] += dt * cells.sample("drug") + 0.01 * cells.mean_touching("harm")
    cells.remove(cells.random() < 0.003)
    cells.divide(cells.random() < 0.005)
    cells.move(cells.random() - 0.5, cells.random() - 0.5)
    cells.set_type(cells.random() < 0.003, "T")
    cells.secrete("drug", cells.random())
    cells.take_up("drug", 0.01)


def heal(cells, dt):
    cells["harm"] *= 0.9


def dish(backend, **options):
    """Cells that divide, die, crawl, attack and eat, with a drug and two timed calls."""
    keys = {"edition": 2, "space": SPACE, "time.step": 6, "output.report": False}
    sim = morula.Simulation(keys, seed=2, backend=backend, threads=1, **options)
    sim.set({"output.lineage": True})
    drug = sim.field("drug", diffusion=300, spacing=20, decay=0.001)
    sim.type("tumour", diameter=15, division=0.004, death=0.001, dead_duration=30)
    sim.type("tumour", uptake={drug: 0.1}, speed=0.2, persistence=10)
    sim.type("T", speed=1, persistence=5, attack={"tumour": 0.05})
    sim.type("M", speed=1, persistence=5, phagocytose={"apoptotic": 0.05})
    sim.column("harm")
    sim.rule("tumour", "custom:harm", "increases", "apoptosis", to=0.02, half=20, power=2)
    sim.rule("tumour", drug, "increases", "migration speed", to=1, half=0.5, power=2)
    x, y = np.random.default_rng(0).normal(0, 45, (2, 100))
    sim.cells.add({"x": x, "y": y, "type": ["tumour"] * 70 + ["T"] * 20 + ["M"] * 10})
    sim.at(18, lambda: drug.fill(1), every=60)
    sim.at(30, lambda: scale(sim, "harm", 0.5), every=42)
    return sim


def scale(sim, name, factor):
    sim.cells[name] = sim.cells[name] * factor


def assign(sim, name, values):
    sim.cells[name] = values(len(sim.cells))


def mirror_drug(sim, random):
    sim.fields["drug"] = sim.fields["drug"][:, ::-1] + 0.1


def add_cells(sim, random):
    x, y = random.uniform(-150, 150, (2, random.integers(1, 30)))
    sim.cells.add({"x": x, "y": y, "type": str(random.choice(["tumour", "T", "M"]))})


def run_with(sim, behaviour):
    sim.behaviour(behaviour)
    sim.run(steps=2)
    sim.remove_behaviour(behaviour)


def schedule(sim, random, name, value):
    sim.schedule(sim.time + random.choice([0, 4, 6, 15]), name, value)


# Each call reads little, since reading a column would hide a stale copy of it.
CALLS = [
    lambda sim, random: sim.cells[random.choice(sim.cells.columns)].tolist(),
    lambda sim, random: sim.cells.contacts().tolist(),
    lambda sim, random: sim.fields["drug"].tobytes(),
    lambda sim, random: sim.show(colour="harm", width=64, height=64).png,
    lambda sim, random: sim.series.drop(columns="total_drug").to_csv(),
    lambda sim, random: scale(sim, random.choice(["x", "y", "diameter"]), random.uniform(0.9, 1.1)),
    lambda sim, random: assign(sim, "harm", lambda count: random.uniform(0, 30, count)),
    lambda sim, random: assign(sim, "x", lambda count: random.uniform(-250, 250, count)),
    lambda sim, random: assign(sim, "diameter", lambda count: random.uniform(8, 18, count)),
    lambda sim, random: assign(sim, "type", lambda count: random.choice(["tumour", "T"], count)),
    lambda sim, random: assign(sim, "dead", lambda count: random.random(count) < 0.1),
    mirror_drug,
    add_cells,
    lambda sim, random: sim.set({"type.tumour.death": random.uniform(0, 0.005)}),
    lambda sim, random: sim.set({"type.T.speed": random.uniform(0, 2)}),
    lambda sim, random: sim.set({"mechanics.repulsion": random.uniform(1, 3)}),
    lambda sim, random: schedule(sim, random, "type.tumour.kill", 0.2),
    lambda sim, random: schedule(sim, random, "type.tumour.add", 10),
    lambda sim, random: run_with(sim, poison),
    lambda sim, random: run_with(sim, heal),
]


def play(seed, backends, folder, rounds=12, calls=CALLS):
    """Makes random calls between runs, and gives what it sees. Each backend resumes the last."""
    random, seen, resume = np.random.default_rng(seed), [], None
    for part, backend in enumerate(backends):
        with dish(backend, resume=resume) as sim:
            for _ in range(rounds):
                sim.run(steps=random.integers(1, 4))
                for call in random.integers(len(calls), size=random.integers(4)):
                    seen.append((sim.step, int(call), calls[call](sim, random)))
            seen.append((sim.step, sim.cells.to_pandas().to_csv(), sim.fields["drug"].tobytes()))
            resume = sim.checkpoint(folder / str(part))
    return seen


@needs_double
def test_random_calls_between_runs_see_what_they_see_on_the_cpu(double, tmp_path):
    wanted = play(1, ["cpu"] * 3, tmp_path / "cpu")
    assert play(1, ["cuda", "cpu", "cuda"], tmp_path / "device") == wanted


@needs_double
def test_timed_calls_a_numpy_behaviour_and_the_viewer_leave_the_cells_resident(double, tmp_path):
    def watch(backend):
        """Between runs the viewer is answered by another thread."""

        def ask(route, query="", method="GET"):
            address = url.replace("/?", f"/{route}?") + query
            with urlopen(Request(address, method=method), timeout=60) as answer:
                return answer.read()

        with dish(backend, out=tmp_path / backend) as sim:
            sim.behaviour(poison)
            url, frames = sim.view().url, []
            for _ in range(3):
                sim.run(steps=3)
                frames.append(ask("frame", "&colour=harm&field=drug&width=96&height=96"))
                ask("steer", "&name=type.tumour.kill&value=0.2", "POST")
            return frames, sim.cells.to_pandas().to_csv()

    assert watch("cuda") == watch("cpu")
    record = morula.load(tmp_path / "cuda").record
    assert record["work"]["resident_steps"] == 9 and "cells_on_host" not in record


@needs_double
def test_a_compiled_behaviour_keeps_the_cells_on_the_host_while_it_is_there(double, tmp_path):
    pytest.importorskip("numba")
    with dish("cuda", out=tmp_path) as sim, dish("cpu") as wanted:
        for one in (sim, wanted):
            one.run(steps=4)
            one.behaviour(heal, jit=True)
        with pytest.warns(morula.Notice, match="behaviour 'heal' has jit=True.*leave out jit=True"):
            sim.run(steps=3)
        wanted.run(steps=3)
        for one in (sim, wanted):
            one.remove_behaviour(heal)
            one.run(steps=2)
        assert sim.cells.to_pandas().equals(wanted.cells.to_pandas())
    assert morula.load(tmp_path).record["work"]["resident_steps"] == 6


METERED = """
import sys, morula
keys = {"edition": 2, "time.step": 0.5, "space.min": (0, 0, 0), "space.max": (190, 190, 190)}
sim = morula.Simulation(keys, backend="opencl", threads=1)
sim.type("a", count=5000, division=0.001, speed=1, persistence=4)
sim.at(0.5, lambda: sys.argv[2:] and sim.cells[sys.argv[2]], every=0.5)
for _ in range(int(sys.argv[1])):
    sim.run(steps=2)
    sim.series, len(sim.cells)
"""


@needs_opencl
def test_only_what_python_reads_crosses_the_bus(tmp_path):
    def metered(runs, *column):
        path = tmp_path / f"{runs}{len(column)}.json"
        meter = {"LD_PRELOAD": str(BUILD / "tests/libbus_meter.so"), "BUS_METER": str(path)}
        command = [sys.executable, "-B", "-c", METERED, str(runs), *column]
        subprocess.run(command, env=os.environ | meter, check=True)
        figures = json.loads(path.read_text())
        return figures["up"] + figures["down"]

    short, long = metered(3), metered(7)
    assert (long - short) / 8 < 4000
    # A column comes with the ids, which give its order.
    assert (metered(7, "x") - long) / 14 == pytest.approx(2 * 8 * 5000, rel=0.15)
