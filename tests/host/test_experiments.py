"""Experiments from a config alone: units, walls, fixed cells, held voxels, schedules and counts."""

import subprocess

import numpy as np
import pytest
from conftest import BACKENDS, BUILD, ROOT, box, needs_mpi
from PIL import Image
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

STILL = {"time.step": 1, "mechanics.enabled": "no"}
FLAT = {**box(200, 200), "space.dimensions": 2}
DRUG = {**STILL, **FLAT, "field.d.diffusion": 10, "field.d.spacing": 50, "space.depth": 1e-3}
AREA = 40  # of that slab, times its depth


@pytest.mark.parametrize(
    ("key", "typed", "plain"),
    [
        ("type.a.death", "0.6 /h", 0.6 / 60),
        ("type.a.death", "0.6/h", 0.6 / 60),
        ("type.a.death", "14.4 per day", 14.4 / 1440),
        ("type.a.death", "0,6 h⁻¹", 0.6 / 60),
        ("type.a.speed", "3 mm/d", 3000 / 1440),
        ("type.a.growth", "120 µm³/h", 2),
        ("type.a.secrete.d", "2 /s", 120),
        ("field.d.diffusion", "100 um^2/s", 6000),
        ("field.d.diffusion", "1e-6 cm2/s", 6000),
        ("space.max", "0.2 mm, 200 um", "200,200"),
    ],
)
def test_a_unit_is_converted(run, key, typed, plain):
    keys = {**DRUG, "type.a.count": 200, "type.a.secrete.d": 1}
    first, second = (run("--steps", 9, keys={**keys, key: value}) for value in (typed, plain))
    assert first.positions() == pytest.approx(second.positions())
    assert first.column("diameter") == pytest.approx(second.column("diameter"))
    assert first.field("d") == pytest.approx(second.field("d"), rel=1e-12)


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [
        ("type.a.death", "2 h", "1/min"),
        ("field.d.diffusion", "100 um/s", "um^2/min"),
        ("field.d.spacing", "50 uM", "um"),
        ("type.a.bias", "0.5 /h", "without a unit"),
        ("run.until", "4 um", "min"),
        ("space.max", "1,1 mm", "each"),
    ],
)
def test_a_unit_of_another_dimension_is_refused(run, key, typed, words):
    error = run(keys={**DRUG, key: typed}, code=2).err
    assert key in error and words in error


def test_until_is_a_time(run, save):
    part = run("--until", "1 h", "--checkpoint-every", 99, keys={"time.step": 0.3})
    assert part.series("time")[-1] == 60 and part.record()["settings"]["run.steps"] == "200"
    assert run("--resume", part.folder, "--until", "0.05d").series("time")[-1] == 72
    config = save("[run]\nuntil = 1 h\n", "a.ini")
    assert run("--config", config, "--steps", 3).record()["steps"] == 3
    assert "give only one" in run("--until", 1, "--steps", 3, code=2).err


WANDERING = {"time.step": 1, "type.a.count": 900, "type.a.speed": 9, "type.a.persistence": 3}


@pytest.mark.parametrize(
    ("shape", "sides", "axes"),
    [("ball", (300, 200), 2), ("ball", (200, 200, 260), 3), ("cylinder", (200, 200, 50), 2)],
)
def test_a_round_wall_holds_and_is_filled_evenly(run, shape, sides, axes):
    keys = {**WANDERING, **box(*sides), "space.dimensions": len(sides), "space.shape": shape}
    keys |= {"space.boundary": "periodic", "type.a.division": 0.01}

    def radii(steps):
        at = run("--steps", steps, keys=keys).positions()[:, : len(sides)]
        assert (at >= 0).all() and (at <= sides).all()
        return np.linalg.norm((at - np.array(sides) / 2)[:, :axes], axis=1) / 100

    start = radii(0)
    assert start.max() <= 1 and np.mean(start**axes) == pytest.approx(0.5, abs=0.03)
    assert 0.999 < radii(30).max() <= 1


def two_rooms():
    """A wall one pixel thick parts two rooms, and the top is closed."""
    mask = np.ones((50, 100), bool)
    mask[:, 60] = mask[40:] = False
    return mask


