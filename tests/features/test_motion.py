"""Crawling, substeps and walls, against closed forms at long and short steps."""

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, needs_mpi

FLAT = {"space.dimensions": 2}
FREE = {**FLAT, "mechanics.enabled": "no"}
VELOCITY = {"mechanics.crawling": "velocity"}
PUSH = {"space.walls": "push"}
AUTO = {"mechanics.substeps": "auto"}
SOUND = {**VELOCITY, **AUTO, "mechanics.law": "quadratic", "mechanics.tolerance": 0.02}
SPRING = {
    **{"mechanics.attraction": 0, "mechanics.margin": 0, "mechanics.mass": 1},
    **{"mechanics.cutoff": "contact", **AUTO},
}


def typed(name, **leaves):
    return {f"type.{name}.{leaf.replace('__', '.')}": value for leaf, value in leaves.items()}


@pytest.fixture
def live(run):
    def start(minutes, step, keys, *flags, **options):
        times = {"run.until": minutes, "time.step": step, "output.series_every": 1000}
        return run("--threads", 1, *flags, keys=times | keys, **options)

    return start


def notices(result):
    return " ".join(result.record()["notices"])


def squares(result):
    return (result.positions() ** 2).sum(axis=1)


def assert_mean(values, mean):
    assert abs(values.mean() - mean) < 4 * values.std() / len(values) ** 0.5


def spread(speed, persistence, time):
    return 2 * speed**2 * persistence * (time + persistence * np.expm1(-time / persistence))


@pytest.mark.parametrize("step", [6, 30])
@pytest.mark.parametrize("way", [{}, VELOCITY])
def test_cells_that_rest_now_and_then_spread_alike_at_any_step(live, step, way):
    """Half of them crawl, and a direction lasts until a turn or a rest."""
    keys = typed("go", count=5000, speed=1, persistence=10, transform__rest=0.05)
    keys |= typed("rest", count=5000, transform__go=0.05) | FREE | box(1e-6, 1e-6) | way
    assert_mean(squares(live(120, step, keys)), spread(1, 1 / (0.1 + 0.05), 120) / 2)


@pytest.mark.parametrize("way", [{}, VELOCITY])
def test_both_daughters_of_a_still_cell_crawl_from_their_birth(live, way):
    """A cell divides after 10 minutes, within the only step."""
    keys = typed("still", count=500, growth=np.pi / 60 * (12**3 - 10**3), division_diameter=12)
    keys |= typed("still", divides_into="go") | typed("go", speed=2, direction="0,1")
    ends = live(30, 30, keys | FREE | box(1e-6, 1e-6) | way).column("y")
    assert len(ends) == 1000 and abs(ends - 40).max() < 6
    assert_mean(ends, 40)


@pytest.mark.parametrize("forces", ["no", "yes"])
def test_each_type_walks_with_its_own_speed_and_direction(live, forces):
    """The time as the first type is exponential, and ends at minute 30 at the latest."""
    keys = typed("a", count=2000, speed=1, direction="1,0", transform__b=0.05, diameter=1e-3)
    keys |= typed("b", speed=3, direction="0,1") | FLAT | box(1e5, 1e5) | VELOCITY
    keys |= {"mechanics.enabled": forces, "mechanics.substeps": 3}
    moves = live(30, 30, keys).positions() - live(0, 30, keys).positions()
    assert moves[:, 0] + moves[:, 1] / 3 == pytest.approx(30)
    assert_mean(moves[:, 0], -np.expm1(-1.5) / 0.05)


@pytest.mark.parametrize(("step", "persistence"), [(4, 5), (30, 5), (30, 0.1)])
def test_a_walk_within_the_substeps_has_its_spread(live, step, persistence):
    keys = typed("a", count=3000, speed=2, persistence=persistence) | box(1e5, 1e5, 1e5)
    keys |= VELOCITY | {"mechanics.substeps": 3}
    start, end = (live(minutes, step, keys).positions() for minutes in (0, 60))
    assert_mean(((end - start) ** 2).sum(axis=1), spread(2, persistence, 60))
    finer = live(60, step, keys | {"mechanics.substeps": 7})
    assert finer.positions() == pytest.approx(end, abs=1e-6)


@pytest.mark.parametrize("way", [{}, VELOCITY])
@pytest.mark.parametrize("step", [1, 30])
def test_a_direction_is_mixed_with_a_random_one_by_the_bias(live, way, step):
    """At a bias of a half, the heading bisects the two directions, so its mean is 2 / pi."""
    keys = typed("a", count=3000, speed=1, persistence=0.2, bias=0.5, direction="0,-7")
    result = live(30, step, keys | FREE | box(1e-6, 1e-6) | way)
    assert result.column("y").mean() == pytest.approx(-60 / np.pi, rel=0.005)
    assert notices(result) == ""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (typed("cell", direction="1,0"), "type.cell.direction has no effect"),
        (typed("cell", direction="0,0,1", speed=1, persistence=1), "it is along z"),
        ({"mechanics.tolerance": 0.1}, "mechanics.tolerance has no effect"),
        (PUSH, "space.walls has no effect"),
    ],
)
def test_a_key_that_cannot_act_draws_a_notice(live, keys, words):
    assert words in notices(live(1, 1, keys | FLAT | box(9, 9) | typed("cell", count=1)))


