"""ODEs and Boolean networks give the CPU's bytes while their cells stay on a device."""

import json
import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT, SANITIZED, box, needs_double, needs_opencl, program
from test_resident_tissue import DEVICES, ON, agreeing, notices

NETWORK = ("--config", ROOT / "examples/network/tumour.ini")
FEW = box(60, 60, 60) | {"edition": 2, "mechanics.enabled": "false", "time.step": 1}
FEW |= {"type.a.count": 20}


@pytest.mark.parametrize("device", DEVICES)
def test_odes_in_cells_that_divide_die_and_change_their_type(run, save, device):
    keys = box(70, 70, 70) | {"edition": 2, "time.step": 2, "type.a.count": 120}
    keys |= {"field.fuel.diffusion": 50, "field.fuel.spacing": 10, "field.fuel.initial": 3}
    keys |= {"type.a.uptake.fuel": 0.2, "type.a.division": 0.03, "type.a.death": 0.02}
    keys |= {"type.a.dead_duration": 10, "type.a.transform.b": 0.02, "type.b.count": 10}
    keys |= {"type.a.ode.u": "k * fuel - 40 * u * v + (mod(time, 3) < 1)", "parameter.k": 0.5}
    keys |= {"type.a.ode.v": "touching_mean(u) - v + touching_count / volume"}
    keys |= {"type.b.ode.u": "touching_sum(v) * k - u + atan(x)", "type.b.ode.age": 1}
    keys |= {"column.u.division": "halve", "column.v": 0.25, "column.v.division": "reset"}
    keys |= {"rules.file": save("a,custom:u,increases,cycle entry,0.1,1,2,0\n", "rules.csv")}
    keys |= {"steering.file": save("time,name,value\n9,parameter.k,2\n", "plan.csv")}
    got = agreeing(run, device, "--steps", 10, keys=keys)
    assert got.column("id").max() > 160 and got.column("dead").any() and got.column("age").max() > 0


@pytest.mark.parametrize("device", DEVICES[1:])
def test_a_network(run, device):
    got = agreeing(run, device, *NETWORK, "--until", 120, keys={"type.tumour.count": 200})
    assert 0 < got.column("HIF").mean() < 1 or 0 < got.column("Cycle").mean() < 1


@needs_double
def test_a_hasty_input_gets_the_same_notice(run, save):
    keys = FEW | {"type.a.ode.u": "1000 * cos(time)"}
    keys |= {"rules.file": save("a,custom:u,increases,apoptosis,1e-9,1,2,0\n", "rules.csv")}
    assert "hold u through a step" in agreeing(run, "double", "--steps", 20, keys=keys).err


@needs_double
def test_the_host_explains_a_failure(run):
    keys = FEW | {"type.a.count": 1, "type.a.ode.u": "sqrt(2.5 - time)"}
    wanted = run("--steps", 5, keys=keys, code=1).err.splitlines()[-1]
    assert "cannot be solved" in wanted
    assert run("--steps", 5, keys=keys, code=1, **ON["double"]).err.splitlines()[-1] == wanted


@needs_double
def test_the_networks_of_added_cells_are_started_and_the_cells_stay(run, save):
    plan = save("time,name,value\n30,type.tumour.add,5\n", "plan.csv")
    flags, keys = (*NETWORK, "--until", 80), {"type.tumour.count": 50, "steering.file": plan}
    got = run(*flags, keys=keys, **ON["double"])
    assert got.outputs() == run(*flags, keys=keys).outputs()
    assert got.record()["work"]["resident_steps"] == 8 and not notices(got)


@needs_double
def test_too_many_parameters_keep_the_cells_on_the_host(run):
    names = [f"k{i}" for i in range(64)]
    keys = FEW | {"type.a.ode.u": "+".join(names)} | {f"parameter.{name}": 1 for name in names}
    got = run("--steps", 2, keys=keys, **ON["double"])
    assert got.column("u") == pytest.approx(128) and "more than 63 parameters" in got.err


@needs_opencl
@pytest.mark.skipif(not shutil.which("oclgrind"), reason="Oclgrind is not installed")
@pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded")
def test_no_kernel_has_a_race(tmp_path):
    keys = FEW | box(20, 20, 20) | {"type.a.count": 6, "type.a.division": 0.5, "run.steps": 2}
    keys |= {"type.a.ode.u": "1 + touching_mean(u)", "column.u.division": "halve"}
    command = [ROOT / "tests/support/oclgrind.sh", BUILD / "bin/morula", program("tissue")]
    command += ["--backend", "opencl", "--out", tmp_path / "out"]
    command += [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["work"]["resident_steps"] == 2