@pytest.mark.parametrize("name", ["mask.npy", "mask.png"])
def test_no_cell_crosses_a_masks_thin_wall(run, tmp_path, name):
    np.save(tmp_path / "mask.npy", np.asfortranarray(two_rooms()))
    Image.fromarray(two_rooms()[::-1].astype(np.uint8)).save(tmp_path / "mask.png")
    keys = {**WANDERING, **FLAT, "space.shape": name, "mechanics.enabled": "no"}
    keys |= {"type.a.division": 0.02, "output.lineage": "yes"}
    start, end = (run("--steps", steps, keys=keys) for steps in (0, 25))
    for x, y, _ in (start.positions().T, end.positions().T):
        assert (y <= 160).all() and y.max() > 155 and not ((x >= 120) & (x < 122)).any()
    room = list(start.column("x") < 121)
    assert np.mean(room) == pytest.approx(60 / 99, abs=0.05)
    for row in end.rows("lineage.csv")[900:]:
        room.append(room[int(row["mother"])])
    assert (end.column("x") < 121).tolist() == room and len(room) > 1200


def test_bad_shapes_are_refused_before_the_run(run, save, tmp_path):
    np.save(tmp_path / "empty.npy", np.zeros((4, 4)))
    np.save(tmp_path / "deep.npy", np.ones((4, 4, 4)))
    save("no picture", "text.png")
    faults = {"empty.npy": "no room", "deep.npy": "2D", "text.png": "PNG", "disc": "ball"}
    for shape, words in faults.items():
        result = run(keys={**FLAT, "space.shape": shape}, code=2)
        assert words in result.err and not result.folder.exists()
    table = save("x,y\n100,100\n5,5\n")
    error = run("--agents", table, keys={**FLAT, "space.shape": "ball"}, code=2).err
    assert "line 3" in error and "outside the wall" in error
    assert "space.min" in run(keys={"space.shape": "ball"}, code=2).err


@pytest.mark.parametrize("backend", BACKENDS)
def test_fixed_cells_push_but_stay(run, save, backend):
    table = save("x,y,type,fixed\n0,0,post,\n4,0,a,\n50,0,a,TRUE\n54,0,post,0\n")
    keys = {"time.step": 1, "mechanics.mass": 9, "mechanics.substeps": 3, "type.post.fixed": "yes"}
    x = run("--agents", table, "--steps", 40, keys=keys, backend=backend).column("x")
    assert x[0] == 0 and x[2] == 50 and x[1] > 9 and x[3] - 50 == pytest.approx(x[1])
    dividing = run("--agents", table, "--steps", 9, keys={**keys, "type.post.division": 0.3})
    assert not dividing.positions()[0].any() and len(dividing.rows()) > 5


def equation(side, spread, losses):
    line = sparse.diags([1, -2, 1], [-1, 0, 1], (side, side)).tolil()
    line[0, 0] = line[-1, -1] = -1
    return (spread * sparse.kronsum(line, line) - sparse.diags(losses)).tocsr()


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(
    ("diffusion", "step"), [(50, 0.5), (50, 30), (1e5, 0.01), (1e5, 6), (1e7, 60)]
)
def test_held_voxels_are_solved_with_the_field(run, save, tmp_path, diffusion, step, precision):
    side, duration = 40, 60 if step > 0.1 else 0.2
    mask = np.zeros((side, side))
    mask[30, 5:20] = 1
    np.save(tmp_path / "held.npy", mask)
    table = save("x,y,type\n105,55,v\n106,56,w\n305,95,w\n")
    keys = {**STILL, **box(400, 400), "space.dimensions": 2, "time.step": step}
    keys |= {"field.o.diffusion": diffusion, "field.o.spacing": 10, "field.o.initial": 5}
    keys |= {"field.o.decay": diffusion * 1e-4, "field.o.hold": 20, "field.o.hold_mask": "held.npy"}
    keys |= {"type.v.hold.o": 38, "type.w.hold.o": 0, "run.precision": precision}
    found = run("--agents", table, "--until", duration, keys=keys).field("o").ravel()
    start = np.where(mask.ravel(), 20.0, 5)
    start[[5 * side + 10, 9 * side + 30]] = 38, 0
    free = start == 5
    matrix = equation(side, diffusion / 100, np.full(side**2, diffusion * 1e-4))[free]
    steady = spsolve(matrix[:, free].tocsc(), -matrix[:, ~free] @ start[~free])
    if diffusion * 1e-4 * duration < 30:
        steady += expm_multiply(matrix[:, free] * duration, 5 - steady)
    assert (found[~free] == start[~free]).all()
    assert found[free] == pytest.approx(steady, abs=38e-4)


