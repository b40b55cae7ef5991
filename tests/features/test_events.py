"""The events of tissue against their closed forms in continuous time, at short and long steps."""

import math

import numpy as np
import pytest
from conftest import box, needs_mpi, slow
from scipy.linalg import expm

STEPS = [0.5, 6]


@pytest.fixture
def live(run, save):
    def start(minutes, step, keys, cells=None, rules=None, **options):
        keys = {**box(1000, 1000, 1000), "mechanics.enabled": "no", "time.step": step, **keys}
        keys |= {"input.agents": save(cells)} if cells else {}
        keys |= {"rules.file": save(rules, "rules.csv")} if rules else {}
        return run("--steps", round(minutes / step), keys=keys, **options)

    return start


def typed(name, **leaves):
    return {f"type.{name}.{leaf.replace('__', '.')}": value for leaf, value in leaves.items()}


def groups(*types, count=4000):
    """Groups far apart, in which the first cell touches each of the others, and they only it."""
    around = [(0, 0, 0), (10, 0, 0), (-10, 0, 0), (0, 10, 0), (0, -10, 0)]
    rows = [
        f"{group % 20 * 50 + 20 + x},{group // 20 % 20 * 50 + 20 + y},"
        f"{group // 400 * 20 + z},{name}"
        for group in range(count)
        for name, (x, y, z) in zip(types, around, strict=False)
    ]
    return "\n".join(["x,y,z,type", *rows])


def of_type(result, name, column):
    return np.array([float(row[column]) for row in result.rows() if row["type"] == name])


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * np.std(values) / math.sqrt(len(values)) + 1e-9


def assert_share(count, total, share):
    assert abs(count - total * share) <= 4 * math.sqrt(total * share * (1 - share)) + 1e-9


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    ("birth", "death"), [(0.033, 0), (0.033, 0.033), (0.033, 0.1), (0.15, 0.14)]
)
def test_births_and_deaths_give_the_exponential(live, step, birth, death):
    result = live(
        30, step, typed("a", count=50000, division=birth, death=death) | {"output.agents": "no"}
    )
    net = birth - death
    cell_time = math.expm1(30 * net) / net if net else 30
    spread = math.sqrt(50000 * (birth + death) * math.exp(30 * net) * cell_time)
    agents, births = result.series("agents"), result.series("births")
    assert agents[-1] == pytest.approx(50000 * math.exp(30 * net), abs=4 * spread)
    assert births.sum() == pytest.approx(50000 * birth * cell_time, rel=0.03)
    assert (np.diff(agents) == (births - result.series("deaths"))[1:]).all()


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("speed", [1, 1e4])
def test_the_two_deaths_share_by_their_rates(live, step, speed):
    keys = typed("a", count=20000, death=0.3 * speed, necrosis=0.1 * speed, dead_duration=1000)
    assert_share(live(60, step, keys).column("necrotic").sum(), 20000, 0.25)


@pytest.mark.parametrize("step", STEPS)
def test_types_that_change_fast_follow_the_master_equation(live, step):
    keys = typed("a", count=30000, transform__b=5, death=0.1)
    keys |= typed("b", transform__a=2, transform__c=0.1, division=0.03) | typed("c", death=0.05)
    rates = np.array([[-5.1, 2, 0], [5, -2.07, 0], [0, 0.1, -0.05]])
    expected = expm(12 * rates) @ [30000, 0, 0]
    types = [row["type"] for row in live(12, step, keys).rows()]
    assert (np.abs([types.count(name) for name in "abc"] - expected) < 5 * expected**0.5).all()


@pytest.mark.parametrize("step", STEPS)
def test_cells_and_bodies_secrete_for_as_long_as_they_last(live, step):
    keys = typed("a", count=20000, death=0.5, dead_duration=8.2, secrete__alive=1)
    for name in ("alive", "debris"):
        keys |= {f"field.{name}.diffusion": 0, f"field.{name}.spacing": 500}
    result = live(60, step, keys, rules="a,dead,increases,debris secretion,1,1e-3,9,1\n")
    assert result.series("total_alive")[-1] == pytest.approx(20000 / 0.5, rel=0.03)
    assert result.series("total_debris")[-1] == pytest.approx(20000 * 8.2)
    assert_share(result.series("agents")[round(12 / step)], 20000, math.exp(-0.5 * (12 - 8.2)))


