"""Cell cycles, divisions and columns of one's own, against closed forms at short and long steps."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, needs_mpi
from scipy import optimize, stats

STEPS = [1, 30]
NEWBORN = math.pi / 6 * 10**3


@pytest.fixture
def live(run, save):
    def start(minutes, step, keys, rules=None, cells=None, **options):
        keys = {"mechanics.enabled": "no", "time.step": step, "run.threads": 1, **keys}
        keys = box(*[1000] * keys.get("space.dimensions", 3)) | keys
        keys |= {"input.agents": save(cells)} if cells else {}
        keys |= {"rules.file": save(rules, "rules.csv")} if rules else {}
        return run("--steps", round(minutes / step), keys=keys, **options)

    return start


def typed(name="a", **leaves):
    return {f"type.{name}.{leaf.replace('__', '.')}": value for leaf, value in leaves.items()}


def cycle(name="a", **phases):
    """Each phase is given as its duration and its spread."""
    keys = typed(name, cycle=", ".join(phases))
    for phase, (duration, spread) in phases.items():
        keys[f"type.{name}.phase.{phase}.duration"] = duration
        keys[f"type.{name}.phase.{phase}.spread"] = spread
    return keys


def volumes(result):
    return math.pi / 6 * result.column("diameter") ** 3


def notices(result):
    return " ".join(result.record()["notices"])


def assert_share(count, total, share):
    assert abs(count - total * share) <= 4 * math.sqrt(total * share * (1 - share)) + 1e-9


@pytest.mark.parametrize("step", [0.5, 6, 30])
def test_permedcoes_fixed_cycle_divides_at_hours_18_and_36(run, step):
    result = run("--config", ROOT / "examples/cycle.ini", keys={"time.step": step})
    hours = result.series("time") / 60
    assert hours[result.series("births") > 0].tolist() == [18, 36]
    for phase, start, end in ("G1", 0, 7), ("S", 7, 13), ("G2", 13, 16), ("M", 16, 18):
        within = (hours % 18 >= start) & (hours % 18 < end)
        assert (result.series(f"live_cell_{phase}") == within * 2 ** (hours // 18)).all()
    assert volumes(result).sum() == pytest.approx(4 * NEWBORN * (1 + 12 / 18))
    assert result.column("cycle_age") == pytest.approx(12 * 60) and not notices(result)


def test_permedcoes_stochastic_cycle_lasts_18_hours_give_or_take_099(run):
    keys = {f"type.cell.phase.{phase}.spread": 0.1 for phase in ("G1", "S", "G2", "M")}
    keys |= {"type.cell.count": 4000, "mechanics.enabled": "no", "run.until": "24 h"}
    ages = run("--config", ROOT / "examples/cycle.ini", keys=keys).column("cycle_age")
    assert len(ages) == 8000 and 24 - ages.mean() / 60 == pytest.approx(18, abs=0.06)
    assert ages.std() / 60 == pytest.approx(0.1 * math.hypot(7, 6, 3, 2), abs=0.04)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("spread", [0.3, 1])
@pytest.mark.parametrize("slowed", [1, 2])
def test_a_phase_is_gamma_and_a_rule_stretches_it(live, step, spread, slowed):
    keys = cycle(G1=(50, spread), S=(1e6, 0)) | typed(count=5000, start_phase="first")
    rule = f"a,volume,decreases,exit from G1,{0.02 / slowed},1e-9,4,0\n"
    waiting = live(120, step, keys, rule).series("live_a_G1")
    lengths = stats.gamma(spread**-2, scale=50 * slowed * spread**2)
    for minute in 30, 60, 120:
        assert_share(waiting[minute // step], 5000, lengths.sf(minute))


@pytest.mark.parametrize("step", [5, 100])
def test_a_steady_start_stays_steady(live, step):
    phases = {"G1": (100, 1), "S": (80, 0.4), "M": (20, 0)}
    result = live(300, step, cycle(**phases) | typed(count=8000))

    def discounts(r):
        return np.cumprod([1, 1 / (1 + 100 * r), (1 + 12.8 * r) ** -6.25, math.exp(-20 * r)])

    rate = optimize.brentq(lambda r: 2 * discounts(r)[-1] - 1, 0, 1)
    agents = result.series("agents")
    assert agents == pytest.approx(8000 * np.exp(rate * result.series("time")), rel=0.02)
    for phase, share in zip(phases, -2 * np.diff(discounts(rate)), strict=True):
        assert result.series(f"live_a_{phase}") / agents == pytest.approx(share, abs=0.022)
    start = live(0, step, cycle(**phases) | typed(count=8000))
    assert volumes(start).mean() == pytest.approx(volumes(result).mean(), rel=0.01)
    ages = start.column("cycle_age").mean()
    assert ages == pytest.approx(result.column("cycle_age").mean(), rel=0.04)


@pytest.mark.parametrize("step", STEPS)
def test_a_drug_kills_for_just_as_long_as_a_phase_lasts(live, step):
    keys = cycle(G1=(40, 0), S=(7, 0), G2=(500, 0))
    keys |= typed(count=5000, start_phase="first", dead_duration=1000)
    result = live(60, step, keys, "a,phase S,increases,apoptosis,0.2,1,1,0\n")
    assert_share(result.series("live_a_G2")[-1], 5000, math.exp(-0.7))
    assert (result.series("died")[1:] == -np.diff(result.series("live_a"))).all()
    assert not result.series("deaths").any()


def test_died_counts_every_death_once(live, run, save):
    keys = typed(count=500, division=0.05, death=0.05) | typed("b", count=100, dead_duration=9)
    plan = save("time,name,value\n10,type.b.kill,1\n20,type.b.add,7\n", "plan.csv")
    result = live(40, 10, keys | {"steering.file": plan})
    gains = result.series("births")[1:] - np.diff(result.series("live_a"))
    assert (result.series("died")[1:] - gains).tolist() == [0, 100, 0, 0]
    part = live(10, 10, keys | {"steering.file": plan, "checkpoint.every": 1})
    assert run("--resume", part.folder, "--steps", 4).outputs() == result.outputs()


def test_cycle_entry_arrests_the_first_phase_and_its_growth(live):
    keys = cycle(G1=(60, 0), S=(60, 0)) | typed(count=300, start_phase="first")
    result = live(600, 30, keys, "a,age,decreases,cycle entry,0,15,200,0\n")
    assert result.series("live_a_G1")[-1] == 300
    assert volumes(result) == pytest.approx(1.25 * NEWBORN)


def test_a_change_of_type_keeps_a_phase_of_the_same_name(live):
    keys = cycle(G1=(60, 0), S=(60, 0)) | typed(count=300, start_phase="first", transform__b=0.02)
    result = live(150, 30, keys | cycle("b", G1=(60, 0), S=(60, 0)))
    assert result.series("agents").tolist() == [300] * 4 + [600] * 2
    assert result.series("live_b_G1")[-1] > 500


def test_a_table_gives_cells_their_places_and_sizes(live):
    cells = "x,y,z,type,diameter,cycle_phase,cycle_progress\n0,0,0,a,20,1,0.5\n"
    result = live(30, 10, cycle(G1=(60, 0), S=(60, 0)), cells=cells)
    assert result.series("agents").tolist() == [1, 1, 1, 2]
    assert volumes(result).sum() == pytest.approx(8 * NEWBORN * 2 / 1.75)


FOUR = cycle(G1=(60, 0), S=(40, 0), G2=(15, 0), M=(5, 0))


def phases(result):
    return [row["cycle_phase"] for row in result.rows()]


def test_a_phase_or_an_age_from_a_table_gives_the_rest_of_the_place(live):
    cells = "x,y,z,type,cycle_phase,cycle_progress,cycle_age\n"
    cells += "0,0,0,a,S,,\n0,0,0,a,2,0.2,\n0,0,0,a,,,70\n0,0,0,a,,,0\n0,0,0,b,,,\n"
    start = live(0, 10, FOUR, cells=cells)
    ages = np.array([60, 103, 70, 0, 0])
    assert phases(start) == ["S", "G2", "S", "G1", ""]
    assert start.column("cycle_age") == pytest.approx(ages)
    assert start.column("cycle_progress") == pytest.approx([0, 0.2, 0.25, 0, 0])
    assert volumes(start) == pytest.approx(NEWBORN * (1 + ages / 120))
    again = live(0, 10, FOUR | {"input.agents": start.folder / "agents.csv"})
    assert again.rows() == start.rows()
    later = live(360, 30, FOUR | typed(division_spread=0), cells=cells)
    born = volumes(later) / (1 + later.column("cycle_age") / 120)
    assert len(born) == 33 and np.delete(born, 4) == pytest.approx(NEWBORN)


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("G3,0,0", "holds 'G3', which is none of its names"),
        ("7,0,0", "holds '7'"),
        ("rest,0,0", "not in type.a.cycle"),
        ("4,0,0", "the phase 'rest'"),
        ("S,50,0", "from 0 to 1"),
        ("S,0,-1", "0 or more"),
        (",0.5,10", "needs a cycle_phase"),
    ],
)
def test_a_place_that_cannot_be_is_refused_with_its_line(live, place, words):
    cells = f"x,y,z,type,cycle_phase,cycle_progress,cycle_age\n0,0,0,a,S,0,0\n0,0,0,a,{place}\n"
    error = live(0, 1, FOUR | cycle("b", rest=(9, 0)), cells=cells, code=2).err
    assert words in error and "line 3" in error


@pytest.mark.parametrize("row", ["division,0.1", "division,0", "division_diameter,12"])
def test_a_schedule_gives_a_cycle_no_second_way_to_divide(live, save, row):
    keys = {"steering.file": save(f"time,name,value\n1,type.a.{row}\n", "plan.csv")}
    assert "type.a.phase.PHASE.duration" in live(2, 1, FOUR | typed(count=1) | keys, code=2).err


@pytest.mark.parametrize("step", STEPS)
def test_cells_with_a_cycle_come_to_their_types_size(live, save, step):
    """Each cycle adds a newborn's volume, and a division halves the sum."""
    keys = cycle(A=(50, 0)) | typed(count=1, start_phase="first", division_spread=0)
    other = cycle("b", A=(50, 0)) | typed("b", diameter=20, division_spread=0)
    daughters = live(180, step, keys | other | typed(divides_into="b"))
    assert volumes(daughters) == pytest.approx(NEWBORN * (8 - 7 / 4 + 8 * 0.6))
    plan = save("time,name,value\n50,type.a.diameter,20\n", "plan.csv")
    changed = live(180, step, keys | {"steering.file": plan, "time.cut_at_changes": "true"})
    assert volumes(changed) == pytest.approx(volumes(daughters))
    assert not notices(daughters) and not notices(changed)