def follow(run, save, rows, steps, keys, header="time,name,value,every,until", **options):
    plan = save("\n".join([header, *rows]) + "\n", "plan.csv")
    return run("--replay", plan, "--steps", steps, keys=keys, **options)


@pytest.mark.parametrize("step", [1, 0.25])
def test_doses_repeat_and_the_fields_keys_change(run, save, step):
    rows = ["0.5 h,field.d.decay,6 /h", "10,field.d.add,2,5 min,20", "5,field.d.fill,1"]
    keys = {**DRUG, "time.step": step, "field.d.dose": 3}
    result = follow(run, save, rows, int(40 / step), keys)
    level = dict(zip(result.series("time"), result.series("total_d") / AREA, strict=True))
    expected = {5: 0, 6: 3, 11: 9, 16: 15, 21: 21, 30: 21, 40: 21 / np.e}
    assert {time: level[time] for time in expected} == pytest.approx(expected)
    log = result.folder / "steering.csv"
    assert run("--replay", log, "--until", 40, keys=keys).outputs() == result.outputs()


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_face_and_the_diffusion_change(run, save, backend):
    keys = {**DRUG, "field.d.spacing": 1, "field.d.diffusion": 0}
    rows = ["2,field.d.diffusion,9", "2,field.d.boundary,fixed:4"]
    late = follow(run, save, rows, 9, keys, backend=backend)
    early = run("--steps", 7, keys={**keys, "field.d.diffusion": 9, "field.d.boundary": "fixed:4"})
    assert (
        late.field("d") == pytest.approx(early.field("d"), abs=1e-11) and late.field("d").max() > 3
    )


def test_cells_are_added_and_killed_and_counted(run, save):
    keys = {**STILL, **FLAT, "type.a.count": 4000, "type.a.dead_duration": 3, "type.b c.speed": 0}
    rows = ["2,type.a.kill,0.25", "4,type.b c.add,7,2", "9,type.b c.kill,1"]
    result = follow(run, save, rows, 10, {**keys, "output.lineage": "yes"})
    assert list(result.rows("series.csv")[0])[5:] == [
        "live_a",
        "dead_a",
        "live_b c",
        "dead_b c",
        "died",
    ]
    killed = 4000 - result.series("live_a")[-1]
    assert killed == pytest.approx(1000, abs=100)
    assert result.series("dead_a")[2:7].tolist() == [0, killed, killed, 0, 0]
    assert result.series("live_b c")[4:].tolist() == [0, 7, 7, 14, 14, 21, 0]
    fates = [(row["type"], row["ended"], row["fate"]) for row in result.rows("lineage.csv")]
    assert fates.count(("a", "2", "killed")) == killed and fates.count(("b c", "9", "killed")) == 21


@pytest.mark.parametrize(
    ("leaf", "value"),
    [("necrosis", 0.1), ("adhesion", 3), ("damage_rate", 1), ("attack.a", 1), ("fixed", "yes")],
)
def test_any_key_of_a_tables_type_can_be_scheduled(run, save, leaf, value):
    table = save("x,y,type\n" + "".join(f"{7 * i},0,a\n" for i in range(30)))
    keys = {"time.step": 1, "mechanics.mass": 20, "input.agents": table}
    planned = follow(run, save, [f"0,type.a.{leaf},{value}"], 9, keys)
    assert planned.rows() == run("--steps", 9, keys={**keys, f"type.a.{leaf}": value}).rows()
    assert planned.rows() != run("--steps", 9, keys=keys).rows()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1 d,field.e.fill,1", "no field 'e'"),
        ("1 d,field.d.spacing,1", "cannot be steered"),
        ("1 d,type.tumor.death,1", "did you mean 'tumour'"),
        ("1 d,type.tumor.add,1", "did you mean 'tumour'"),
        ("1 d,type.tumour.kill,50", "from 0 to 1"),
        ("1 d,type.tumour.division_diameter,big", "above 0"),
        ("1 um,field.d.fill,1", "not a time"),
        ("1 d,field.d.add,1,1 s", "time.step"),
        ("1 d,field.d.add,1,1 h,1 h", "before its time"),
        ("1 d,field.d.add,1,,2 d", "no 'every'"),
    ],
)
def test_a_bad_schedule_is_refused_before_the_run(run, save, row, words):
    result = follow(run, save, [row], 1, {**DRUG, "type.tumour.count": 1}, code=2)
    assert "plan.csv, line 2" in result.err and words in result.err and not result.folder.exists()


