"""With run.maths = portable, the system's maths library decides no byte of a run."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from conftest import ROOT, SANITIZED, box, needs_mpi

UNARY = "exp exp2 expm1 log log2 log10 log1p cbrt sin cos tan asin acos atan sinh cosh tanh erf"
BINARY = "pow hypot atan2"

# It is off by far more than an ulp, so that the error cannot be rounded away on its way to a cell.
CROOKED_LIBM = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#define OFF(name, parameters, arguments) double name parameters { \
    static double (*right) parameters; \
    if (!right) right = dlsym(RTLD_NEXT, #name); \
    return right arguments * (1 + 0x1p-36); }
"""
CROOKED_LIBM += "".join(f"OFF({name}, (double x), (x))\n" for name in UNARY.split())
CROOKED_LIBM += "".join(f"OFF({name}, (double x, double y), (x, y))\n" for name in BINARY.split())
CROOKED_LIBM += "void sincos(double x, double *s, double *c) { *s = sin(x); *c = cos(x); }\n"

RULES = """\
prey,oxygen,increases,cycle entry,0.02,20,1.7,0
prey,damage,increases,apoptosis,0.05,3,2.5,0
hunter,scent,decreases,migration speed,0.2,0.5,1.3,0
"""
BUSY = {
    **box(200, 200),
    "space.dimensions": 2,
    "space.boundary": "closed",
    "space.depth": 20,
    "time.step": "0.1 h",
    "run.steps": 12,
    "mechanics.mass": 20,
    "mechanics.cutoff": "contact",
    "mechanics.substeps": "auto",
    "field.oxygen.diffusion": 1e4,
    "field.oxygen.spacing": 20,
    "field.oxygen.initial": 38,
    "field.oxygen.boundary": "fixed:38",
    "field.scent.diffusion": 30,
    "field.scent.decay": 0.013,
    "field.scent.spacing": 20,
    "field.drug.diffusion": 30,
    "field.drug.decay": 0.017,
    "field.drug.spacing": 20,
    "field.drug.initial": 1,
    "type.prey.count": 120,
    "type.prey.growth": 9,
    "type.prey.division_diameter": 13,
    "type.prey.division": 0.002,
    "type.prey.death": 0.002,
    "type.prey.dead_duration": 60,
    "type.prey.damage_repair": 0.03,
    "type.prey.uptake.oxygen": 10,
    "type.prey.secrete.scent": 100,
    "type.hunter.count": 30,
    "type.hunter.speed": 1,
    "type.hunter.persistence": 2,
    "type.hunter.taxis.scent": 0.4,
    "type.hunter.attack.prey": 0.1,
    "type.hunter.phagocytose.apoptotic": 0.1,
    "type.fidget.count": 10,
    "type.fidget.speed": 1,
    "type.fidget.persistence": 0.01,
    "type.fidget.taxis.oxygen": 0.3,
}
CYCLING = {
    "mechanics.law": "quadratic",
    "mechanics.tolerance": 0.02,
    "mechanics.crawling": "velocity",
    "space.walls": "push",
    "time.substeps": "auto",
    "time.cut_for_fields": "true",
    "field.oxygen.exchange": "volume",
    "field.scent.exchange": "volume",
    "type.prey.uptake_half.oxygen": 5,
    "division.regrowth": "true",
    "division.settling_time": 15,
    "type.fidget.division": 0.02,
    "type.fidget.transform.stem": 0.01,
    "type.stem.count": 20,
    "type.stem.cycle": "G1, S",
    "type.stem.phase.G1.duration": 30,
    "type.stem.phase.G1.spread": 1,
    "type.stem.phase.S.duration": 20,
    "type.stem.phase.S.spread": 0.3,
}
PORTABLE = {"run.maths": "portable"}


@pytest.fixture(scope="module")
def crooked(tmp_path_factory):
    if SANITIZED:
        pytest.skip("a sanitiser must be the first library to be loaded")
    folder = tmp_path_factory.mktemp("libm")
    (folder / "libm.c").write_text(CROOKED_LIBM)
    build = [shutil.which("cc"), "-shared", "-fPIC", "-fno-builtin", "libm.c", "-o", "libm.so"]
    subprocess.run([*build, "-ldl"], cwd=folder, check=True)
    return os.environ | {"LD_PRELOAD": str(folder / "libm.so")}


@pytest.fixture
def busy(save):
    return BUSY | {"rules.file": save(RULES, "rules.csv")}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        CYCLING,
        CYCLING | {"edition": 2, "run.maths": "system"},
        {"space.dimensions": 3, **box(100, 100, 80)},
    ],
)
def test_a_crooked_library_changes_only_a_run_that_uses_it(run, busy, crooked, changes):
    keys = busy | changes
    assert run(keys=keys).outputs() != run(keys=keys, env=crooked).outputs()
    assert run(keys=keys | PORTABLE).outputs() == run(keys=keys | PORTABLE, env=crooked).outputs()


@pytest.mark.parametrize("example", ["tumour_immune", "vessels", "dish"])
def test_it_changes_no_example(run, crooked, example):
    flags = "--config", ROOT / f"examples/{example}.ini", "--steps", 10
    assert run(*flags, keys=PORTABLE).outputs() == run(*flags, keys=PORTABLE, env=crooked).outputs()


def test_both_kinds_of_maths_agree_but_for_rounding(run, busy):
    system, portable = (run(keys=busy | {"run.steps": 3} | more) for more in ({}, PORTABLE))
    assert system.outputs() != portable.outputs()
    np.testing.assert_allclose(portable.positions(), system.positions(), atol=1e-6)
    np.testing.assert_allclose(portable.field("oxygen"), system.field("oxygen"), rtol=1e-9)


def test_a_run_keeps_its_maths_through_a_checkpoint(run, busy, crooked):
    whole = run("--threads", 3, keys=busy | PORTABLE)
    part = run("--checkpoint-every", 5, keys=busy | PORTABLE | {"run.steps": 5})
    resume = "--resume", part.folder, "--steps", 12
    assert "run.maths" in run(*resume, keys={"run.maths": "system"}, out=part.folder, code=2).err
    assert run(*resume, out=part.folder, env=crooked).outputs() == whole.outputs()


@needs_mpi
def test_ranks_give_the_same_bytes(run, busy):
    assert run(keys=busy | PORTABLE, ranks=2).outputs() == run(keys=busy | PORTABLE).outputs()
