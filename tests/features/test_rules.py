"""PhysiCell's rules, and what cells can do under them."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, slow

STILL = {"time.step": 1, "mechanics.enabled": "no"}


def field(name, level=0):
    return {
        f"field.{name}.diffusion": 0,
        f"field.{name}.spacing": 100,
        f"field.{name}.initial": level,
    }


@pytest.fixture
def rule(run, save):
    def start(rules, cells="x,y,z,type\n50,50,50,a\n", steps=1, code=0, flags=(), **keys):
        keys = {**box(100, 100, 100), **STILL, "rules.file": save(rules, "rules.csv"), **keys}
        return run("--agents", save(cells), "--steps", steps, *flags, keys=keys, code=code)

    return start


def test_rules_combine_by_the_hill_formula(rule):
    rules = """\
a,p,increases,out secretion,5,2,3,0
a,q,increases,out secretion,4,7,1,0
a,q,decreases,out secretion,0.5,7,8,0
"""
    keys = {**field("p", 2), **field("q", 7), **field("out"), "type.a.secrete.out": 1}
    assert rule(rules, **keys).series("total_out")[1] == pytest.approx(2.0833333)


CROWD = "x,y,z,type\n50,50,50,a\n58,50,50,b\n50,62,50,b\n50,50,63.5,b\n41,50,50,c\n"


@pytest.mark.parametrize(
    ("signal", "value"),
    [
        ("volume", math.pi / 6 * 1000),
        ("pressure", (0.2**2 + 0.1**2) / 0.027288820670331),
        ("contact with b", 2),
        ("Contact with live cell", 3),
        ("contact with dead cell", 0),
        ("time", 2),
        ("damage", 0.5),
        ("dead", 0),
        ("Ramp", 3),
        ("ramp gradient", 0.04),
    ],
)
def test_each_signal(rule, tmp_path, signal, value):
    np.save(tmp_path / "ramp.npy", np.broadcast_to([1.0, 3.0], (2, 2, 2)))
    keys = {**field("out"), **field("ramp", tmp_path / "ramp.npy"), "field.ramp.spacing": 50}
    result = rule(
        f"a,{signal},increases,out secretion,1,1,1,0\n",
        CROWD,
        3,
        **keys,
        **{"type.a.damage_rate": 0.25},
    )
    assert np.diff(result.series("total_out"))[-1] == pytest.approx(value / (1 + value))


MANY = "x,y,z,type\n" + "50,50,50,a\n" * 4000
ON = "a,volume,increases,{},{},1e-9,9,0\n"


@pytest.mark.parametrize(
    ("behaviour", "series"),
    [("cycle entry", "births"), ("apoptosis", "deaths"), ("necrosis", "deaths")],
)
def test_rates_of_birth_and_death(rule, behaviour, series):
    count = rule(ON.format(behaviour, 0.5), MANY).series(series)[1]
    assert count == pytest.approx(
        4000 * abs(math.expm1(0.5 if series == "births" else -0.5)), rel=0.08
    )


def test_changes_of_type_compete(rule):
    result = rule(
        ON.format("transform to b", 0.6), MANY, **{"type.a.transform.c": 0.2, "type.b.speed": 0}
    )
    types = [row["type"] for row in result.rows()]
    changed = 4000 * (1 - math.exp(-0.8))
    assert [types.count("b"), types.count("c")] == pytest.approx(
        [changed * 0.75, changed * 0.25], abs=120
    )


def test_rules_hold_from_the_first_step(rule):
    """The first step must not use a base rate that a rule has already changed."""
    result = rule(
        "a,volume,decreases,transform to b,0,1,9,0\n", MANY, **{"type.a.transform.b": 0.1}
    )
    assert {row["type"] for row in result.rows()} == {"a"}


def test_speed_bias_response_and_uptake(rule, tmp_path):
    np.save(tmp_path / "ramp.npy", np.broadcast_to([1.0, 3.0], (2, 2, 2)))
    keys = {
        **field("ramp", tmp_path / "ramp.npy"),
        "field.ramp.spacing": 50,
        **field("c", 1),
        "type.a.bias": 0,
    }
    rules = (
        ON.format("migration speed", 2)
        + ON.format("migration bias", 1)
        + ON.format("c uptake", 6e3 / math.pi)
    )
    result = rule(
        rules + "a,volume,decreases,chemotactic response to ramp,-1,1e-9,9,0\n", steps=2, **keys
    )
    assert result.positions()[0] == pytest.approx([46, 50, 50])
    assert result.field("c").item() == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("backend", BACKENDS)
def test_adhesion_and_repulsion_scale_the_force(rule, backend):
    rules = ON.format("cell-cell adhesion", 3.6) + ON.format("cell-cell repulsion", 16000)
    keys = {"mechanics.enabled": "yes", "mechanics.mass": 1000}
    result = rule(
        rules, "x,y,z,type\n50,50,50,a\n58,50,50,b\n", flags=("--backend", backend), **keys
    )
    force = 40 * 2 * 5 - 3 * math.sqrt(3.25 * 5)
    assert result.column("x") == pytest.approx([50 - force / 1000, 58 + force / 1000], abs=1e-9)


def test_the_dead_do_only_what_rules_for_the_dead_say(rule):
    rules = "a,apoptotic,increases,p secretion,2,0.01,9,1\n"
    rules += "a,necrotic,increases,q secretion,3,0.01,9,1\n"
    cells = "x,y,z,type,apoptosis,necrosis\n50,50,50,a,9e9,0\n9,9,9,a,skip,9e9\n"
    keys = {**field("p"), **field("q"), **field("r"), "type.a.dead_duration": 4}
    result = rule(rules + ON.format("r secretion", 1), cells, 6, **keys)
    assert result.series("agents").tolist() == [2, 2, 2, 2, 0, 0, 0]
    totals = [result.series(f"total_{name}")[-1] for name in "pqr"]
    assert totals == pytest.approx([8, 12, 0], abs=1e-8)


def test_attacks_damage_and_damage_kills(rule):
    cells = "x,y,z,type,attack damage rate\n50,50,50,b,\n58,50,50,a,\n42,50,50,a,2.5\n9,9,9,b,\n"
    keys = {"type.a.attack_duration": 1e99}
    result = rule(ON.format("attack b", 1e9), cells, 5, **keys)
    assert result.column("damage") == pytest.approx([5 * 3.5, 0, 0, 0])
    assert result.column("victim").tolist() == [-1, 0, 0, -1]
    result = rule(
        ON.format("attack b", 1e9) + "b,damage,increases,apoptosis,1e9,99,999,0\n",
        cells,
        40,
        **keys,
    )
    assert result.column("id").tolist() == [1, 2, 3] and result.column("victim").max() == -1


@pytest.mark.parametrize(
    ("behaviour", "left"),
    [
        ("phagocytose apoptotic cell", [0, 2, 3]),
        ("phagocytose necrotic cell", [0, 1, 3]),
        ("phagocytose dead cell", [0, 3]),
        ("phagocytose b", [0, 1, 2]),
    ],
)
def test_phagocytosis_keeps_the_volume(rule, behaviour, left):
    cells = (
        "x,y,z,type,apoptosis,necrosis\n50,50,50,a\n58,50,50,b,9e9\n42,50,50,b,0,9e9\n50,57,50,b\n"
    )
    result = rule(ON.format(behaviour, 1e9), cells, 4, **{"type.b.dead_duration": 1e9})
    assert result.column("id").tolist() == left
    assert (result.column("diameter") ** 3).sum() == pytest.approx(4000)


RULES = """\
// a comment, with "a quote
a,volume,increases,c secretion,2.5,400,2,0
a,time,decreases,c secretion,0.5,1,4,1
"""


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + RULES.replace("\n", "\r\n").rstrip(),
        RULES.replace(",", ";").replace(".", ","),
        RULES.replace(",", "\t").encode("utf-16"),
        "My rules\n\ntype,signal,direction,behaviour,max,half,power,dead\n"
        + RULES.replace(",", " , "),
        RULES.replace("volume,increases,c secretion", "Volume,INCREASES,C Secretion").replace(
            ",1\n", ",TRUE\n"
        ),
        ",0,1,2,3,4,5,6,7\n" + RULES.replace("\na,v", "\n0,a,v").replace("\na,t", "\n1,a,t"),
    ],
)
def test_rules_as_people_save_them(rule, text):
    keys = {**field("c"), "type.a.secrete.c": 1}
    assert rule(text, steps=3, **keys).outputs() == rule(RULES, steps=3, **keys).outputs()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume", "volumn", "line 2: unknown signal 'volumn'; did you mean 'volume'?"),
        (
            "c secretion,2",
            "c secrete,2",
            "line 2: unknown behaviour 'c secrete'; did you mean 'c secretion'?",
        ),
        ("c secretion,2", "transform to aa,2", "did you mean 'transform to a'?"),
        (
            "\na,time",
            "\naa,time",
            "line 3: no cell and no key has the type 'aa'; did you mean 'a'?",
        ),
        ("c secretion,2", "Fuse_to_a,2", "line 2: the behaviour 'Fuse_to_a' is PhysiCell's"),
        ("c secretion,2", "attack cell type 0,2", "'attack cell type 0' is PhysiCell's"),
        ("volume", "custom:mark", "line 2: the signal 'custom:mark' is PhysiCell's"),
        ("increases", "raises", "line 2: the direction is 'raises'"),
        (",400,", ",0,", "line 2: the half-max '0' must be above 0"),
        (",400,", ",NA,", "line 2: column 'half-max' holds 'NA'"),
        (",2.5,", ",-1,", "line 2: the saturation value is -1"),
        (",4,1", ",4", "line 3: the row has 7 fields"),
        (",4,1", ",4,2", "line 3: the applies to dead is '2'"),
        ("time,decreases", "volume,increases", "line 3: line 2 has the same"),
    ],
)
def test_a_bad_rule_is_named_with_its_line(rule, old, new, message):
    assert message in rule(RULES.replace(old, new), code=2, **field("c")).err


def test_a_rule_that_cannot_act_is_pointed_out(rule):
    assert "line 1: the rule has no effect" in rule("a,time,decreases,necrosis,0,1,1,0\n").err


EXAMPLE = ("--config", ROOT / "examples/tumour_immune.ini")


def test_the_example_repeats_on_any_threads(run):
    keys = {"type.tumour.growth": 60, "type.tumour.count": 1500, "type.tumour.dead_duration": 20}
    keys["time.step"] = 1
    one, many = (run(*EXAMPLE, "--steps", 40, "--threads", n, keys=keys) for n in (1, 5))
    assert one.outputs() == many.outputs() and one.series("deaths").any()


@slow
def test_in_the_example_t_cells_hold_the_tumour_back(run):
    def living(result):
        return sum(row["type"] == "tumour" and row["dead"] == "0" for row in result.rows())

    attacked, alone = (run(*EXAMPLE, keys={"type.T cell.count": n}) for n in (45, 0))
    assert "no effect" not in attacked.err
    assert living(attacked) < 0.8 * living(alone)
    assert "exhausted T cell" in {row["type"] for row in attacked.rows()}


def test_real_rules_all_act_on_real_cells(run, sample):
    keys = {"rules.file": sample("physicell_cell_rules.csv")}
    flags = ("--config", ROOT / "examples/physicell_rules_sample.ini", "--steps", 200)
    result = run(*flags, "--agents", sample("physicell_v2_short_rows.csv"), keys=keys)
    assert "no effect" not in result.err
    assert result.series("agents")[0] == 1300 and result.series("births").any()
    assert result.column("damage").any() and result.series("total_necrotic_debris")[-1] > 0