def test_a_schedules_heading_may_have_the_unit(run, save):
    result = follow(run, save, ["0,1;field.d.fill;2,5"], 7, DRUG, header="Time (h);Name;Value")
    assert result.series("total_d")[-2:] == pytest.approx([0, 2.5 * AREA])


def test_print_config_marks_what_can_be_scheduled(run):
    lines = run("--print-config", keys=DRUG).out.splitlines()
    marked = {b.split()[0] for a, b in zip(lines, lines[1:], strict=False) if "scheduled)" in a}
    assert {"diffusion", "decay", "necrosis", "fixed"} <= marked and not {
        "spacing",
        "every",
    } & marked


def test_the_lineage_agrees_with_the_series(run):
    keys = {**STILL, **FLAT, "type.a.count": 300, "type.a.division": 0.02, "type.a.death": 0.01}
    keys |= {"type.a.necrosis": 0.005, "type.a.dead_duration": 4, "output.lineage": "yes"}
    result = run("--steps", 60, keys=keys)
    rows = result.rows("lineage.csv")
    born = np.array([float(row["born"]) for row in rows])
    ended = np.array([float(row["ended"] or "inf") for row in rows])
    assert [int(row["id"]) for row in rows] == list(range(len(rows)))
    alive = [((born <= time) & (time < ended)).sum() for time in range(61)]
    assert alive == result.series("live_a").tolist()
    mothers = np.array([int(row["mother"]) for row in rows])
    assert (mothers[:300] == -1).all() and (born[mothers[300:]] < born[300:]).all()
    fates = [row["fate"] for row in rows]
    assert 1.4 < fates.count("apoptosis") / fates.count("necrosis") < 2.8 and "died" not in fates


def test_series_every_keeps_rows_of_the_whole_series(run):
    keys = {**STILL, **FLAT, "type.a.count": 99, "type.a.division": 0.05}
    whole = run("--steps", 23, keys=keys).rows("series.csv")
    thin = run("--steps", 23, keys={**keys, "output.series_every": 10}).rows("series.csv")
    assert thin == [whole[step] for step in (0, 10, 20, 23)]


@pytest.mark.parametrize(
    ("backend", "ranks"),
    [
        ("cpu", 0),
        pytest.param("opencl", 0, marks=BACKENDS[1].marks),
        pytest.param("cpu", 3, marks=needs_mpi),
    ],
)
def test_all_of_it_gives_the_same_bytes_anywhere_and_through_a_checkpoint(
    run, save, tmp_path, backend, ranks
):
    np.save(tmp_path / "mask.npy", two_rooms())
    np.save(tmp_path / "held.npy", np.eye(10))
    rows = [
        "3,field.d.add,2,4",
        "5,type.a.kill,0.2,6",
        "7,type.v.add,3,5,20",
        "9,type.a.necrosis,0.02",
    ]
    rows += ["11,field.d.diffusion,90", "16,field.d.boundary,fixed:1", "18,type.v.fixed,no"]
    plan = save("\n".join(["time,name,value,every,until", *rows]), "plan.csv")
    keys = {
        **FLAT,
        **WANDERING,
        "space.shape": "mask.npy",
        "steering.file": plan,
        "type.a.count": 200,
    }
    keys |= {"mechanics.mass": 9, "mechanics.substeps": 3, "type.a.division": 0.03}
    keys |= {"field.d.diffusion": 30, "field.d.spacing": 10, "type.a.uptake.d": 1}
    keys |= {"field.d.hold": 3, "field.d.hold_mask": "held.npy", "type.a.dead_duration": 4}
    keys |= {
        "type.v.fixed": "yes",
        "type.v.hold.d": 9,
        "output.lineage": "yes",
        "output.series_every": 4,
    }
    whole = run("--steps", 26, "--threads", 1, keys=keys)
    part = run("--steps", 11, "--checkpoint-every", 5, keys=keys, backend=backend, ranks=ranks)
    for name in ("mask.npy", "held.npy", "plan.csv"):
        (tmp_path / name).unlink()
    ended = run("--resume", part.folder, "--steps", 26, backend=backend, ranks=ranks)
    assert ended.outputs() == whole.outputs() and len(whole.outputs()) == 5


