"""Every key and rule of tissue, in seeded random models, has an effect that two steps agree on.

A model starts from one in which every behaviour matters. One key is then moved, or one rule added,
and the outcomes at a step of 2 minutes are held against those at 0.5.

Runs that are compared start from the same cells. An outcome is summed in each of 64 squares, and
the squares' paired differences give the standard error of the whole difference. The differences of
all models are also pooled, which shows a bias that is too small to see in any one.
"""

from typing import NamedTuple

import numpy as np
import pytest
from conftest import SANITIZED, box
from scipy.spatial import KDTree

MINUTES, LONG, SHORT = 48, 2, 0.5
SIDE, SQUARES = 880, 8
COUNTS = {"a": 2850, "b": 950}
BASE = {
    **box(SIDE, SIDE),
    "space.dimensions": 2,
    "space.depth": 10,
    "space.boundary": "periodic",
    "mechanics.mass": 20,
    "mechanics.cutoff": "contact",
    "mechanics.substeps": "auto",
    "field.c.diffusion": 2000,
    "field.c.decay": 0.02,
    "field.c.spacing": 40,
    "field.c.initial": 1,
    "field.c.boundary": "periodic",
    "type.b.dead_duration": 15,
    "type.b.death": 0.01,
    "type.b.necrosis": 0.01,
    "type.b.attack.a": 0.05,
}
# The value of each key of type a, and its behaviour in a rule.
LEAVES = {
    "diameter": (10, None),
    "growth": (3, None),
    "division_diameter": (11.5, None),
    "dead_duration": (11, None),
    "division": (0.005, "cycle entry"),
    "death": (0.006, "apoptosis"),
    "necrosis": (0.004, "necrosis"),
    "speed": (0.3, "migration speed"),
    "bias": (0.3, "migration bias"),
    "persistence": (3, "migration persistence time"),
    "adhesion": (0.4, "cell-cell adhesion"),
    "repulsion": (10, "cell-cell repulsion"),
    "attack_damage": (1, "attack damage rate"),
    "attack_duration": (1.5, "attack duration"),
    "damage_rate": (0.1, "damage rate"),
    "damage_repair": (0.1, "damage repair rate"),
    "phagocytose.apoptotic": (0.05, "phagocytose apoptotic cell"),
    "phagocytose.necrotic": (0.05, "phagocytose necrotic cell"),
    "taxis.c": (0.3, "chemotactic response to c"),
    "secrete.c": (100, "c secretion"),
    "uptake.c": (0.2, "c uptake"),
    "transform.b": (0.005, "transform to b"),
    "attack.b": (0.2, "attack b"),
    "phagocytose.b": (0.005, "phagocytose b"),
}
HALF_MAXIMA = {
    "c": 1,
    "c gradient": 0.001,
    "pressure": 0.5,
    "volume": 550,
    "damage": 1,
    "time": 24,
    "attacking": 1,
    "contact with b": 1,
    "contact with live cell": 1,
    "contact with dead cell": 1,
    "contact with apoptotic cell": 1,
    "contact with necrotic cell": 1,
}
KEYS = BASE | {f"type.a.{leaf}": value for leaf, (value, _) in LEAVES.items()}
RULED = [leaf for leaf, (_, behaviour) in LEAVES.items() if behaviour]


# The outcome that raising each key must move, and in which direction.
EFFECTS = {
    "diameter": ("births", 1),
    "growth": ("diameter of live a", 1),
    "division_diameter": ("births", -1),
    "dead_duration": ("dead a", 1),
    "division": ("births", 1),
    "death": ("live a", -1),
    "necrosis": ("necrotic a", 1),
    "speed": ("spread of a", 1),
    "bias": ("spread of a", 1),
    "persistence": ("spread of a", 1),
    "adhesion": ("contacts", 1),
    "repulsion": ("contacts", -1),
    "attack_damage": ("damage of live b", 1),
    "attack_duration": ("damage of live b", 1),
    "damage_rate": ("damage of live a", 1),
    "damage_repair": ("damage of live a", -1),
    "phagocytose.apoptotic": ("apoptotic bodies", -1),
    "phagocytose.necrotic": ("necrotic bodies", -1),
    "taxis.c": ("spread of a", 1),
    "secrete.c": ("c", 1),
    "uptake.c": ("c", -1),
    "transform.b": ("live b", 1),
    "attack.b": ("damage of live b", 1),
    "phagocytose.b": ("live b", -1),
}
# These two multiply each other, so each is tried with the other at its full strength.
PARTNERS = {"bias": "taxis.c", "taxis.c": "bias"}


