"""A key, a column or a row that has no effect draws a notice, and one that has draws none."""

import shutil
import subprocess

import pytest
from conftest import NO_FILES, ROOT, SANITIZED, box, program

BASE = box(100, 100, 100) | NO_FILES | {"type.a.count": 5, "time.step": 1}
BASE |= {"field.drug.diffusion": 10, "field.drug.spacing": 20}
CRAWLS = {"type.a.speed": 0.1, "type.a.persistence": 5}
PREY = {"type.b.count": 5}


def notices(run, keys, *flags):
    said = run("--steps", 4, *flags, keys=BASE | keys).err.splitlines()
    return [line for line in said if line.startswith("note:")]


@pytest.mark.parametrize(
    ("key", "value", "idle_with", "heeded_with"),
    [
        ("mechanics.mass", 30, {"mechanics.enabled": "false"}, {}),
        ("mechanics.density", 3, {"mechanics.mass": 30}, {"mechanics.mass": "volume"}),
        ("type.a.persistence", 5, {}, CRAWLS),
        ("type.a.taxis.drug", 0.5, {}, CRAWLS),
        ("type.a.taxis.drug", 0.5, CRAWLS | {"type.a.bias": 0}, CRAWLS),
        ("type.a.speed", 0.1, {"type.a.fixed": "true", "type.a.persistence": 5}, CRAWLS),
        ("type.a.dead_duration", 9, {}, {"type.a.death": 1e-3}),
        ("type.a.divides_into", "b", PREY, PREY | {"type.a.division": 1e-3}),
        ("field.drug.bath", 3, {"field.drug.permeability": 0}, {"field.drug.permeability": 1}),
        ("field.drug.permeability", 1, {"field.drug.diffusion": 0}, {}),
        ("type.a.attack_damage", 3, PREY, PREY | {"type.a.attack.b": 0.1}),
        ("type.a.damage_repair", 0.1, {}, {"type.a.damage_rate": 0.1}),
        (
            "type.a.phagocytose.necrotic",
            0.1,
            {"type.a.death": 1e-3, "type.a.dead_duration": 9},
            {"type.a.necrosis": 1e-3, "type.a.dead_duration": 9},
        ),
    ],
)
def test_a_key_that_nothing_reads(run, key, value, idle_with, heeded_with):
    said = notices(run, idle_with | {key: value})
    assert len(said) == 1 and f"{key} has no effect, as" in said[0]
    assert not [line for line in notices(run, heeded_with | {key: value}) if "no effect" in line]


def test_a_schedule_can_give_a_key_its_effect(run, save):
    keys = {"field.drug.dose": 10, "type.a.persistence": 5}
    assert len(notices(run, keys)) == 2
    plan = save("time,name,value\n1,field.drug.add,1\n2,type.a.speed,0.1\n")
    assert notices(run, keys, "--replay", plan) == []


def test_a_rule_may_wait_for_cells_that_a_schedule_adds(run, save):
    rules = save("b,age,increases,apoptosis,0.1,50,2,0\n", "rules.csv")
    keys = {"rules.file": rules, "type.b.diameter": 10}
    assert "the rule has no effect, as no cell has the type 'b'" in "".join(notices(run, keys))
    assert notices(run, keys, "--replay", save("time,name,value\n2,type.b.add,3\n")) == []


@pytest.mark.parametrize("example", ["dish", "vessels", "tumour_immune", "showcase"])
def test_the_examples_have_no_idle_key(run, example):
    said = run("--config", ROOT / f"examples/{example}.ini", "--steps", 0).err
    assert said.count("no effect") == said.count("the run ends before it")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "time,name,value,interval\n0,field.drug.add,1,2 min",
            "the column 'interval' has no effect",
        ),
        (
            "time,name,value\n1,field.drug.add,1\n2 h,field.drug.add,1",
            "line 3: the row has no effect",
        ),
        ("step,name,value\n5,field.drug.add,1", "line 2: the row has no effect"),
        ("time,name,value,every\n0,field.drug.add,0,5", "if you mean 0.5"),
        ("time,name,value,every\n1 min,field.drug.add,2,5", "if you mean 2.5"),
        ("time (h),name,value,every\n0,field.drug.add,0.5,12", "under 'every' is read as minutes"),
        ("time (h),name,value,every (h)\n0,field.drug.add,0.5,12", None),
        ("time;name;value\n2.0;field.drug.add;0,5", None),
        (",time,name,value,every,Notes\n0,4,field.drug.add,1,2,the last dose", None),
    ],
)
def test_parts_of_a_schedule_that_are_not_followed(run, save, text, words):
    said = notices(run, {}, "--replay", save(text))
    assert len(said) == bool(words) and all(words in line for line in said)


@pytest.mark.parametrize(
    "rows", ["1.440;field.drug.add;0,5", "1;field.drug.add;1.000\n2,5 min;field.drug.add;1"]
)
def test_a_point_among_decimal_commas_may_group_thousands(run, save, rows):
    said = run("--replay", save("time;name;value\n" + rows), keys=BASE, code=2).err
    assert "the point in line 2 may group thousands" in said


@pytest.mark.parametrize(("spelt", "count"), [("Épi", 1), ("e\u0301pi", 1), ("épi", 0), ("epi", 0)])
def test_a_type_that_a_table_spells_otherwise_than_its_keys(run, save, spelt, count):
    table = save(f"x,y,z,type\n50,50,50,{spelt}\n")
    said = notices(run, {"type.épi.death": 1e-3}, "--agents", table)
    assert sum("do not get the keys of type.épi" in line for line in said) == count


@pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded")
def test_an_infusion_does_not_wait_for_the_disk_in_every_step(tmp_path, save):
    counter = '#include <unistd.h>\nint fsync(int file) { return write(2, "@", 1) - 1; }'
    build = [shutil.which("cc"), "-shared", "-fPIC", save(counter, "sync.c"), "-o", "sync.so"]
    subprocess.run(build, cwd=tmp_path, check=True)
    plan = save("time,name,value,every\n0,field.drug.add,0.001,1\n")
    command = [program("tissue"), "--steps", "500", "--replay", plan, "--out", tmp_path / "out"]
    command += [f"--set={key}={value}" for key, value in BASE.items()]
    preload = {"LD_PRELOAD": str(tmp_path / "sync.so")}
    done = subprocess.run(command, env=preload, capture_output=True, text=True, check=True)
    assert 0 < done.stderr.count("@") < 50
    assert len((tmp_path / "out/steering.csv").read_text().splitlines()) >= 501
