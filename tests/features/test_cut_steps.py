"""A step is cut at scheduled times, and while a field that rules sense changes fast."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, box, needs_mpi

DRUG = {**box(100, 100, 100), "field.drug.diffusion": 0, "field.drug.spacing": 100}
DRUG |= {"mechanics.enabled": "no"}
AT_CHANGES = {"time.cut_at_changes": "true"}
FOR_FIELDS = {"time.cut_for_fields": "true"}


def plan(save, *rows):
    return {"steering.file": save("\n".join(["time,name,value,every,until", *rows]), "plan.csv")}


def rules(save, *rows):
    return {"rules.file": save("\n".join(rows), "rules.csv")}


def meter(save, half_max=1, signal="drug"):
    """One cell, whose secretion adds up a rule's response over time."""
    keys = {**DRUG, "type.cell.count": 1, "field.m.diffusion": 0, "field.m.spacing": 100}
    return keys | rules(save, f"cell,{signal},increases,m secretion,1,{half_max},1,0")


def notices(result):
    return " ".join(result.record()["notices"])


@pytest.mark.parametrize("step", [0.1, 7, 30, 60])
def test_a_pulse_lasts_as_long_as_it_is_planned(run, save, step):
    keys = meter(save) | plan(save, "10,field.drug.fill,1", "25,field.drug.fill,0")
    keys |= {"time.step": step, "run.until": 420}
    result = run(keys=keys | AT_CHANGES)
    assert result.series("total_m")[-1] == pytest.approx(7.5, abs=1e-9) and not notices(result)
    assert result.series("time")[1] == step
    short = run(keys=keys | AT_CHANGES | {"time.substeps": 3})
    assert short.series("total_m")[-1] == pytest.approx(7.5, abs=1e-9)
    assert short.column("step", "steering.csv").tolist() == [int(10 / step), int(25 / step)]
    assert ("time.cut_at_changes" in notices(run(keys=keys))) == (step >= 30)


def test_keys_may_change_several_times_in_a_step_and_fields_decay_meanwhile(run, save):
    keys = {**DRUG, **AT_CHANGES, "type.cell.count": 1, "time.step": 30, "run.until": 60}
    keys |= {"field.drug.decay": 0.05, "field.other.diffusion": 9, "field.other.spacing": 50}
    keys |= {"field.other.decay": 0.02, "field.other.initial": 1}
    keys |= plan(save, "1,type.cell.secrete.drug,1,7,50", "3,type.cell.secrete.drug,0,7,52")
    left = sum(20 * math.exp(0.05 * (on - 60)) * math.expm1(0.1) for on in range(1, 51, 7))
    result = run(keys=keys)
    assert result.series("total_drug")[-1] == pytest.approx(left, 1e-6)
    assert result.field("other").max() == pytest.approx(math.exp(-1.2), 1e-6)


def test_each_part_has_its_own_chances_and_the_step_counts_all_deaths(run, save):
    keys = {**DRUG, **AT_CHANGES, "type.cell.count": 10000, "time.step": 60, "run.until": 60}
    keys |= rules(save, "cell,drug,increases,apoptosis,0.04,1,1,0")
    keys |= plan(save, "10,field.drug.fill,1,20,50", "15,field.drug.fill,0,20,55")
    result = run(keys=keys)
    living = result.series("agents")[-1]
    assert living == pytest.approx(10000 * math.exp(-0.3), abs=180)
    assert result.series("deaths")[-1] == result.series("died")[-1] == 10000 - living
    killed = run(keys=keys | plan(save, "50,type.cell.kill,1") | {"run.until": 120})
    assert killed.series("died").tolist() == [0, 10000, 0]


@pytest.mark.parametrize("step", [15, 30])
def test_a_kill_at_the_end_of_a_step_counts_in_that_step(run, save, step):
    keys = {**DRUG, **AT_CHANGES, "type.cell.count": 200, "time.step": step, "run.until": 90}
    keys |= plan(save, "45,type.cell.kill,0.5", "90,type.cell.kill,0.5") | {"checkpoint.every": 1}
    result = run(keys=keys)
    lost = -np.diff(result.series("agents"), prepend=200)
    assert result.series("deaths").tolist() == result.series("died").tolist() == lost.tolist()
    assert lost[-1] > 0 and result.series("agents")[-1] == len(result.rows())
    half = run(keys=keys | {"run.until": 45})
    assert run("--resume", half.folder, "--until", 90).outputs() == result.outputs()