def test_a_diameter_that_cells_do_not_come_to_draws_a_notice(live, save):
    keys = typed(count=1, transform__b=0.1) | typed("b", diameter=20)
    assert "keep their size, whatever type.b.diameter" in notices(live(1, 1, keys))
    assert not notices(live(1, 1, keys | cycle("b", A=(50, 0))))
    plan = {"steering.file": save("time,name,value\n1,type.a.diameter,20\n", "plan.csv")}
    assert "only the cells that are added" in notices(live(2, 1, typed(count=1) | plan))


def test_rules_write_and_read_columns_of_ones_own(live):
    keys = {"column.Level": 1, "column.out": 0, "input.keep": "kept"}
    cells = "x,y,z,type,Level,kept\n0,0,0,a,3,1\n9,0,0,a,1,4\n19,0,0,b,5,1\n"
    rules = "a,custom:Level,increases,custom:out,8,1,1,0\na,custom:kept,increases,growth,10,1,1,0\n"
    result = live(4, 2, keys, rules, cells)
    assert result.column("out") == pytest.approx([6, 4, 0])
    assert result.column("Level").tolist() == [3, 1, 5]
    assert volumes(result) == pytest.approx(NEWBORN + np.array([20, 32, 0]))


def test_a_field_called_age_keeps_its_name(live):
    keys = {"field.age.diffusion": 0, "field.age.spacing": 500, "field.age.initial": 3}
    keys |= {"column.out": 0} | typed(count=1)
    assert live(1, 1, keys, "a,age,increases,custom:out,4,1,1,0\n").column("out") == [3]


