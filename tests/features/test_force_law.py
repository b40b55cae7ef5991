"""The quadratic law, and affinities between types, against closed forms and all-pairs sums."""

import numpy as np
import pytest
from conftest import BACKENDS, box, needs_mpi

QUADRATIC = {"mechanics.law": "quadratic"}
AUTO = {**QUADRATIC, "mechanics.substeps": "auto"}
PAIR = "x,y,z,diameter,type\n0,0,0,10,a\n9,0,0,10,a\n"
UNLIKE = "x,y,z,diameter,type\n0,0,0,8,a\n9,0,0,14,b\n"

SIDE = 110
ADHESION, REPULSION = np.array([0.4, 1.5, 0.9, 0.4]), np.array([10, 6, 25, 10])
AFFINITY = np.array([[2, 0.1, 1, 1], [0.4, 1, 0, 1], [1, 1, 1, 1], [1, 1, 1, 1]])
TYPES = {
    **{f"type.{name}.adhesion": ADHESION[k] for k, name in enumerate("abc")},
    **{f"type.{name}.repulsion": REPULSION[k] for k, name in enumerate("abc")},
    **{"type.a.affinity.a": 2, "type.a.affinity.b": 0.1},
    **{"type.b.affinity.a": 0.4, "type.b.affinity.c": 0},
}
PERIODIC = {**box(SIDE, SIDE, SIDE), "space.boundary": "periodic"}


def gap(result):
    return np.ptp(result.column("x"))


def resting_gap(touch, adhesion, repulsion):
    root = np.sqrt(adhesion / repulsion)
    return touch * (1 - root) / (1 - root / 1.25)


def crowd():
    """Cells of four types and many sizes. One is large enough to be an outlier."""
    random = np.random.default_rng(1)
    at = random.uniform(0, [SIDE, SIDE, 30], (400, 3))
    sizes, types = random.uniform(7, 13, 400), random.integers(0, 4, 400)
    sizes[9] = 40
    rows = [
        f"{x:.17g},{y:.17g},{z:.17g},{size:.17g},{'abcd'[kind]}\n"
        for (x, y, z), size, kind in zip(at, sizes, types, strict=True)
    ]
    return at, sizes, types, "x,y,z,diameter,type\n" + "".join(rows)


def nearest(offsets):
    return offsets - SIDE * np.round(offsets / SIDE)


def velocities(law, at, sizes, types):
    offsets = nearest(at[:, None] - at[None])
    distance = np.linalg.norm(offsets, axis=2) + 1e9 * np.eye(len(at))
    affinity = AFFINITY[np.ix_(types, types)]
    adhesion = np.sqrt(np.outer(ADHESION[types], ADHESION[types]) * affinity * affinity.T)
    repulsion = np.sqrt(np.outer(REPULSION[types], REPULSION[types]))
    radii = sizes / 2 + (0 if law == "quadratic" else 1.5)
    touch = radii[:, None] + radii[None]
    if law == "quadratic":
        speed = repulsion * np.maximum(1 - distance / touch, 0) ** 2
        speed -= adhesion * np.maximum(1 - distance / (1.25 * touch), 0) ** 2
    else:
        overlap = np.maximum(touch - distance, 0)
        speed = 2 * repulsion / 10 * overlap
        speed -= adhesion / 0.4 * np.sqrt(np.outer(radii, radii) / touch * overlap)
    return (offsets * (speed / distance)[..., None]).sum(axis=1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("law", "typed"), [("quadratic", False), ("quadratic", True), ("biodynamo", True)]
)
def test_velocities_are_the_sums_over_all_pairs(run, save, law, typed, backend):
    at, sizes, types, table = crowd()
    keys = {**PERIODIC, "mechanics.law": law, "time.step": 0.001, **(TYPES if typed else {})}
    keys |= {"mechanics.mass": 1, "mechanics.cutoff": "contact"}
    result = run("--agents", save(table), "--steps", 1, keys=keys, backend=backend)
    expected = velocities(law, at, sizes, types if typed else np.full(len(at), 3))
    np.testing.assert_allclose(nearest(result.positions() - at) / 0.001, expected, atol=1e-8)


