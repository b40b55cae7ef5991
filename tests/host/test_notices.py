"""Settings that spoil a result draw a notice that names the key, and sound ones draw none."""

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, needs_mpi, slow
from scipy.spatial.distance import pdist

CLUMP = "x,y,z,diameter\n0,14,3,16\n2,2,4,10\n8,6,4,12\n13,15,13,16\n13,15,5,10\n13,9,9,10\n"
PAIR = "x,y,z\n45,50,50\n54,50,50\n"
CONTACT = {"mechanics.cutoff": "contact"}
FIELD = {**box(100, 100, 100), "field.c.diffusion": 100, "field.c.spacing": 20}
FLAT = {**FIELD, **box(100, 100), "space.dimensions": 2}

# The cells, the keys that spoil, the words of the notice, and the keys that mend.
SPOILT = {
    "unstable": (
        CLUMP,
        {**CONTACT, "mechanics.mass": 1, "time.step": 1},
        "mechanics is unstable",
        {"mechanics.substeps": "auto"},
    ),
    "unstable by a type's repulsion": (
        PAIR,
        {"mechanics.mass": 20, "time.step": 1, "type.cell.repulsion": 1000},
        "mechanics.substeps",
        {"mechanics.substeps": 50},
    ),
    "unstable for a light cell": (
        "x,y,z,diameter\n0,0,0,30\n15,0,0,4\n",
        {**CONTACT, "time.step": 60},
        "mechanics.substeps",
        {"time.step": 6},
    ),
    "slow relaxation": (
        PAIR,
        {"type.cell.division": 0.002, "type.cell.diameter": 10},
        "mechanics.mass",
        {"mechanics.mass": 20},
    ),
    "slow relaxation by growth": (
        PAIR,
        {"type.cell.growth": 5, "type.cell.division_diameter": 13},
        "mechanics.mass",
        {"mechanics.mass": 2},
    ),
    "margin": (
        "x,y,z,diameter\n0,0,0,1\n1,0,0,1\n",
        CONTACT,
        "mechanics.margin, 1.5 um, exceeds the radius of 2 cells",
        {"mechanics.margin": 0.15},
    ),
    "cutoff": (CLUMP, {}, "mechanics.cutoff ends the force at 16 um", CONTACT),
    "cutoff as a length": (CLUMP, {"mechanics.cutoff": 12}, "at 12 um", {"mechanics.cutoff": 19}),
    "outside": (
        "x,y,z\n1000,10,10\n10,-1,10\n5,5,5\n",
        FIELD,
        "2 of the cells lie outside",
        {"space.min": "0,-20,0", "space.max": "1000,20,20"},
    ),
    "straying": (
        "x,y,z\n99,50,50\n",
        {**FIELD, "type.cell.speed": 999, "type.cell.persistence": 99},
        "space.boundary = closed",
        {"space.boundary": "closed"},
    ),
    "seam": (
        PAIR,
        {**FIELD, "space.boundary": "closed,periodic,closed"},
        "periodic in y, but field 'c' is closed",
        {"field.c.boundary": "periodic"},
    ),
    "depth": ("x,y\n5,5\n", {**FLAT, "type.cell.uptake.c": 1}, "space.depth", {"space.depth": 9}),
    "walk": (PAIR, {"type.cell.speed": 1}, "type.cell.persistence", {"type.cell.persistence": 5}),
    "walk by partial taxis": (
        PAIR,
        {**FIELD, "type.cell.speed": 1, "type.cell.taxis.c": 0.5},
        "type.cell.persistence",
        {"type.cell.taxis.c": -1},
    ),
}


@pytest.mark.parametrize("name", SPOILT)
def test_each_notice_comes_once_and_its_advice_mends_it(run, save, name):
    cells, keys, words, mend = SPOILT[name]
    flags = ("--agents", save(cells), "--steps", 200)
    spoilt = run(*flags, keys=keys)
    (notice,) = spoilt.record()["notices"]
    assert words in notice and spoilt.err.count(notice) == 1
    assert run(*flags, keys=keys | mend).record()["notices"] == []