@pytest.mark.parametrize("step", [0.01, 1, 30])
def test_growth_is_linear_and_daughters_grow_from_their_birth(live, step):
    keys = typed("a", count=50, growth=10, division_diameter=12)
    result = live(60, step, keys)
    start, full = math.pi / 6 * 1000, math.pi / 6 * 12**3
    total = 50 * (full + 2 * 10 * (60 - (full - start) / 10))
    assert (math.pi / 6 * result.column("diameter") ** 3).sum() == pytest.approx(total, rel=1e-11)


def attacking_time(start, stop, death, minutes):
    """The mean time spent attacking by a pair that is parted at the rate `death`."""
    rates = np.array([[-start - death, stop, 0], [start, -stop - death, 0], [0, 1, 0]])
    return expm(minutes * rates)[2, 0]


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("rate", "duration"), [(0.1, 0.1), (0.05, 30), (20, 0.02), (1e9, 1)])
@pytest.mark.parametrize("mortal", ["", "killer", "target"])
def test_damage_is_the_time_spent_attacking(live, step, rate, duration, mortal):
    keys = typed("killer", attack__target=rate, attack_duration=duration, attack_damage=3)
    keys |= typed(mortal, death=0.4, dead_duration=99) if mortal else {}
    damage = of_type(live(12, step, keys, groups("killer", "target")), "target", "damage")
    expected = 3 * attacking_time(min(rate, 1e6), 1 / duration, 0.4 * bool(mortal), 12)
    assert abs(damage.mean() - expected) <= 4 * damage.std() / 4000**0.5 + 1e-4


@pytest.mark.parametrize("step", STEPS)
def test_an_attacker_shares_its_time_while_its_victims_mend(live, step):
    keys = typed("killer", attack__a=3, attack__b=1, attack_duration=0.25)
    keys |= typed("a", damage_repair=2) | typed("b", damage_repair=0.5, damage_rate=1)
    result = live(30, step, keys, groups("killer", "a", "b"))
    assert_mean(of_type(result, "a", "damage"), 0.375 / 2)
    assert_mean(of_type(result, "b", "damage"), (1 + 0.125) / 0.5)


@pytest.mark.parametrize("step", [0.01, 6])
def test_damage_from_a_table_mends(live, step):
    result = live(60, step, typed("cell", damage_repair=0.1), "x,y,z,damage\n0,0,0,100\n")
    assert result.column("damage") == pytest.approx(100 * math.exp(-6))


@pytest.mark.parametrize("step", STEPS)
def test_an_eater_takes_each_cell_at_its_rate(live, step):
    result = live(6, step, typed("m", phagocytose__a=0.2), groups("m", "a", "a", "a", "a"))
    assert_share(len(of_type(result, "a", "id")), 16000, math.exp(-1.2))
    assert (result.column("diameter") ** 3).sum() == pytest.approx(20000 * 1000)


@pytest.mark.parametrize("step", STEPS)
def test_eaters_compete_with_each_other_and_with_death(live, step):
    keys = typed("m", phagocytose__a=3) | typed("n", phagocytose__a=1) | typed("a", death=4)
    result = live(6, step, keys, groups("a", "m", "n"))
    for eater, share in (("m", 3 / 8), ("n", 1 / 8)):
        assert_share((of_type(result, eater, "diameter") > 11).sum(), 4000, share)


@pytest.mark.parametrize("step", STEPS)
def test_a_body_is_eaten_in_the_step_of_its_death_while_the_eater_lives(live, step):
    keys = typed("m", phagocytose__apoptotic=1, death=0.2) | typed("a", death=2, dead_duration=1e9)
    left = len(of_type(live(18, step, keys, groups("m", "a")), "a", "id"))
    assert_share(4000 - left, 4000, 2 / 2.2 * 1 / 1.2)