@pytest.fixture
def ring(save):
    """36 crawlers within a closed ring of fixed cells."""
    angles = np.arange(79) * 2 * np.pi / 79
    rows = [f"{100 * np.cos(angle)},{100 * np.sin(angle)},wall" for angle in angles]
    rows += [f"{20 * (k % 6) - 50},{20 * (k // 6) - 50},T" for k in range(36)]
    keys = typed("T", speed=2, persistence=10) | typed("wall", fixed="true") | FLAT
    return keys | {"input.agents": save("\n".join(["x,y,type", *rows]))}


def escaped(result):
    return (squares(result) > 100.1**2).sum()


@pytest.mark.parametrize("step", [0.1, 30])
def test_a_ring_holds_crawlers(live, ring, step):
    """At the default repulsion, two crawlers that push in line can force their way out."""
    result = live(300, step, ring | SOUND | typed("T", repulsion=20) | typed("wall", repulsion=20))
    assert escaped(result) == 0 and notices(result) == ""
    assert (squares(result) > 80**2).sum() > 79 + 5


@pytest.mark.parametrize("step", [0.1, 6, 30])
def test_a_ring_holds_crawlers_in_edition_2(live, ring, step):
    result = live(600, step, ring | {"edition": 2})
    assert escaped(result) == 0 and notices(result) == ""


@pytest.mark.parametrize("step", [0.5, 30])
def test_crawlers_that_turn_when_blocked_force_no_gap(live, ring, step):
    keys = ring | SOUND | typed("T", persistence=1000)
    assert escaped(live(600, step, keys)) > 1
    assert escaped(live(600, step, keys | {"mechanics.blocked": "turn"})) == 0


@pytest.mark.parametrize(
    ("step", "mass", "words", "mend"),
    [(6, 1, "time.step", VELOCITY), (1, 20, "type.T.speed", {"mechanics.mass": 1})],
)
def test_crawlers_that_leave_the_ring_draw_a_notice(live, ring, step, mass, words, mend):
    keys = ring | AUTO | {"mechanics.mass": mass, "mechanics.cutoff": "contact"}
    spoilt, mended = live(300, step, keys), live(300, step, keys | mend)
    assert escaped(spoilt) > 5 and words in notices(spoilt)
    assert escaped(mended) == 0 and notices(mended) == ""


@pytest.mark.parametrize("step", [0.5, 6, 12, 30])
@pytest.mark.parametrize("tolerance", [0.02, 0.002])
def test_daughters_part_within_the_tolerance(live, save, step, tolerance):
    """The spring of Mathias et al. (2020) closes 99% of a diameter in an hour."""
    rate = np.log(70) / 60
    keys = SPRING | {"mechanics.repulsion": rate / 2, "mechanics.tolerance": tolerance}
    keys |= {"input.agents": save("x,y,z\n0,0,0\n3,0,0\n")}
    minutes = max(step, 12)
    gap = np.ptp(live(minutes, step, keys).column("x"))
    assert gap == pytest.approx(10 - 7 * np.exp(-rate * minutes), abs=7 * tolerance)


@pytest.mark.parametrize("step", [0.1, 1, 10])
def test_permedcoes_cells_push_each_other_to_rest(run, step):
    config = ("--config", ROOT / "examples/benchmarks/permedcoe_pushing.ini")
    result = run(*config, keys={"time.step": step})
    assert result.column("x") == pytest.approx([-4, 4]) and notices(result) == ""
    early = run(*config, "--until", 1.1)
    assert np.ptp(early.column("x")) == pytest.approx(8 + 2 / np.e, abs=0.04)


def test_permedcoes_cell_stops_with_its_push(run):
    result = run("--config", ROOT / "examples/benchmarks/permedcoe_friction.ini")
    assert result.positions()[0] == pytest.approx([1, 0, 0]) and notices(result) == ""


CHANNEL = {**FREE, **box(100, 100), "space.boundary": "closed,periodic"}
WALKERS = typed("cell", count=4000, speed=5, persistence=2)


@pytest.mark.parametrize("step", [1, 30])
@pytest.mark.parametrize("shape", ["box", "ball", "mask"])
def test_walkers_that_are_reflected_stay_evenly_spread(live, tmp_path, step, shape):
    np.save(tmp_path / "mask.npy", np.pad(np.ones((10, 10)), 5))
    room, share = {
        "box": (CHANNEL, 0.1),
        "ball": (FREE | box(100, 100) | {"space.shape": "ball"}, 1 - 0.9**2),
        "mask": (FREE | {"space.min": "-50,-50", "space.max": "150,150"}, 0.1),
    }[shape]
    room = room | ({"space.shape": "mask.npy"} if shape == "mask" else {})
    result = live(60, step, room | WALKERS | PUSH)
    x, y, _ = (result.positions() - 50).T
    assert_mean((np.hypot(x, y) if shape == "ball" else abs(x)) > 45, share)
    assert notices(result) == ""