def divided(live, dimensions=3, **leaves):
    """The places and diameters of the daughters of 200 cells at the origin."""
    keys = typed(division_diameter=10, **leaves) | typed("b", death=0) | typed("c", death=0)
    keys |= {"space.dimensions": dimensions}
    result = live(1, 1, keys, cells="x,y,z,type\n" + "0,0,0,a\n" * 200)
    return result.positions(), result.column("diameter"), [row["type"] for row in result.rows()]


def test_unlike_daughters_part_along_an_axis(live):
    leaves = {"divides_into": "b, c", "division_spread": 0, "division_distance": 2}
    places, sizes, types = divided(live, division_axis="0,3,4", **leaves)
    assert types.count("b") == types.count("c") == 200 and sizes == pytest.approx(500 ** (1 / 3))
    assert places == pytest.approx(np.outer([1 if t == "c" else -1 for t in types], [0, 3, 4]))


def test_daughters_part_uniformly_in_a_plane(live):
    places, sizes, _ = divided(live, division_plane="1,0,1", division_spread=0.5)
    assert places @ [1, 0, 1] == pytest.approx(0, abs=1e-9)
    angles = np.arctan2(places[200:, 1], places[200:, 0] * 2**0.5)
    assert stats.kstest(angles, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
    assert stats.kstest((sizes[200:] / sizes[:200]) ** 3, stats.uniform(0.5, 1).cdf).pvalue > 1e-3


def test_a_flat_division_keeps_the_area_and_a_cycle_restores_it(live):
    assert (divided(live, 2, division_keeps="area")[1] ** 2).sum() == pytest.approx(200 * 100)
    keys = cycle(G1=(60, 0.5)) | typed(count=200, division_keeps="area", division_spread=0)
    result = live(240, 30, keys | {"space.dimensions": 2})
    born = volumes(result) / (1 + (8**0.5 - 1) * result.column("cycle_progress"))
    assert born == pytest.approx(NEWBORN)


DISH = {"space.dimensions": 2, "mechanics.enabled": "yes", "mechanics.mass": 20}
DISH |= {"mechanics.cutoff": "contact", "mechanics.substeps": "auto"}


@pytest.mark.parametrize("step", [0.1, 30])
def test_cells_that_divide_at_a_rate_regain_their_size(live, step):
    keys = typed(count=100, diameter=20, division=0.004) | {"division.regrowth": "true"}
    sizes = live(480, step, keys).column("diameter")
    assert len(sizes) > 450 and np.median(sizes) == pytest.approx(20) == sizes.max()
    assert sizes.mean() > 19


def test_cells_that_shrink_draw_a_notice(live):
    keys = DISH | typed(count=20, diameter=20, division="0.03 /h")
    assert "type.a.growth = 2.09" in notices(live(1440, 60, keys))
    for mend in {"division.regrowth": "true"}, typed(growth=2.09):
        assert not notices(live(1440, 60, keys | mend))


@pytest.mark.parametrize(
    ("keys", "words", "mend"),
    [
        ({"division.regrowth": 1} | typed(division=0.01), "type.a.diameter", typed(diameter=20)),
        (typed(division_axis="1,0"), "division_axis has no effect", typed(division=0.01)),
        ({"division.settling_time": 9}, "no rule senses pressure", {"division.settling_time": 0}),
    ],
)
def test_keys_of_division_that_miss_their_aim_draw_a_notice(live, keys, words, mend):
    cells = "x,y,z,type,diameter\n0,0,0,a,20\n"
    assert words in notices(live(1, 1, keys, cells=cells))
    assert not notices(live(1, 1, keys | mend, cells=cells))


def test_a_schedule_changes_a_duration_and_the_printed_config_repeats_the_run(live, run, save):
    keys = cycle(G1=(60, 0), S=(60, 0)) | typed(count=1, start_phase="first", division_axis="1,0")
    plan = save("time,name,value\n30,type.a.phase.G1.duration,120\n", "plan.csv")
    keys |= {"steering.file": plan, "column.mark": 0, "time.step": 30} | box(99, 99, 99)
    config = save(run("--print-config", keys=keys).out, "printed.ini")
    result = run("--config", config, "--steps", 5)
    assert result.series("live_a_S").tolist() == [0, 0, 0, 1, 1, 0]
    assert result.outputs() == run("--steps", 5, keys=keys).outputs()


@pytest.mark.parametrize("step", [10, 30])
def test_a_rule_on_growth_keeps_arrested_cells_from_swelling(live, step):
    keys = DISH | box(100, 100) | {"space.boundary": "closed"}
    keys |= typed(count=5, diameter=15, division="0.04 /h", growth="70.7 um^3/h")
    rule = "a,pressure,decreases,cycle entry,0,1,4,0\n"
    assert "rule on growth" in notices(live(14 * 1440, 30, keys, rule))
    mended = live(14 * 1440, step, keys, rule + rule.replace("cycle entry", "growth"))
    assert 0.5 < (math.pi / 4 * mended.column("diameter") ** 2).sum() / 1e4 < 2
    assert not notices(mended)


@pytest.mark.parametrize("step", [0.1, 6, 30])
def test_daughters_that_settle_are_not_crushed(live, step):
    keys = DISH | {"mechanics.mass": 2} | typed(growth=0.4848, division_diameter=12.6)
    rows = [f"{k % 20 * 50},{k // 20 * 50},a,{12.599 - k * 1e-4}" for k in range(400)]
    setting = "a,pressure,increases,apoptosis,0.01,2,4,0\n", "\n".join(["x,y,type,diameter", *rows])
    settled = live(120, step, keys | {"division.settling_time": 15}, *setting)
    assert settled.series("agents")[-1] == 800 and not notices(settled)
    assert ("division.settling_time" in notices(live(60, step, keys, *setting))) == (step > 1)


def test_settled_daughters_sense_pressure_again(live):
    keys = typed(count=1, division_diameter=10, division_spread=0) | {"column.felt": 0}
    keys |= {"division.settling_time": 15}
    rule = "a,pressure,increases,custom:felt,1,1,1,0\n"
    pressure = (1 - 0.25 / 0.5 ** (1 / 3)) ** 2 / 0.027288820670331
    assert live(30, 10, keys, rule).column("felt").tolist() == [0, 0]
    assert live(40, 10, keys, rule).column("felt") == pytest.approx(pressure / (1 + pressure))


@pytest.mark.parametrize(
    ("keys", "rule", "words"),
    [
        (typed(cycle="G1, S"), None, "set type.a.phase.S.duration"),
        (typed(cycle="G1, g1"), None, "twice"),
        (typed(cycle="G1 S"), None, "put commas between the phases"),
        (typed("b", start_phase="first"), None, "type 'b' has no cycle"),
        (typed("b", count=1, phase__S__duration=1), None, "type 'b' has no cycle"),
        (typed(cycle="G1,,S"), None, "names between commas"),
        (typed(phase__G1__spread=2), None, "type.a.phase.G1.spread"),
        (typed(phase__G2__duration=2), None, "type.a.phase.G2.duration"),
        (typed(division=0.1), None, "remove type.a.division"),
        (typed(division_axis="0,0,0"), None, "give a direction"),
        (typed(division_axis="0,1", division_plane="1,0"), None, "keep one"),
        (typed(division_keeps="area"), None, "space.dimensions = 2"),
        (typed(divides_into="a, z"), None, "the second type"),
        (typed("a_G1", count=1), None, "two series"),
        ({"column.damage": 1}, None, "choose another name"),
        ({}, "a,phase S,increases,apoptosis", "type.NAME.cycle"),
        ({}, "cell,age,increases,exit from G1", "not in type.cell.cycle"),
        ({}, "a,age,increases,custom:mark", "column.NAME"),
        ({}, "a,age,increases,custom:cycle_age", "cannot set"),
    ],
)
def test_what_cannot_be_meant_is_refused(live, keys, rule, words):
    keys = cycle(G1=(60, 0)) | typed(count=1) | keys
    assert words in live(1, 1, keys, rule and rule + ",1,1,1,0\n", code=2).err


BUSY = DISH | box(400, 400) | cycle(G1=(30, 1), S=(20, 0.3)) | {"column.mark": 0.5}
BUSY |= typed(count=1200, divides_into="a, b", division_axis="1,1", death=0.002, dead_duration=9)
BUSY |= typed("b", division=0.01, transform__a=0.01, phagocytose__a=0.002)
BUSY |= {"division.regrowth": "true", "division.settling_time": 7, "run.maths": "portable"}
RULES = "a,pressure,decreases,exit from G1,0,9,2,0\na,age,increases,custom:mark,2,20,2,0\n"
RULES += "b,custom:mark,decreases,growth,0,1,2,0\na,phase S,increases,apoptosis,0.01,1,1,0\n"


def test_the_same_bytes_on_any_threads_and_after_a_restart(live, run):
    whole = live(30, 5, BUSY, RULES)
    half = live(15, 5, BUSY | {"run.threads": 3, "checkpoint.every": 3, "sort.every": 1}, RULES)
    assert run("--resume", half.folder, "--steps", 6).outputs() == whole.outputs()


@needs_mpi
def test_the_same_bytes_on_any_ranks(live):
    assert live(20, 5, BUSY, RULES, ranks=2).outputs() == live(20, 5, BUSY, RULES).outputs()


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_a_device_gives_the_same_cells(live, backend):
    keys = BUSY | {"mechanics.enabled": "no"}
    assert live(20, 5, keys, RULES, backend=backend).outputs() == live(20, 5, keys, RULES).outputs()