@pytest.mark.parametrize(("step", "substeps"), [(1, 1), (47, 1), (240, 1), (30, 7)])
def test_killed_cells_and_those_of_a_table_stay_for_their_exact_time(run, save, step, substeps):
    keys = {**AT_CHANGES, **meter(save, 1, "dead"), "time.step": step, "time.substeps": substeps}
    keys |= rules(save, "cell,dead,increases,m secretion,2,1,1,1")
    keys |= {"run.until": 240, "type.cell.dead_duration": 100}
    killed = run(keys=keys | plan(save, "47,type.cell.kill,1"))
    table = {"input.agents": save("x,y,z,dead\n1,1,1,true\n"), "type.cell.count": 0}
    assert killed.series("total_m")[-1] == pytest.approx(100, 1e-9) and not notices(killed)
    assert run(keys=keys | table).series("total_m")[-1] == pytest.approx(100, 1e-9)


@pytest.mark.parametrize("substeps", [1, 6])
def test_the_column_dead_counts_whole_steps(run, substeps):
    keys = {**DRUG, "time.step": 30, "type.cell.dead_duration": 100, "time.substeps": substeps}
    first = run("--steps", 1, keys=keys | {"type.cell.count": 1, "type.cell.death": 1})
    assert first.column("dead").tolist() == [3]
    keys |= {"input.agents": first.folder / "agents.csv", "time.substeps": 4}
    assert run("--steps", 3, keys=keys).series("agents").tolist() == [1, 1, 1, 0]


def test_time_and_the_stay_of_a_body_run_on_through_cuts(run, save):
    keys = {**AT_CHANGES, "time.step": 10, "run.until": 50}
    keys |= plan(save, "2.5,type.cell.growth,0,2.5", "4,type.cell.kill,0")
    starts = sorted([4, *(2.5 * k for k in range(21))])
    total = sum((b - a) * a / (a + 20) for a, b in zip(starts, starts[1:], strict=False))
    timed = run(keys=keys | meter(save, 20, "time"))
    assert timed.series("total_m")[-1] == pytest.approx(total, 1e-9)
    keys |= {**DRUG, "type.cell.count": 1, "type.cell.death": 1e9, "type.cell.dead_duration": 33}
    assert run(keys=keys).series("agents").tolist() == [1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("step", [0.1, 6, 30])
@pytest.mark.parametrize("decay", [0.0462, 0.5])
def test_a_short_lived_drug_acts_for_its_own_time(run, save, step, decay):
    """The response c / (1 + c) to a dose of 1 adds up to ln(2) / decay."""
    keys = meter(save) | plan(save, "300,field.drug.add,1")
    keys |= {
        "field.drug.initial": 1,
        "field.drug.decay": decay,
        "time.step": step,
        "run.until": 600,
    }
    result = run(keys=keys | FOR_FIELDS)
    assert result.series("total_m")[-1] == pytest.approx(2 * math.log(2) / decay, 0.02)
    assert not notices(result)
    assert ("time.cut_for_fields" in notices(run(keys=keys))) == (step * decay > 0.2)


@pytest.fixture
def dosed(save):
    keys = {**box(80, 160), "space.dimensions": 2, "space.depth": 20, "space.boundary": "closed"}
    keys |= {"field.drug.diffusion": 50, "field.drug.spacing": 10, "field.drug.decay": 0.02}
    keys |= {"field.drug.method": "direct", "type.cell.count": 60, "type.cell.division": 0.01}
    keys |= {"type.cell.speed": 0.3, "type.cell.persistence": 9, "type.cell.dead_duration": 14}
    keys |= {"type.cell.attack.cell": 0.1, "mechanics.cutoff": "contact", "time.step": 10}
    keys |= {"time.substeps": 2, "mechanics.substeps": "auto", "mechanics.crawling": "velocity"}
    keys |= {
        "field.drug.exchange": "volume",
        "type.cell.taxis.drug": 0.5,
        "type.cell.uptake.drug": 1,
    }
    keys |= rules(save, "cell,drug,increases,apoptosis,0.05,1,1,0") | AT_CHANGES | FOR_FIELDS
    return keys | plan(save, "3,field.drug.add,1,13", "17,type.cell.add,5", "24,type.cell.kill,0.2")


def test_the_bytes_are_the_same_on_threads_and_through_a_checkpoint(run, dosed):
    whole = run("--steps", 4, "--threads", 1, keys=dosed).outputs()
    first = run("--steps", 2, "--threads", 3, keys=dosed | {"checkpoint.every": 2})
    rest = run("--resume", first.folder, "--steps", 4, "--threads", 3).outputs()
    assert all(rest[name] == whole[name] for name in ("agents.csv", "drug.npy"))


@needs_mpi
def test_the_bytes_are_the_same_on_ranks(run, dosed):
    flags = ("--steps", 3, "--threads", 1)
    assert run(*flags, keys=dosed, ranks=2).outputs() == run(*flags, keys=dosed).outputs()


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_a_device_takes_the_same_parts(run, dosed, backend):
    on_device, on_cpu = (run("--steps", 3, keys=dosed, backend=one) for one in (backend, "cpu"))
    assert on_device.positions() == pytest.approx(on_cpu.positions(), abs=1e-6)
    assert on_device.field("drug") == pytest.approx(on_cpu.field("drug"), abs=1e-9)
