"""The C++ library's signals, behaviours, rules, shapes and random numbers."""

import math
import re
import subprocess

import numpy as np
import projects
import pytest
from projects import cycling, substrate, table, walking
from scipy import stats
from scipy.spatial import KDTree

RADIUS = (3 * 2494 / (4 * math.pi)) ** (1 / 3)
RULES = """a,oxygen,increases,migration speed,5,20,2,0
a,volume,decreases,migration speed,0.5,3000,4,0
a,oxygen,increases,custom:mark,9,30,1,1
"""
PROJECT = {
    "types": {"a": cycling(0.001) | walking(2, 1) | {"/custom_data/mark": 3}, "b": {}},
    "substrates": {"oxygen": substrate(1000, initial=30)},
}

# PhysiCell 1.14.2 numbers them so for that project.
SIGNALS = """oxygen; intracellular oxygen; oxygen gradient; pressure; volume; contact with a;
contact with b; contact with live cell; contact with dead cell; contact with apoptotic cell;
contact with necrotic cell; contact with other dead cell; contact with basement membrane; damage;
damage delivered; attacking; dead; total attack time; time; custom:mark; apoptotic; necrotic"""
BEHAVIOURS = {
    "oxygen uptake": 2,
    "cycle entry": 4,
    "exit from cycle phase 5": 9,
    "migration speed": 12,
    "cell-cell adhesion elastic constant": 17,
    "cell-cell repulsion": 21,
    "phagocytose other dead cell": 26,
    "attack b": 30,
    "custom:mark": 37,
    "is_movable": 38,
    "maximum number of cell attachments": 43,
    "damage repair rate": 47,
}


@pytest.fixture(scope="module")
def program(make_project):
    return make_project("signals_project")