@pytest.mark.parametrize("step", STEPS)
def test_an_eater_that_is_eaten_stops_and_passes_on_its_meals(live, step):
    keys = typed("b", phagocytose__a=3, phagocytose__c=2) | typed("c", phagocytose__b=5)
    result = live(12, step, keys, groups("b", "a", "c"))
    assert (result.column("diameter") ** 3).sum() == pytest.approx(12000 * 1000)
    assert len(of_type(result, "b", "id")) + len(of_type(result, "c", "id")) == 4000
    assert_share(len(of_type(result, "c", "id")), 4000, 5 / 7)
    spared = (result.column("diameter") < 10.1).sum()
    assert_share(spared, 4000, 5 / 10)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("step", "persistence"), [(0.1, 1), (6, 1), (6, 20), (60, 5), (6, 0.01)])
def test_the_spread_of_a_persistent_walk(live, dimensions, step, persistence):
    keys = typed("a", count=20000, speed=2, persistence=persistence) | box(1e-9, 1e-9, 1e-9)
    result = live(60, step, keys | {"space.dimensions": dimensions})
    spread = 2 * 4 * persistence * (60 + persistence * math.expm1(-60 / persistence))
    places = result.positions()
    for axis in range(dimensions):
        assert_mean(places[:, axis] ** 2, spread / dimensions)
        assert_mean(places[:, axis], 0)
    assert "note" not in result.err and (dimensions == 3 or not places[:, 2].any())


@pytest.mark.parametrize(("step", "persistence"), [(0.5, 2), (6, 2), (6, 0.001)])
def test_a_biased_walk_drifts_at_its_mean_heading(live, tmp_path, step, persistence):
    np.save(tmp_path / "ramp.npy", np.broadcast_to(np.arange(4.0), (4, 4, 4)))
    keys = {
        "field.c.diffusion": 0,
        "field.c.spacing": 250,
        "field.c.initial": tmp_path / "ramp.npy",
    }
    keys |= typed("a", speed=1, taxis__c=0.25)
    rule = f"a,volume,increases,migration persistence time,{persistence},1e-9,9,0\n"
    result = live(60, step, keys, "x,y,z,type\n" + "500,500,500,a\n" * 8000, rule)
    assert result.column("x").mean() - 500 == pytest.approx(60 * 2 * 0.25 / (3 * 0.75), rel=0.03)


def test_a_rate_too_fast_for_the_step_divides_once_and_says_so(live):
    result = live(3, 1, typed("a", count=5, division=1e9))
    assert result.series("agents").tolist() == [5, 10, 20, 40]
    assert result.err.count("lower time.step to 5e-10") == 1


def test_endless_changes_of_type_are_cut_short_with_a_notice(live):
    result = live(1, 1, typed("a", count=2, transform__b=1e12) | typed("b", transform__a=1e12))
    assert "more events than a step can hold" in result.err


BUSY = {
    **box(160, 160, 240),
    "space.boundary": "periodic",
    "mechanics.enabled": "yes",
    "mechanics.mass": 20,
    "mechanics.substeps": "auto",
    "mechanics.max_step": 1,
    **typed("a", count=2500, growth=5, division=0.1, death=0.05, dead_duration=7, transform__b=0.2),
    **typed("a", damage_repair=0.3, speed=1, persistence=2, attack__b=1, attack_duration=2),
    **typed("b", phagocytose__a=0.02, phagocytose__b=0.02, phagocytose__apoptotic=0.1),
    **typed("b", transform__a=0.5, attack__a=0.1, adhesion=0.8),
}


@slow
def test_the_same_bytes_on_any_threads_and_after_a_restart(live, run):
    whole = live(18, 3, BUSY | {"run.threads": 1})
    half = live(9, 3, BUSY | {"run.threads": 5, "checkpoint.every": 3, "sort.every": 1})
    assert run("--resume", half.folder, "--steps", 6).outputs() == whole.outputs()
    assert whole.column("damage").any() and whole.record()["work"]["substeps"] > 6


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_bytes_and_notices_on_any_ranks(live, ranks):
    alone, shared = (live(9, 3, BUSY | {"run.threads": 1}, ranks=n) for n in (0, ranks))
    assert shared.outputs() == alone.outputs()
    assert shared.record()["notices"] == alone.record()["notices"] != []