def test_walkers_that_pile_on_a_wall_draw_a_notice(live):
    assert "space.walls = push" in notices(live(60, 30, CHANNEL | WALKERS))
    assert notices(live(5, 0.5, CHANNEL | WALKERS)) == ""


@pytest.mark.parametrize("step", [0.1, 30])
@pytest.mark.parametrize(("shape", "wall"), [("box", 100), ("ball", 100), ("mask.npy", 75)])
def test_a_wall_pushes_as_a_cells_mirror_image(live, save, tmp_path, step, shape, wall):
    """A spring of 2 /min stops a speed of 3 um/min at an overlap of 1.5 um."""
    np.save(tmp_path / "mask.npy", np.pad(np.ones((10, 10)), 5))
    keys = FLAT | box(100, 100) | {"space.boundary": "closed", "space.shape": shape}
    keys |= typed("cell", speed=3, direction="1,0") | {"input.agents": save("x,y\n50,50\n")}
    result = live(30, step, keys | SPRING | VELOCITY | PUSH)
    assert result.positions()[0] == pytest.approx([wall - 8.5 / 2, 50, 0])


@pytest.mark.parametrize("step", [2, 30])
def test_a_wall_that_pushes_traps_no_cells(live, save, step):
    """A tissue grows on a face that is 8 cells wide, and pushes itself away from it."""
    rows = [f"{10 * (k % 8) + k // 8 % 2 * 5},{1 + 8.7 * (k // 8)}" for k in range(16)]
    keys = FLAT | box(80, 2000) | {"space.boundary": "periodic,closed"} | SOUND
    keys |= {"input.agents": save("\n".join(["x,y", *rows]))}
    keys |= typed("cell", growth=4, division_diameter=12)
    trapped, pushed = live(540, step, keys), live(540, step, keys | PUSH)
    assert (trapped.column("y") < 0.5).sum() > 15 and "space.walls = push" in notices(trapped)
    assert pushed.column("y").min() > 0.5 and notices(pushed) == ""


@pytest.fixture
def hunt(save):
    rules = save("target,contact with T,increases,apoptosis,100,0.5,8,0\n", "rules.csv")
    keys = FREE | box(2000, 2000) | {"space.boundary": "periodic", "rules.file": rules}
    return keys | typed("T", count=100, speed=10, persistence=1e9) | typed("target", count=4000)


@pytest.mark.parametrize("step", [0.5, 6, 30])
def test_fast_killers_meet_all_on_their_way(live, hunt, step):
    """Each sweeps a strip that is 26 um wide and 600 long."""
    result = live(60, step, hunt | {"time.substeps": "auto"})
    spared = np.exp(-100 * (26 * 600 + np.pi * 13**2) / 2000**2)
    assert result.series("live_target")[-1] == pytest.approx(4000 * spared, abs=130)
    assert notices(result) == ""


def test_killers_that_skip_targets_draw_a_notice(live, hunt):
    assert "time.substeps = auto" in notices(live(12, 6, hunt))


BUSY = {
    **FLAT,
    **box(160, 160),
    **SOUND,
    **PUSH,
    "space.boundary": "closed",
    "space.depth": 10,
    "output.lineage": "yes",
    **{"field.c.diffusion": 100, "field.c.spacing": 20, "field.c.initial": 1},
    **typed("a", count=100, division=0.01, death=0.01, dead_duration=7, uptake__c=0.5),
    **typed("a", transform__b=0.02),
    **typed("b", count=30, speed=2, persistence=3, taxis__c=0.3, attack__a=0.1, transform__a=0.02),
}
CUT = BUSY | {"time.substeps": "auto"}


def test_substeps_of_time_give_the_bytes_of_a_shorter_step(live):
    cut, short = live(24, 6, BUSY | {"time.substeps": 3}), live(24, 2, BUSY)
    for name in ("lineage.csv", "c.npy"):
        assert cut.outputs()[name] == short.outputs()[name]
    assert cut.column("dead").any()  # That column counts each run's whole steps.
    assert cut.rows() == [row | {"dead": str((int(row["dead"]) + 2) // 3)} for row in short.rows()]
    assert cut.series("step")[-1] == 4 and cut.series("time")[-1] == 24


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_same_bytes_on_any_threads_and_through_a_checkpoint(live, run, backend):
    whole = live(24, 6, CUT, backend=backend)
    first = live(12, 6, CUT, "--checkpoint-every", 2, "--threads", 2, backend=backend)
    resumed = run("--resume", first.folder, "--until", 24, backend=backend)
    for name in ("agents.csv", "lineage.csv", "c.npy"):
        assert resumed.outputs()[name] == whole.outputs()[name]
    assert whole.positions() == pytest.approx(live(24, 6, CUT).positions(), abs=1e-6)


@needs_mpi
def test_the_same_bytes_on_ranks(live):
    assert live(12, 6, CUT, ranks=2).outputs() == live(12, 6, CUT).outputs()
