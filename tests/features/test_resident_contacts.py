"""Resident cells of `tissue` sense, attack and eat their neighbours as they do on the CPU."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from conftest import BUILD, ROOT, SANITIZED, box, needs_opencl, program
from test_resident_tissue import DEVICES, agreeing

STILL = {"edition": 2, "mechanics.enabled": "false", "time.step": 1, "time.substeps": 1}
STILL |= {"mechanics.margin": 0.25}


def table(cells):
    return "type,x,y,z,diameter\n" + "".join(",".join(map(str, cell)) + "\n" for cell in cells)


def on_sphere(count, radius):
    points = np.random.default_rng(1).normal(size=(count, 3))
    return 50 + radius * points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("signal", ["pressure", "contact with a"])
def test_signals_equal_all_pairs_round_a_giant_and_across_faces(run, save, device, signal):
    """A rule of power 1 writes s / (1 + s) to a column, from which the signal s follows."""
    draw = np.random.default_rng(2)
    at, sizes = draw.uniform(0, 64, (300, 3)), np.append(30, draw.uniform(6, 9, 299))
    cells = [("a", *place, size) for place, size in zip(at, sizes, strict=True)]
    keys = STILL | box(64, 64, 64) | {"space.boundary": "periodic", "column.felt": 0}
    keys |= {"input.agents": save(table(cells))}
    keys |= {"rules.file": save(f"a,{signal},increases,custom:felt,1,1,1,0\n", "rules.csv")}
    felt = agreeing(run, device, "--steps", 1, keys=keys).column("felt")

    distances = np.linalg.norm((at[:, None] - at + 32) % 64 - 32, axis=2)
    np.fill_diagonal(distances, np.inf)
    touch = (sizes[:, None] + sizes) / 2
    squeezes = np.maximum(1 - distances / touch, 0) ** 2 / 0.027288820670331
    wanted = (squeezes if signal == "pressure" else distances < touch + 0.5).sum(axis=1)
    assert wanted[0] > 20
    assert felt / (1 - felt) == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("device", DEVICES)
def test_a_crowd_of_attackers_deals_all_its_damage(run, save, device):
    """They start at once and never tire. At first there is too little room for their messages."""
    cells = [("b", 50, 50, 50, 30), *(("a", *place, 4) for place in on_sphere(150, 16))]
    keys = STILL | box(100, 100, 100) | {"input.agents": save(table(cells))}
    keys |= {"type.a.attack.b": 1000, "type.a.attack_duration": 1e9, "type.a.attack_damage": 1}
    got = agreeing(run, device, "--steps", 2, keys=keys)
    assert got.column("damage")[0] == pytest.approx(150 * (2 - 1 / 1000), rel=1e-3)
    assert set(got.column("victim")[1:]) == {0}


@pytest.mark.parametrize("device", DEVICES)
def test_attackers_let_go_of_a_victim_that_is_killed(run, save, device):
    """The kill comes between steps, so only the clearing of links can tell them of it."""
    cells = [("b", 50, 50, 50, 30), *(("a", *place, 4) for place in on_sphere(5, 16))]
    keys = STILL | box(100, 100, 100) | {"input.agents": save(table(cells))}
    keys |= {"type.a.attack.b": 1000, "type.a.attack_duration": 1e9}
    keys |= {"steering.file": save("time,name,value\n2,type.b.kill,1\n", "plan.csv")}
    keys |= {"rules.file": save("a,attacking,increases,damage rate,1,0.001,4,0\n", "rules.csv")}
    got = agreeing(run, device, "--steps", 3, keys=keys)
    assert got.column("damage") == pytest.approx([1] * 5)


@pytest.mark.parametrize("device", DEVICES)
def test_kills_within_a_step_take_the_same_cells_whether_or_not_any_attack(run, save, device):
    kills = "".join(f"{time},type.a.kill,0.5\n" for time in (1.2, 1.4, 1.6, 2))
    keys = STILL | box(400, 400, 400) | {"type.a.count": 400, "type.b.count": 20}
    keys |= {"steering.file": save("time,name,value\n" + kills, "plan.csv")}
    hunted = agreeing(run, device, "--steps", 3, keys=keys | {"type.b.attack.a": 0.05})
    alone = run("--steps", 3, keys=keys)
    assert hunted.series("live_a")[-1] == pytest.approx(400 / 16, abs=15)
    assert list(hunted.column("id")) == list(alone.column("id"))


@pytest.mark.parametrize("device", DEVICES)
def test_eaters_that_are_eaten_pass_their_meals_on(run, save, device):
    cells = [("a", 10 + 5 * (i % 8), 10 + 5 * (i // 8), 50, 8) for i in range(64)]
    keys = STILL | box(100, 100, 100) | {"input.agents": save(table(cells))}
    got = agreeing(run, device, "--steps", 1, keys=keys | {"type.a.phagocytose.a": 1})
    assert len(got.rows()) < 24
    assert (got.column("diameter") ** 3).sum() == pytest.approx(64 * 8**3, rel=1e-12)


def hunt(save):
    """Each hunter divides three times in a step, which is more than a thread has room for."""
    cells = [("b", 50, 50, 50, 30), *(("a", *place, 4) for place in on_sphere(3, 16))]
    cells += [("c", *place, 4) for place in on_sphere(3, 19)]
    keys = STILL | box(100, 100, 100) | {"input.agents": save(table(cells))}
    keys |= {"type.a.cycle": "G", "type.a.phase.G.duration": 0.3, "type.a.start_phase": "first"}
    keys |= {"type.a.attack.b": 20, "type.a.attack_duration": 0.1, "type.a.phagocytose.c": 5}
    return keys | {"type.c.adhesion": 0.2, "run.steps": 1}


@pytest.mark.parametrize("device", DEVICES)
def test_families_too_large_for_a_thread_are_forecast(run, save, device):
    got = agreeing(run, device, keys=hunt(save))
    assert len(got.rows()) == 1 + 3 * 8 and got.column("damage")[0] > 1


@needs_opencl
@pytest.mark.skipif(not shutil.which("oclgrind"), reason="Oclgrind is not installed")
@pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded")
def test_no_kernel_has_a_race(save, tmp_path):
    command = [ROOT / "tests/support/oclgrind.sh", BUILD / "bin/morula", program("tissue")]
    command += ["--backend", "opencl", "--out", tmp_path / "out"]
    command += [word for key, value in hunt(save).items() for word in ("--set", f"{key}={value}")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["work"]["resident_steps"] == 1