@pytest.mark.parametrize("step", [0.1, 6, 30])
@pytest.mark.parametrize("adhesion", [0.4, 1.6, 5])
def test_a_pair_rests_where_the_potentials_balance(run, save, adhesion, step):
    keys = {**AUTO, "time.step": step, "type.a.adhesion": adhesion}
    result = run("--agents", save(PAIR), "--until", 300, keys=keys)
    assert gap(result) == pytest.approx(resting_gap(10, adhesion, 10), abs=1e-6)
    assert result.record()["notices"] == []


def test_repulsion_alone_parts_a_pair_as_one_over_time(run, save):
    """The relative overlap s obeys ds/dt = -2 R s^2 / touch. The error is of first order."""
    keys = {**QUADRATIC, "type.a.adhesion": 0, "type.a.repulsion": 4}
    exact = 10 * (1 - 1 / (1 / 0.1 + 2 * 4 * 10 / 10))
    errors = [
        gap(run("--agents", save(PAIR), "--until", 10, keys=keys | {"time.step": step})) - exact
        for step in (0.1, 0.05)
    ]
    assert abs(errors[0]) < 2e-3 and errors[0] / errors[1] == pytest.approx(2, abs=0.05)


def test_a_scheduled_affinity_wakes_a_resting_pair(run, save):
    keys = {**AUTO, "time.step": 1, "mechanics.adherence": 1e-7, "type.b.affinity.a": 0.25}
    keys["steering.file"] = save("time,name,value\n1000,type.a.affinity.b,9\n", "schedule.csv")
    for until, affinity in ((999, 0.5), (2000, 1.5)):
        result = run("--agents", save(UNLIKE), "--until", until, keys=keys)
        assert gap(result) == pytest.approx(resting_gap(11, 0.4 * affinity, 10), abs=1e-4)


def test_auto_keeps_a_heap_from_jittering(run, save):
    """The last moves are tiny only if no mode is unstable, which one substep shows by failing."""
    table = save(crowd()[3])
    keys = {**PERIODIC, **TYPES, **QUADRATIC, "time.step": 30}

    def last_move(substeps):
        more = keys | {"mechanics.substeps": substeps}
        runs = [run("--agents", table, "--steps", steps, keys=more) for steps in (19, 20)]
        moves = nearest(runs[1].positions() - runs[0].positions())
        return np.median(np.linalg.norm(moves, axis=1)), runs[1].err

    (calm, quiet), (wild, warned) = last_move("auto"), last_move(1)
    assert calm < 0.2 and "unstable" not in quiet
    assert wild > 1 and "mechanics is unstable" in warned


GROWING = {**PERIODIC, **TYPES, **AUTO, "time.step": 2, "type.a.division": 0.02}
GROWING |= {"type.b.transform.c": 0.02}


@pytest.mark.parametrize("ranks", [0, pytest.param(3, marks=needs_mpi)])
def test_threads_ranks_and_a_restart_keep_the_bytes(run, save, ranks):
    table = save(crowd()[3])
    whole = run("--agents", table, "--steps", 6, "--threads", 1, keys=GROWING)
    flags = ("--agents", table, "--steps", 3, "--checkpoint-every", 3, "--threads", 2)
    first = run(*flags, keys=GROWING, ranks=ranks)
    again = run("--resume", first.folder, "--steps", 6, ranks=ranks)
    assert again.outputs()["agents.csv"] == whole.outputs()["agents.csv"]


def crowd_of_one_size():
    at, _, types, _ = crowd()
    rows = [f"{x},{y},{z},9,{'abcd'[kind]}\n" for (x, y, z), kind in zip(at, types, strict=True)]
    return "x,y,z,diameter,type\n" + "".join(rows)


