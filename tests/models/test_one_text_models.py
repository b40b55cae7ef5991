"""The models that are written with MOR_BEHAVIOUR, with their cells on a device."""

import os
import re
import subprocess

import pytest
from conftest import BUILD, NO_FILES, ROOT, SANITIZED, gpu, needs_mpi, needs_opencl

preloads = pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to load")
PORTABLE = {"run.maths": "portable", "run.threads": 1}
SMALL = {
    "proliferation": {"lattice.side": 7, "run.steps": 6},
    "epidemic": {"run.steps": 30},
    "clustering": {"run.steps": 6, "criterion.distance": 20}
    | {f"type.{k}.count": 700 for k in (0, 1)}
    | {f"field.substance_{k}.method": "direct" for k in (0, 1)},
}


@needs_opencl
@pytest.mark.parametrize("model", SMALL)
def test_a_run_that_moves_between_a_device_and_the_cpu_has_the_cpus_bytes(run, model):
    keys = PORTABLE | SMALL[model]
    first = run("--checkpoint-every", 2, model=model, keys=keys | {"run.steps": 2})
    resume = ["--resume", first.folder, "--steps", keys["run.steps"]]
    rest = run(*resume, model=model, out=first.folder, backend="opencl")
    assert rest.record()["work"]["resident_steps"] == keys["run.steps"] - 2
    assert "come down" not in rest.err
    assert rest.outputs() == run(model=model, keys=keys).outputs()


# Under the system's maths these use plain C, the calls for whole batches and stock behaviours.
def test_the_texts_agree_with_the_versions_in_plain_c(run):
    def both(model, more):
        return [run(model=model, keys=SMALL[model] | more | keys) for keys in ({}, PORTABLE)]

    plain, text = both("proliferation", {})
    assert len(plain.rows()) == 2 * 7**3
    assert text.positions() == pytest.approx(plain.positions(), abs=1e-6)
    plain, text = both("epidemic", {})
    assert plain.series("infected")[-1] > 20 and text.outputs() == plain.outputs()
    for boundary in ("closed", "periodic"):
        plain, text = both("clustering", {"space.boundary": boundary})
        assert text.positions() == pytest.approx(plain.positions(), abs=1e-6)
        for name in ("mixing", "like_neighbours", "total_0"):
            assert plain.series(name)[-1] > 0
            assert text.series(name) == pytest.approx(plain.series(name), rel=1e-9)


@needs_mpi
@pytest.mark.parametrize("model", ["epidemic", "clustering"])
def test_ranks_give_the_bytes_of_one_process(run, model):
    keys = PORTABLE | SMALL[model]
    assert run(model=model, keys=keys, ranks=2).outputs() == run(model=model, keys=keys).outputs()


@needs_opencl
@preloads
@pytest.mark.parametrize(
    ("model", "keys", "waits"),
    [
        ("epidemic", {"population": 10000}, 2),
        ("proliferation", {"lattice.side": 12, "growth.rate": 500}, 2),
        # Each of its three sums of a term adds a wait. Its fields add none, and no list overflows.
        ("clustering", {f"type.{k}.count": 2000 for k in (0, 1)} | {"criterion.distance": 1}, 5),
    ],
)
def test_a_steady_step_sends_no_column(metered, model, keys, waits):
    short, long = (metered(steps, model=model, keys=PORTABLE | NO_FILES | keys) for steps in (4, 8))
    step = {name: (long[name] - short[name]) / 4 for name in ("up", "down", "launches", "waits")}
    assert step["up"] + step["down"] <= 4000
    assert step["launches"] <= 60 and step["waits"] <= waits


@needs_opencl
@preloads
@pytest.mark.parametrize(("population", "steps"), [(99000, 0), (100000, 1)])
def test_auto_takes_a_gpu_for_the_behaviours_alone(run, population, steps):
    keys = PORTABLE | NO_FILES | {"population": population, "run.steps": 1}
    got = run(model="epidemic", keys=keys, backend="auto", env=gpu())
    assert got.record()["work"]["resident_steps"] == steps


# A compiler that may fuse would do so in the sum, in mor_vec3_dot(), in the turn and in the law.
OWN_MODEL = """
#include <morula/morula.h>
MOR_BEHAVIOUR(drift, (), (double a, b;), {
    const mor_vec3 way = mor_random_direction(mor_self_random(self));
    const double a = cell->a * 0.3 + 0.1 * mor_vec3_dot(way, self->position), b = cell->b;
    cell->a = a * 0.6 - b * 0.7;
    cell->b = b * 0.6 + a * 0.7;
})
MOR_FORCE_LAW(soft, {
    const real none = pair.k[0] / pair.k[0];
    return fmax(none, 1) * fmin(none, 1) * (pair.overlap * 0.3 - pair.distance * 0.01);
})
static void define(mor_sim *sim, void *state)
{
    mor_population *cells = mor_sim_cells(sim);
    mor_key_defaults(sim, "edition=2; run.steps=3; type.cell.count=200;"
                          "space.min=0,0,0; space.max=60,60,60");
    mor_type_add(cells, "cell");
    mor_column_add(cells, &(mor_column_def){.name = "a"});
    mor_column_add(cells, &(mor_column_def){.name = "b"});
    mor_cell_behaviour_add(cells, &(mor_cell_text_def){.text = &drift});
    if (HAS_LAW)
        mor_law_set(sim, &(mor_law_def){.law = &soft});
    else
        mor_key_defaults(sim, "mechanics.enabled=false");
}
MOR_MAIN(.name = "own", .define = define)
"""
links = pytest.mark.skipif(SANITIZED, reason="a program would have to link the sanitiser")


def compiled(folder, name, *flags):
    (folder / "own.c").write_text(OWN_MODEL)
    command = ["cc", "own.c", *flags, f"-I{ROOT}/include", f"-I{BUILD}/include", "-o", name]
    command += [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lmorula", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / name


# The law also needs fmax() and fmin() to pass over a NaN, or its force stops the run.
@links
def test_a_compiler_that_may_fuse_does_not_change_the_bytes(run, tmp_path):
    macros = subprocess.check_output(["cc", "-dM", "-E", "-x", "c", os.devnull], text=True)
    if "__clang__" in macros or int(re.search(r"__GNUC__ (\d+)", macros)[1]) < 12:
        pytest.skip("only GCC from version 12 can be kept from fusing by a macro")
    plain = compiled(tmp_path, "plain", "-DHAS_LAW=1", "-ffp-contract=off")
    native = compiled(tmp_path, "native", "-DHAS_LAW=1", "-O3", "-march=native")
    assert run(model=native).outputs() == run(model=plain).outputs()


@links
@needs_opencl
def test_a_text_that_was_compiled_for_fast_maths_stays_on_the_host(run, tmp_path):
    fast = compiled(tmp_path, "fast", "-DHAS_LAW=0", "-O2", "-ffinite-math-only")
    got = run(model=fast, backend="opencl")
    assert got.record()["work"]["resident_steps"] == 0
    assert "behaviour 'drift' was compiled to round otherwise" in got.err.split("had no job")[1]