@pytest.fixture
def show(program, tmp_path):
    """Gives the lists that the program shows, and under "out" and "err" all that it prints."""

    def run_it(*arguments, code=0, **project):
        projects.write(tmp_path, **PROJECT | project)
        command = [program, projects.SETTINGS, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        found = re.findall(r"^= (.*) =(.*)$", done.stdout, re.M)
        shown = {name: np.array(values.split(), float) for name, values in found}
        return shown | {"out": done.stdout, "err": done.stderr}

    return run_it


def hill(signal, half_max, power):
    return signal**power / (signal**power + half_max**power)


def test_signals_and_behaviours_have_physicells_indices_and_values(show):
    got = show("dictionaries")
    signals = {name[7:]: value[1] for name, value in got.items() if name.startswith("signal ")}
    assert list(signals) == re.split(r";\s", SIGNALS)
    contacts = {"b": 2, "live cell": 1, "dead cell": 1, "apoptotic cell": 1}
    wanted = {"oxygen": 30, "volume": 2494, "damage": 3.5, "custom:mark": 3}
    wanted |= {f"contact with {kind}": count for kind, count in contacts.items()}
    assert signals.pop("pressure") > 0
    assert signals == pytest.approx(dict.fromkeys(signals, 0) | wanted)
    assert list(got["contacts"]) == [0, 2, 1, 1, 1, 0, 0]

    behaviours = {name[9:]: value for name, value in got.items() if name.startswith("behavior ")}
    assert len(behaviours) == 48
    assert {name: behaviours[name][0] for name in BEHAVIOURS} == BEHAVIOURS
    others = {name: now for name, (index, now, _) in behaviours.items() if now != 100.5 + index}
    assert others == {f"exit from cycle phase {n}": 0 for n in range(1, 6)} | {
        "is_movable": 1,
        "maximum number of cell attachments": 143,
    }
    assert list(got["members"]) == [102.5, 112.5, 130.5, 137.5]
    assert [behaviours[name][2] for name in ("cycle entry", "migration speed")] == [0.001, 2]
    assert list(got["synonyms"]) == [30, 19, 2, -1]
    assert list(got["unknown"]) == [-9e9, 0]
    assert "'presure'" in got["err"] and "did you mean 'pressure'" in got["err"]


@pytest.mark.parametrize(
    ("arguments", "most"),
    [(["rules"], 5), (["rules", "--set", "rules.1.saturation=8"], 8), (["step", "rules"], 5)],
)
def test_rules_from_files_keys_and_code(show, tmp_path, arguments, most):
    got = show(*arguments, rules=RULES)
    raised = 2 + (most - 2) * hill(30, 20, 2)
    assert got["live"] == pytest.approx([raised + (0.5 - raised) * hill(2494, 3000, 4), 6])
    assert got["dead"] == pytest.approx([2, 6])
    assert got["other"] == pytest.approx([0.25 * hill(2494, 1000, 1.5), 10 - 8 * hill(30, 10, 2)])
    assert got["curves"] == pytest.approx([hill(3, 2, 2.5), 4.5 / 5.5, 0.25, 0.75])
    parsed = (tmp_path / "output/cell_rules_parsed.csv").read_text()
    assert parsed == RULES.replace("speed,5,", f"speed,{most},")


def test_the_copy_of_the_rules_has_the_keys_numbers_or_says_that_it_lacks_them(show, tmp_path):
    flags = [
        "rules",
        "--set=rules.1.saturation=8",
        "--set=rules.2.half_max=2500.5",
        "--set=rules.3.power=2",
    ]
    show(*flags, rules=RULES)
    wanted = (
        RULES.replace("speed,5,", "speed,8,").replace("3000", "2500.5").replace("30,1,1", "30,2,1")
    )
    assert next(tmp_path.glob("output/*rules.csv")).read_text() == wanted
    said = show(*flags, rules=RULES.replace("3000", '"3000"'))["err"]
    assert "plain copy, without the value of rules.2.half_max" in said


def test_a_refused_run_leaves_the_files_of_the_earlier_one(show, tmp_path):
    show("rules", "step", "--out=kept", rules=RULES)
    again = show("rules", "step", "--out=kept", "--set=rules.1.power=3", rules=RULES, code=2)
    assert "already holds a run" in again["err"]
    assert (tmp_path / "kept/cell_rules_parsed.csv").read_text() == RULES


def test_a_rule_with_an_unknown_name_is_refused_with_its_line(show):
    got = show("rules", rules=RULES + "a,oxygen,increases,aptosis,1,1,1,0\n", code=2)
    assert "line 4" in got["err"] and "did you mean 'apoptosis'" in got["err"]


def test_shapes_are_packed_as_in_physicell(show):
    got = show("shapes", dimensions=3)
    shapes = {name: v.reshape(-1, 3) for name, v in got.items() if name not in ("out", "err")}
    counts = {"rectangle": 35, "circle": 46, "annulus": 54, "line": 11}  # PhysiCell's
    assert {name: len(shapes[name]) for name in counts} == counts
    for name, places in shapes.items():
        gaps = KDTree(places).query(places, k=2)[0][:, 1]
        compression = {"rectangle": 0.9, "line": 0.5}.get(name, 1)
        assert np.median(gaps) == pytest.approx(2 * RADIUS * compression), name
    distances = np.linalg.norm(shapes["annulus"], axis=1)
    assert 40 + RADIUS <= distances.min() < distances.max() <= 90 - RADIUS
    assert np.linalg.norm(shapes["sphere"], axis=1).max() <= 50 - RADIUS
    assert len(shapes["sphere"]) == pytest.approx(0.74 * (50 / RADIUS - 1) ** 3, rel=0.15)


@pytest.mark.parametrize("before", [[], ["step"]])
def test_a_table_and_distributions_give_the_starting_values(show, before):
    spread = "/initial_parameter_distributions/distribution"
    drawn = {f"{spread}@type": "Uniform", f"{spread}/behavior": "custom:mark"}
    drawn |= {f"{spread}/min": 2, f"{spread}/max": 4}
    rows = "x,y,z,type,volume,migration speed\n7,0,0,b,1000,skip\n8,0,0,b,,4\n9,0,0,nobody\n"
    types = PROJECT["types"] | {"a": PROJECT["types"]["a"] | drawn}
    got = show(*before, "cells", types=types, cells=rows + "0,0,0,a\n" * 300)
    cells = got["cells"].reshape(-1, 5)
    assert cells[:2] == pytest.approx(np.array([[1, 7, 1000, 2, 3], [1, 8, 2494, 4, 3]]))
    assert len(cells) == 302 and "no cell type 'nobody'" in got["err"]
    assert stats.kstest(cells[2:, 4], stats.uniform(2, 2).cdf).pvalue > 1e-3


def test_a_missing_table_is_refused(show):
    missing = "--set=initial_conditions.cell_positions.filename=none.csv"
    assert "none.csv" in show("cells", missing, cells=table((0, 0, 0, "a")), code=2)["err"]


def test_draws_have_their_distributions_and_follow_the_seeds(show, tmp_path):
    got = show("draws")
    assert (tmp_path / "output/random_seed.txt").read_text() == "5\n"
    points = {name: got[name].reshape(-1, 3) for name in ("sphere", "legacy", "ball", "annulus")}
    lengths = {name: np.linalg.norm(values, axis=1) for name, values in points.items()}
    uniform = [
        got["uniform"],
        stats.norm(3, 2).cdf(got["normal"]),
        stats.norm(math.log(3), 0.5).cdf(np.log(got["log-normal"])),
        (points["sphere"][:, 0] + 1) / 2,
        np.arccos(points["legacy"][:, 2]) / math.pi,
        lengths["ball"] ** 3,
        (lengths["annulus"] ** 2 - 4) / 21,
    ]
    assert min(stats.kstest(values, "uniform").pvalue for values in uniform) > 1e-4
    assert np.allclose(lengths["sphere"], 1) and not points["annulus"][:, 2].any()
    assert np.bincount(got["event"].astype(int)) / 4000 == pytest.approx([0.2, 0.5, 0.3], abs=0.03)

    # The code's SeedRandom(5) wins over the file's seed, but must not undo a sweep's seeds.
    firsts = [
        show("draws", *flags, more={"options/random_seed": 2})["uniform"][0]
        for flags in ([], ["--seed=1"], ["--seed=2"])
    ]
    assert firsts[0] == got["uniform"][0] and len(set(firsts)) == 3


def test_a_scene_for_pov_ray(show):
    got = show("scene")
    assert got["distance"] == pytest.approx([8])
    assert "sphere { <1,5,10>, 2 pigment { color rgbf <1,0,0,0> }" in got["out"]
    assert "location <-1250,-1250,1767.77>" in got["out"]
    assert got["out"].count("{") == got["out"].count("}")