def test_kept_pairs_and_sleeping_keep_the_bytes(run, save):
    flags = ("--agents", save(crowd_of_one_size()), "--steps", 200)
    keys = {**TYPES, **QUADRATIC, "time.step": 0.2, "mechanics.adherence": 0.3}
    off = {"mechanics.keep_pairs": "no", "mechanics.skip_static": "no"}
    plain = run(*flags, keys=keys | off)
    kept = run(*flags, keys=keys | {"mechanics.skip_static": "no"})
    slept = run(*flags, keys=keys | {"mechanics.keep_pairs": "no"})
    assert kept.record()["work"]["searches_saved"] > 0
    assert slept.record()["work"]["still_agent_steps"] > 0
    assert plain.outputs() == kept.outputs() == slept.outputs()


@pytest.mark.parametrize("precision", ["float", "double"])
def test_pairs_that_are_kept_through_births_and_deaths_keep_the_bytes(run, save, precision):
    flags = ("--agents", save(crowd_of_one_size()), "--steps", 80, "--precision", precision)
    keys = {**TYPES, **QUADRATIC, "time.step": 0.01, "mechanics.skip_static": "no"}
    keys |= {"type.a.division": 0.5, "type.b.death": 1, "type.c.transform.a": 1}
    kept = run(*flags, keys=keys)
    assert kept.record()["work"]["strays"] > 50
    assert kept.outputs() == run(*flags, keys=keys | {"mechanics.keep_pairs": "no"}).outputs()


RELEASED = {"mechanics.mass": 5, "mechanics.cutoff": "contact", "mechanics.substeps": "auto"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({**RELEASED, "type.a.adhesion": 1.6}, "type.NAME.adhesion below 0.12 times"),
        ({**RELEASED, "type.a.repulsion": 2}, "mechanics.law = quadratic"),
        ({**RELEASED, "type.a.affinity.a": 4}, "times its affinity"),
        ({**RELEASED, "mechanics.attraction": 4}, "mechanics.attraction below 2.9"),
        ({**AUTO, "type.a.adhesion": 9}, "adhesion overcomes repulsion in 2 cells"),
    ],
)
def test_cells_that_merge_draw_a_notice(run, save, keys, words):
    result = run("--agents", save(PAIR), "--until", 300, keys=keys | {"time.step": 1})
    (notice,) = result.record()["notices"]
    assert gap(result) < 6 and words in notice


def test_cells_that_only_stick_draw_none(run, save):
    keys = {**RELEASED, "time.step": 1, "type.a.adhesion": 0.8}
    result = run("--agents", save(PAIR), "--until", 300, keys=keys)
    assert gap(result) == pytest.approx(9.75) and result.record()["notices"] == []


@pytest.mark.parametrize(
    ("key", "value", "more"),
    [
        ("mechanics.mass", 20, {}),
        ("mechanics.density", 2, {}),
        ("mechanics.margin", 9, {}),
        ("mechanics.cutoff", 5, {}),
        ("mechanics.repulsion", 7, {}),
        ("mechanics.attraction", 7, {}),
        ("type.a.affinity.b", 3, {"type.b.adhesion": 0}),
        ("type.a.affinity.c", 3, {"type.a.adhesion": 1, "type.c.count": 0}),
    ],
)
def test_a_key_without_effect_says_so(run, save, key, value, more):
    flags = ("--agents", save(UNLIKE), "--steps", 20)
    result = run(*flags, keys=QUADRATIC | more | {key: value})
    assert f"{key} has no effect" in result.err
    assert result.rows() == run(*flags, keys=QUADRATIC | more).rows()


def test_a_model_keeps_its_own_law(run):
    result = run("--steps", 3, model="sorting", keys=QUADRATIC)
    assert "mechanics.law has no effect" in result.err
    assert result.outputs() == run("--steps", 3, model="sorting").outputs()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type.a.affinity.bb": 2}, "no cell and no key has the type 'bb'"),
        ({"type.a.affinity.b": -1}, "type.a.affinity.b"),
        ({f"type.t{k}.affinity.t{k}": 2 for k in range(256)}, "up to 255 types"),
    ],
)
def test_a_bad_affinity_is_refused(run, save, keys, words):
    assert words in run("--agents", save(UNLIKE), keys=keys, code=2).err