@pytest.mark.parametrize(
    ("rule", "words", "mend"),
    [
        ("dead,increases,c secretion,9,1,1,1", "dead_duration is 0", {"dead_duration": 9}),
        ("dead,increases,c secretion,9,1,1,0", "its last column", None),
        ("dead,increases,cycle entry,9,1,1,1", "the dead cannot", None),
        ("contact with dead cell,increases,c secretion,9,1,1,0", "leaves", {"dead_duration": 9}),
        ("time,increases,phagocytose dead cell,9,1,1,0", "leaves", {"dead_duration": 9}),
        ("damage,increases,c secretion,9,1,1,0", "damage_rate", {"damage_rate": 1}),
        ("time,increases,damage repair rate,9,1,1,0", "nothing damages", {"attack.cell": 1}),
        ("attacking,increases,c secretion,9,1,1,0", "attack nothing", {"attack.cell": 1}),
        ("time,increases,attack duration,90,1,1,0", "attack nothing", {"attack.cell": 1}),
        ("time,increases,migration persistence time,9,1,1,0", "no speed", {"speed": 1}),
        ("contact with b,increases,c secretion,9,1,1,0", "type.b.count", {"transform.b": 1}),
        ("time,decreases,c secretion,0,1,1,0", "base value of 0", {"secrete.c": 1}),
    ],
)
def test_a_rule_that_can_never_act(run, save, rule, words, mend):
    keys = {**FIELD, "type.cell.death": 1, "type.b.count": 0, "mechanics.enabled": "no"}
    keys |= {"input.agents": save(PAIR), "rules.file": save(f"//\ncell,{rule}\n", "rules.csv")}
    (notice,) = run("--steps", 300, keys=keys).record()["notices"]
    assert "line 2: the rule has no effect" in notice and words in notice
    if mend:
        keys |= {f"type.cell.{leaf}": value for leaf, value in mend.items()}
        assert run("--steps", 300, keys=keys).record()["notices"] == []


def test_notices_reach_the_report_as_text_and_outlast_a_restart(run):
    keys = {**box(9, 9, 9), "type.<b>.count": 1, "type.<b>.speed": 1}
    first = run("--steps", 2, "--checkpoint-every", 2, keys=keys, report=True)
    assert "type.&#60;b&#62;.persistence" in (first.folder / "report.html").read_text()
    again = run("--resume", first.folder, "--steps", 4)
    assert again.record()["notices"] == first.record()["notices"] and "note" not in again.err


@pytest.mark.parametrize(("mass", "unstable"), [(0.95, True), (1.05, False)])
def test_a_pair_is_called_unstable_just_where_it_is(run, save, mass, unstable):
    """At rest it overlaps by 0.8125, where its stiffness is 1."""
    keys = {**CONTACT, "mechanics.mass": mass, "time.step": 1}
    flags = ("--agents", save("x,y,z\n0,0,0\n12.19,0,0\n"))
    ends = [run(*flags, "--steps", steps, keys=keys) for steps in (400, 401)]
    assert (abs(ends[0].column("x")[0] - ends[1].column("x")[0]) > 1e-3) == unstable
    assert ("is unstable" in ends[0].err) == unstable


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("step", [1, 30])
def test_auto_substeps_bring_a_clump_to_rest(run, save, backend, step):
    """Four cells that all touch come to rest as a tetrahedron, with overlaps of 0.8125."""
    keys = {**CONTACT, "mechanics.mass": 1, "time.step": step, "mechanics.substeps": "auto"}
    cells = save("x,y,z\n0,0,0\n6,1,0\n2,5,1\n3,2,7\n")
    places = run("--agents", cells, "--steps", 60 // step, keys=keys, backend=backend).positions()
    assert pdist(places) == pytest.approx(13 - 0.8125)


def test_auto_substeps_see_a_giant_among_small_cells(run, save):
    ring = [f"{103 * np.cos(a)},{103 * np.sin(a)},10" for a in np.arange(48) * np.pi / 24]
    keys = {**CONTACT, "space.dimensions": 2, "mechanics.mass": 1, "time.step": 1}
    keys |= {"mechanics.substeps": "auto", "mechanics.attraction": 0}
    result = run(
        "--agents", save("\n".join(["x,y,diameter", "0,0,200", *ring])), "--steps", 1, keys=keys
    )
    assert result.record()["work"]["substeps"] >= 48


@needs_mpi
def test_ranks_give_each_notice_once(run, save):
    keys = {**FIELD, "mechanics.mass": 1, "time.step": 1, "input.agents": save(CLUMP)}
    alone, shared = (run("--steps", 20, keys=keys, ranks=ranks) for ranks in (0, 2))
    assert len(alone.record()["notices"]) == shared.err.count("note:") == 3
    assert shared.record()["notices"] == alone.record()["notices"]


@slow
@pytest.mark.parametrize(
    ("name", "keys"), [("tumour_immune", {}), ("showcase", {"type.tumour.count": 80})]
)
def test_the_examples_draw_none(run, name, keys):
    assert run("--config", ROOT / f"examples/{name}.ini", keys=keys).record()["notices"] == []
