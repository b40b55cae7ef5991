"""Every key and rule of tissue, in seeded random models, gives the same at two steps.

A model starts from one in which every act matters. One key is then moved, or one rule added, and
the outcomes at a step of 2 minutes are held against those at 0.25.
"""

import numpy as np
import pytest
from conftest import SANITIZED, box

MINUTES = 48
BASE = {
    **box(640, 640),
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
    "type.a.count": 1500,
    "type.b.count": 500,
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


def outcomes(result):
    """Each outcome, with its standard error."""
    table = np.genfromtxt(
        result.folder / "agents.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    found = {}
    for name in "ab":
        for life, chosen in (("live", table["dead"] == 0), ("dead", table["dead"] > 0)):
            cells = table[(table["type"] == name) & chosen]
            found[f"{life} {name}"] = (len(cells), (2 * len(cells) + 1) ** 0.5)
            for column in ("damage", "diameter", "necrotic"):
                found[f"{column} of {life} {name}"] = (
                    cells[column].sum(),
                    (2 * cells[column] ** 2).sum() ** 0.5,
                )
    for series in ("births", "deaths"):
        count = result.series(series).sum()
        found[series] = (count, (2 * count + 1) ** 0.5)
    total = result.series("total_c")[-1]
    found["total_c"] = (total, 0.01 * total)
    return found


def assert_alike(run, keys, seed):
    long, short = (
        outcomes(
            run(
                "--steps",
                round(MINUTES / step),
                "--seed",
                seed,
                "--threads",
                1,
                keys=keys | {"time.step": step},
            )
        )
        for step in (2, 0.25)
    )
    for name, (value, noise) in long.items():
        other, other_noise = short[name]
        assert abs(value - other) <= 3.5 * np.hypot(noise, other_noise) + 0.01 * other, name


def test_no_key_of_a_type_is_left_out(run):
    keys = run("--steps", 0, keys=KEYS).record()["settings"]
    others = ("count", "fixed", "hold.c")
    assert {key[7:] for key in keys if key.startswith("type.a.")} == {*LEAVES, *others}


def test_fixed_cells_that_hold_a_field(run):
    assert_alike(run, KEYS | {"type.b.fixed": "yes", "type.b.hold.c": 2, "type.b.count": 60}, 1)


@pytest.mark.parametrize("seed", range(2 if SANITIZED else len(LEAVES)))
def test_each_key(run, seed):
    leaf = list(LEAVES)[seed]
    factor = np.random.default_rng(seed).uniform(2, 3)
    value = LEAVES[leaf][0] * (factor**0.1 if "diameter" in leaf else factor)
    assert_alike(run, KEYS | {f"type.a.{leaf}": value}, seed)


@pytest.mark.parametrize("seed", range(2 if SANITIZED else 2 * len(RULED)))
def test_each_behaviour_under_each_signal_in_turn(run, save, seed):
    value, behaviour = LEAVES[RULED[seed // 2]]
    signal = list(HALF_MAXIMA)[seed * 5 % len(HALF_MAXIMA)]
    change = (
        f"increases,{behaviour},{3 * value}" if seed % 2 else f"decreases,{behaviour},{value / 5}"
    )
    power = np.random.default_rng(seed).choice([1, 2.5, 4])
    rules = f"a,{signal},{change},{HALF_MAXIMA[signal]},{power},0\n"
    rules += f"a,{['dead', 'apoptotic', 'necrotic'][seed % 3]},increases,c secretion,900,1,1,1\n"
    assert_alike(run, KEYS | {"rules.file": save(rules, "rules.csv")}, seed)
