"""The key `edition` changes the defaults that the manual lists, and nothing else."""

import configparser
import re
import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT, SANITIZED, box, needs_mpi

SECTION = (ROOT / "docs/running.md").read_text().split("### Editions")[1].split("\n#")[0]
TABLE = re.findall(r"^\| `(.*)` \| `(.*)` \| `(.*)` \|$", SECTION.replace("NAME", "c"), re.M)
FIRST = {key: first for key, first, _ in TABLE}
SECOND = {key: second for key, _, second in TABLE}
DISH = {
    **box(100, 100),
    "space.dimensions": 2,
    "space.boundary": "closed",
    "space.depth": 10,
    "time.step": 6,
    "run.steps": 8,
    "field.c.diffusion": 1000,
    "field.c.spacing": 5,
    "field.c.initial": 1,
    "type.a.count": 40,
    "type.a.division": 0.01,
    "type.a.uptake.c": 0.1,
    "type.a.speed": 0.5,
    "type.a.persistence": 10,
}
NEW = DISH | {"edition": 2}


def printed(run, keys, **options):
    config = configparser.ConfigParser(interpolation=None)
    config.read_string("[top]\n" + run("--print-config", keys=keys, **options).out)
    values = {f"{name}.{key}": value for name in config for key, value in config[name].items()}
    return {key.removeprefix("top."): value for key, value in values.items()}


def test_the_manual_lists_all_that_it_changes(run):
    first, second = printed(run, DISH), printed(run, NEW)
    assert first | FIRST == first and first["edition"] == "1"
    assert second == first | SECOND | {"edition": "2"}


def test_it_equals_its_keys_one_by_one(run):
    new, old = run(keys=NEW), run(keys=DISH).outputs()
    assert new.outputs() == run(keys=DISH | SECOND).outputs() != old
    assert new.record()["notices"] == []
    undone = run(keys=NEW | FIRST)
    assert undone.outputs() == old and "edition has no effect" in undone.err


def test_a_printed_config_gives_the_same_run(run, save):
    again = run("--config", save(run("--print-config", keys=NEW).out, "all.ini"))
    assert again.outputs() == run(keys=NEW).outputs() and again.record()["notices"] == []


def test_a_resumed_run_keeps_its_edition(run):
    part = run("--checkpoint-every", 3, keys=NEW | {"run.steps": 3})
    resume = "--resume", part.folder, "--steps", 8
    assert "edition" in run(*resume, keys={"edition": 1}, out=part.folder, code=2).err
    assert run(*resume, out=part.folder).outputs() == run("--threads", 3, keys=NEW).outputs()


def test_a_physicell_project_keeps_its_own_mechanics_and_exchange(run):
    flags = "--steps", 20, "--set", "run.maths=system"
    keys = {"physicell.settings": ROOT / "examples/physicell/config/PhysiCell_settings.xml"}
    new, old = (run(*flags, keys=keys | {"edition": n}, model="physicell") for n in (2, 1))
    assert new.outputs() == old.outputs()


@needs_mpi
def test_ranks_give_the_same_bytes(run):
    assert run(keys=NEW, ranks=2).outputs() == run(keys=NEW).outputs()


@pytest.mark.parametrize("edition", [0, 3, -1, 1.5, "new", ""])
def test_an_unknown_edition_is_refused(run, edition):
    assert "expected 1 or 2" in run(keys={"edition": edition}, code=2).err


@pytest.mark.skipif(SANITIZED, reason="the model would have to be built with the sanitiser")
@pytest.mark.parametrize("late", [False, True])
def test_a_model_can_choose_its_default_edition(run, save, tmp_path, late):
    calls = ['mor_key_defaults(sim, "edition = 2; mechanics.substeps = 3");']
    calls += ["mor_phenotypes_add(sim);"]
    source = "#include <morula/morula.h>\nstatic void define(mor_sim *sim, void *state) {"
    source += "".join(calls[::-1] if late else calls) + '}\nMOR_MAIN(.name = "m", .define = define)'
    model = tmp_path / "model"
    build = [shutil.which("cc"), save(source, "m.c"), f"-I{ROOT}/include", f"-I{BUILD}/include"]
    build += [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lmorula", "-o", model]
    subprocess.run(build, check=True)
    if late:
        assert "too late for a default edition" in run(model=model, code=2).err
        return
    names = "edition", "run.maths", "mechanics.law", "mechanics.substeps"
    new, old = (printed(run, keys, model=model) for keys in ({}, {"edition": 1}))
    assert [new[name] for name in names] == ["2", "portable", "quadratic", "3"]
    assert [old[name] for name in names] == ["1", "system", "biodynamo", "3"]