def test_a_plot_keeps_a_burst(run, save):
    keys = {**STILL, **FLAT, "type.a.count": 5}
    rows = ["7001,type.a.add,995", "7002,type.a.kill,1"]
    result = follow(run, save, rows, 20000, keys, report=True)
    page = (result.folder / "report.html").read_text()
    assert ">1000</text>" in page.split(">live_a<")[1].split("</svg>")[0]
    assert page.count("<img") == 7


@pytest.mark.parametrize(("doses", "is_log"), [("0,0.1,1,10", True), ("lin:0:9:4", False)])
def test_a_sweep_plots_dose_against_response(tmp_path, doses, is_log):
    command = [BUILD / "bin/morula", "sweep", "tissue", "--vary", f"field.drug.dose={doses}"]
    command += ["--seeds", "2", "--out", tmp_path, "--", "--config", ROOT / "examples/dish.ini"]
    command += ["--backend", "cpu", "--until", "2.5 d", "--set", "output.series_every=50"]
    subprocess.run([*command, "--set", "type.tumour.count=20"], capture_output=True, check=True)
    plot = (tmp_path / "plots/live_tumour.by.field.drug.dose.svg").read_text()
    dots = [dot.split("'") for dot in plot.split("<circle")[1:]]
    x, y = (np.array([float(dot[k]) for dot in dots]) for k in (1, 3))
    assert ("log scale" in plot) == is_log and len(dots) == 4 and y[0] < y[2] < y[3] + 9
    assert x[2] - x[1] == pytest.approx(x[3] - x[2], abs=0.2)


BATH = {
    **box(200, 100),
    "space.dimensions": 2,
    "field.c.diffusion": 500,
    "field.c.spacing": 10,
    "field.c.permeability": 4,
    "field.c.bath": 3,
}


@pytest.mark.parametrize("step", [50, 1000])
def test_a_bath_and_a_fixed_face_give_a_straight_line(run, step):
    faces = {"field.c.boundary": "no-flux,fixed:0,periodic,periodic", "time.step": step}
    values = run("--until", 2000, keys=BATH | faces).field("c")[0]
    flux = 3 / (1 / 4 + 200 / 500)  # through two resistances in a row
    assert np.allclose(values, flux * (200 - np.arange(5, 200, 10)) / 500, rtol=2e-3)


@pytest.mark.parametrize("step", [0.5, 8])
def test_a_bath_fills_a_well_mixed_box_exponentially(run, step):
    keys = BATH | {"field.c.diffusion": 1e6, "time.step": step}
    rate = 4 * 2 * (200 + 100) / (200 * 100)
    assert np.allclose(run("--until", 8, keys=keys).field("c"), 3 * -np.expm1(-8 * rate), rtol=2e-3)


def test_a_bath_follows_the_faces_when_a_schedule_changes_them(run, save):
    plan = save('time,name,value\n50,field.c.boundary,"no-flux,fixed:0,no-flux,no-flux"\n', "p.csv")
    keys = BATH | {"time.step": 50}
    before = keys | {"field.c.boundary": "fixed:0,no-flux,no-flux,no-flux"}
    after = keys | {"field.c.boundary": "no-flux,fixed:0,no-flux,no-flux"}
    changed = run("--until", 2000, "--replay", plan, keys=before).field("c")
    assert np.allclose(changed, run("--until", 2000, keys=after).field("c"), rtol=1e-3)


def test_a_bath_can_be_changed_on_schedule(run, save):
    plan = save("time,name,value\n100,field.c.bath,0.5\n", "plan.csv")
    result = run("--until", 400, "--replay", plan, keys=BATH | {"time.step": 20})
    assert result.series("total_c")[5] > 5 * result.series("total_c")[-1]
    assert np.allclose(result.field("c"), 0.5, rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (BATH | {"field.c.boundary": "fixed:1"}, "acts on no-flux faces"),
        (BATH | {"field.c.deposit": "end"}, "needs field.c.deposit = during"),
        ({k: v for k, v in BATH.items() if "perm" not in k}, "set field.c.permeability"),
    ],
)
def test_a_bath_that_cannot_act_is_refused(run, keys, message):
    assert message in run("--steps", 1, keys=keys, code=2).err
