"""Whole runs whose cells stay on a device: their bytes, their checkpoints, and what crosses."""

import pytest
from conftest import NO_FILES, ON_DOUBLE, SANITIZED, box, gpu, needs_double, needs_opencl

pytestmark = [
    needs_opencl,
    pytest.mark.skipif(SANITIZED, reason="a sanitiser must be the first library to be loaded"),
]


def living(cells):
    """Cells that grow, cycle, divide, die and crawl, at about the density of a tissue."""
    side = round(11 * cells ** (1 / 3))
    return box(side, side, side) | {
        "edition": 2,
        "time.step": 0.5,
        "space.boundary": "closed",
        "mechanics.substeps": 2,
        "type.tumour.count": cells * 4 // 5,
        "type.tumour.cycle": "G1,S",
        "type.tumour.phase.G1.duration": 25,
        "type.tumour.phase.S.duration": 15,
        "type.tumour.death": 0.02,
        "type.tumour.dead_duration": 3,
        "type.immune.count": cells // 5,
        "type.immune.diameter": 8,
        "type.immune.growth": 5,
        "type.immune.division_diameter": 8.5,
        "type.immune.speed": 2,
        "type.immune.persistence": 4,
    }


@pytest.fixture
def scheduled(save):
    """The changes cut two steps, and add and kill cells on the host."""
    rows = ["4.5,type.tumour.death,0.04", "7,type.immune.add,40", "12.25,type.tumour.kill,0.2"]
    plan = save("\n".join(["time,name,value", *rows, ""]), "plan.csv")
    return living(400) | {
        "steering.file": plan,
        "output.lineage": "true",
        "time.step": 1,
        "time.substeps": 2,
    }


def notices(result):
    return [line for line in result.err.splitlines() if line.startswith("note:")]


@pytest.mark.parametrize(
    ("backend", "environment"),
    [
        pytest.param("opencl", None, id="pocl"),
        *(pytest.param("opencl", gpu(kind), id=kind) for kind in ("nvidia", "amd", "intel")),
        pytest.param("cuda", ON_DOUBLE, id="double", marks=needs_double),
    ],
)
def test_a_whole_run_has_the_cpus_bytes_and_notices(run, scheduled, backend, environment):
    wanted = run("--steps", 18, keys=scheduled)
    got = run("--steps", 18, keys=scheduled, backend=backend, env=environment)
    assert got.record()["work"]["resident_steps"] == 18
    assert "resident cells" in got.record()["device_jobs"]
    assert wanted.series("births").sum() > 100 and wanted.series("deaths").sum() > 100
    assert got.outputs() == wanted.outputs()
    assert notices(got) == notices(wanted)


@pytest.mark.parametrize(("first", "second"), [("cpu", "opencl"), ("opencl", "cpu")])
def test_a_checkpoint_resumes_on_the_other(run, scheduled, first, second):
    part = run("--steps", 9, "--checkpoint-every", 9, keys=scheduled, backend=first)
    rest = run("--resume", part.folder, "--steps", 18, out=part.folder, backend=second)
    assert rest.record()["work"]["resident_steps"] == (9 if second == "opencl" else 0)
    assert rest.outputs() == run("--steps", 18, keys=scheduled).outputs()


def test_a_steady_step_stays_within_its_budget_on_the_bus(metered):
    # Both runs end with the same look at the cells for notices. One column would be 20 kB.
    short, long = (metered(steps, keys=living(5000) | NO_FILES) for steps in (5, 13))
    step = {name: (long[name] - short[name]) / 8 for name in long}
    assert step["up"] + step["down"] <= 16000
    assert step["launches"] <= 60 and step["waits"] <= 2
    assert long["unmetered"] == 0


@pytest.mark.parametrize("law", ["quadratic", "biodynamo"])
def test_an_unstable_step_is_judged_alike_on_the_device(run, law):
    keys = living(9000) | NO_FILES | {"time.step": 3, "mechanics.law": law}
    keys |= {"space.boundary": "periodic", "type.immune.speed": 0, "mechanics.density": 0.002}
    runs = [run("--steps", 1, keys=keys, backend=name).record() for name in ("cpu", "opencl")]
    wanted, got = ([text for text in one["notices"] if "unstable" in text] for one in runs)
    assert got == wanted != [] and runs[1]["work"]["resident_steps"] == 1


def test_a_device_without_doubles_leaves_the_cells_on_the_host_and_says_so(run):
    flags = ["--steps", 2, "--precision", "float"]
    got = run(*flags, keys=living(400), backend="opencl", env=gpu("intel-float"))
    assert got.err.count("the cells stay on the host") == 1
    assert "no double precision" in got.record()["cells_on_host"]
    assert got.record()["work"]["resident_steps"] == 0