class Case(NamedTuple):
    """A model: the keys that it moves, and its rules."""

    seed: int
    keys: tuple = ()
    rules: str = ""


def key_case(leaf):
    """Its last key is the one on trial."""
    seed = list(LEAVES).index(leaf)
    factor = np.random.default_rng(seed).uniform(2, 3)
    value = LEAVES[leaf][0] * (factor**0.1 if "diameter" in leaf else factor)
    partner = ((f"type.a.{PARTNERS[leaf]}", 1),) if leaf in PARTNERS else ()
    return Case(seed, (*partner, (f"type.a.{leaf}", value)))


def rule_case(number):
    """Its last rule is the one on trial."""
    value, behaviour = LEAVES[RULED[number // 2]]
    signal = list(HALF_MAXIMA)[number * 5 % len(HALF_MAXIMA)]
    change = (
        f"increases,{behaviour},{3 * value}" if number % 2 else f"decreases,{behaviour},{value / 5}"
    )
    power = np.random.default_rng(number).choice([1, 2.5, 4])
    rules = f"a,{['dead', 'apoptotic', 'necrotic'][number % 3]},increases,c secretion,900,1,1,1\n"
    rules += f"a,{signal},{change},{HALF_MAXIMA[signal]},{power},0\n"
    return Case(100 + number, rules=rules)


MOST_CASES = 2 if SANITIZED else None
TRIED_KEYS = list(LEAVES)[:MOST_CASES]
TRIED_RULES = range(2 * len(RULED))[:MOST_CASES]


def outcomes(result, start):
    """Each outcome's sum in each square. A starting cell counts in the square where it began."""
    table = np.genfromtxt(
        result.folder / "agents.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    end = np.column_stack([table["x"], table["y"]])
    is_founder = table["id"] < len(start)
    home = np.where(is_founder[:, None], start[table["id"] * is_founder], end)
    square = (home % SIDE * SQUARES // SIDE).astype(int) @ (SQUARES, 1)
    moves = (end - home + SIDE / 2) % SIDE - SIDE / 2
    is_dead, is_necrotic = table["dead"] > 0, table["necrotic"] > 0
    tree = KDTree(end % SIDE, boxsize=SIDE)
    values = {
        "births": ~is_founder,
        "apoptotic bodies": is_dead & ~is_necrotic,
        "necrotic bodies": is_dead & is_necrotic,
        "contacts": tree.query_ball_point(end % SIDE, 9, return_length=True) - 1,
    }
    for name in COUNTS:
        is_own = table["type"] == name
        values[f"necrotic {name}"] = is_own & is_dead & is_necrotic
        values[f"spread of {name}"] = is_own * (moves**2).sum(axis=1)
        for life, chosen in (("live", is_own & ~is_dead), ("dead", is_own & is_dead)):
            values[f"{life} {name}"] = chosen
            for column in ("damage", "diameter"):
                values[f"{column} of {life} {name}"] = chosen * table[column]
    found = {name: np.bincount(square, value, SQUARES**2) for name, value in values.items()}
    # Diffusion ties the squares' levels together, so the field's total is shared out as the cells
    # that feed it are. It then has their relative error.
    found["c"] = found["live a"] * result.series("total_c")[-1] / found["live a"].sum()
    return found


MEASURED = {}


@pytest.fixture
def measure(run, save):
    """Gives the outcomes of a case at a step. Each is run once, whichever tests ask for it."""

    def find(case, step):
        if (case, step) not in MEASURED:
            start = np.random.default_rng(case.seed).uniform(0, SIDE, (sum(COUNTS.values()), 2))
            types = np.repeat(list(COUNTS), list(COUNTS.values()))
            cells = "".join(
                f"{x:.3f},{y:.3f},{name}\n" for (x, y), name in zip(start, types, strict=True)
            )
            keys = KEYS | dict(case.keys) | {"time.step": step}
            if case.rules:
                keys["rules.file"] = save(case.rules, "rules.csv")
            flags = ("--steps", round(MINUTES / step), "--seed", case.seed, "--threads", 1)
            result = run("--agents", save("x,y,type\n" + cells), *flags, keys=keys)
            MEASURED[case, step] = outcomes(result, start)
        return MEASURED[case, step]

    return find


def difference(first, second):
    """The difference of two sums over paired squares, and its standard error."""
    pairs = np.ravel(first) - np.ravel(second)
    return pairs.sum(), pairs.std(ddof=1) * len(pairs) ** 0.5


def disagreements(long, short, allowed=lambda name: 0.01):
    """The outcomes that differ by more than 4.5 standard errors and the share that is allowed."""
    found = {}
    for name in long[0]:
        first, second = ([one[name] for one in side] for side in (long, short))
        change, error = difference(first, second)
        if abs(change) > 4.5 * error + allowed(name) * np.sum(second):
            found[name] = f"{np.sum(first):.6g} against {np.sum(second):.6g} +- {error:.3g}"
    return found


def assert_alike(measure, case):
    assert not disagreements([measure(case, LONG)], [measure(case, SHORT)])


def has_effect(measure, case, name, sign):
    """Whether a case's last key moves an outcome that way, by more than chance could."""
    without = case._replace(keys=case.keys[:-1])
    change, error = difference(measure(case, LONG)[name], measure(without, LONG)[name])
    return sign * change > 3 * error


def test_no_key_of_a_type_is_left_out(run):
    keys = run("--steps", 0, keys=KEYS | {"type.a.count": 1}).record()["settings"]
    others = ("count", "fixed", "hold.c", "direction")  # test_motion.py has the last at two steps.
    others += ("start_within", "start_beyond")  # These only place cells, as the count does.
    assert {key[7:] for key in keys if key.startswith("type.a.")} == {*LEAVES, *others}


def test_fixed_cells_that_hold_a_field(measure):
    case = Case(1, (("type.b.fixed", "yes"), ("type.b.hold.c", 2)))
    assert_alike(measure, case)
    assert has_effect(measure, case, "c", 1)
    assert has_effect(measure, case._replace(keys=case.keys[:1]), "spread of b", -1)


@pytest.mark.parametrize("leaf", TRIED_KEYS)
def test_each_key(measure, leaf):
    assert_alike(measure, key_case(leaf))
    assert has_effect(measure, key_case(leaf), *EFFECTS[leaf])


@pytest.mark.parametrize("number", TRIED_RULES)
def test_each_behaviour_under_each_signal_in_turn(measure, number):
    case = rule_case(number)
    assert_alike(measure, case)
    without = measure(case._replace(rules=case.rules.splitlines()[0]), LONG)
    assert any((sums != without[name]).any() for name, sums in measure(case, LONG).items())


def test_the_steps_agree_over_all_models(measure):
    """Pooling shows a true error of the long step: 3.6% fewer births, and 1.8% fewer live cells."""
    cases = [*map(key_case, TRIED_KEYS), *map(rule_case, TRIED_RULES)]
    long, short = ([measure(case, step) for case in cases] for step in (LONG, SHORT))
    assert not disagreements(long, short, lambda name: 0.04 if name == "births" else 0.02)


def test_the_checks_see_an_idle_key_and_a_wrong_rate(measure):
    idle = Case(0, (("type.b.bias", 0.5),))  # Cells of type b do not migrate.
    assert not any(has_effect(measure, idle, *effect) for effect in EFFECTS.values())
    wrong = Case(0, (("type.a.death", 2 * LEAVES["death"][0]),))
    assert "live a" in disagreements([measure(wrong, LONG)], [measure(Case(0), SHORT)])
