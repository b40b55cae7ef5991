"""A PhysiCell project is edited from outside: its rules, substrates, values and columns."""

import warnings

import morula
import numpy as np
import pandas as pd
import projects
import pytest
from projects import cycling, exchanging, lattice, meeting, substrate, table, walking

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
LEVEL = "a,fuel,increases,custom:level,8,2,2,0\n"
SPEED = "cell_definitions.a.phenotype.motility.speed"
ATTACK = "cell_definitions.b.phenotype.cell_interactions.attack_rates.a"


@pytest.fixture
def make(tmp_path):
    """Gives simulations of a project that is written from the arguments of projects.write()."""

    def write(**project):
        folder = tmp_path / f"project{len(list(tmp_path.iterdir()))}"
        path = projects.write(folder, **project)
        return lambda keys=None, **options: morula.Simulation(
            keys, project=path, threads=1, **options
        )

    return write


def sensors(rules=LEVEL):
    return {
        "types": {"a": {"/custom_data/level": 0, "/custom_data/mark": 1}},
        "substrates": {"fuel": substrate(0, 0, 4)},
        "cells": table((0, 0, 0, "a"), (50, 0, 0, "a")),
        "rules": rules,
    }


def hill(signal, saturation, half_max, power):
    return saturation * signal**power / (signal**power + half_max**power)


def level_after(sim, minutes=6):
    sim.run(minutes)
    return sim.cells["custom_level"]


def same_state(first, second):
    cells = [sim.cells.to_pandas() for sim in (first, second)]
    fields = all(np.array_equal(first.fields[name], second.fields[name]) for name in first.fields)
    return cells[0].equals(cells[1]) and fields


def test_the_numbers_of_a_rule_are_keys_by_its_line(make):
    start = make(**sensors("// a comment\n\n" + LEVEL))
    assert level_after(start()) == pytest.approx(hill(4, 8, 2, 2))
    sim = start({"rules.3": {"saturation": 5, "half_max": 3, "power": 4}})
    assert level_after(sim) == pytest.approx(hill(4, 5, 3, 4))
    sim.set({"rules.3.half_max": 6})
    assert level_after(sim) == pytest.approx(hill(4, 5, 6, 4))
    with pytest.raises(morula.Error, match="rules.3.power.*above 0"):
        sim.set({"rules.3.power": 0})
    with pytest.raises(morula.Error, match="rules.1.power"):
        start({"rules.1.power": 2}).run(1)


def test_a_rule_is_added_or_takes_the_place_of_the_projects_own(make):
    sim = make(**sensors())()
    sim.rule("a", "fuel", "increases", "custom:level", to=3, half=4, power=1)
    sim.rule("a", "fuel", "decreases", "custom:mark", to=0, half=2, power=1)
    with pytest.warns(morula.Notice, match="line 1.*takes its place"):
        assert level_after(sim) == pytest.approx(1.5)
    assert sim.cells["custom_mark"] == pytest.approx(1 / 3)
    assert float(sim.keys["rules.added.2.half_max"]) == 2


def test_an_added_substrate_is_as_one_in_the_file(make, tmp_path):
    project = sensors("a,drug,increases,custom:level,8,2,2,0\n")
    written = make(
        **project
        | {
            "types": {"a": project["types"]["a"] | exchanging("drug", uptake=20)},
            "substrates": project["substrates"] | {"drug": substrate(600, 0.05, 1, held=3)},
        }
    )()
    sim = make(**sensors(None))(out=tmp_path / "out")
    drug = sim.field("drug", diffusion="10 um^2/s", decay="3 /h", initial=1, boundary="fixed:3")
    sim.type("a", uptake={drug: 20})
    sim.rule("a", drug, "increases", "custom:level", to=8, half=2, power=2)
    assert level_after(sim, 12) == pytest.approx(level_after(written, 12))
    assert drug.values == pytest.approx(written.fields["drug"])
    assert np.ptp(drug.values) > 1 and list(projects.saves(tmp_path / "out")[0].fields) == [
        "fuel",
        "drug",
    ]


def test_a_substrate_is_not_added_twice_under_the_name_of_its_field(make):
    sim = make(**sensors(None) | {"substrates": {"a drug": substrate(0)}})()
    sim.field("a_drug", diffusion=1)
    with pytest.raises(morula.Error, match="the project's substrate 'a drug'"):
        sim.run(1)


def test_a_types_value_changes_for_it_and_its_heirs(make):
    runner = walking(1, 1e9) | {"/custom_data/mark": 1}
    types = {"a": runner, "heir": {"/@parent_type": "a"}, "b": runner}
    cells = table((0, -200, 0, "a"), (0, 0, 0, "heir"), (0, 200, 0, "b"))
    types["a"] = runner | walking(1, 0.01, 1, up="slope")
    types["b"] = types["a"]
    ramp = table(
        *((x, y, 0, x + 400) for x in range(-290, 300, 20) for y in range(-290, 300, 20)),
        header="x,y,z,slope",
    )
    place = "microenvironment_setup/options/initial_condition"
    more = {
        f"{place}@enabled": True,
        f"{place}@type": "csv",
        f"{place}/filename": "config/ramp.csv",
    }
    sim = make(
        types=types,
        cells=cells,
        half=300,
        substrates={"slope": substrate(0)},
        files={"ramp.csv": ramp},
        more=more,
    )()
    sim.run(10)
    sim.type("a", speed=3, mark=7)
    assert list(sim.cells["custom_mark"]) == [7, 7, 1]
    sim.run(10)
    assert sim.cells["x"] == pytest.approx([40, 40, 20], abs=0.2)


def test_a_name_that_fits_no_value_or_several_is_refused(make):
    sim = make(**sensors())()
    for keys, words in (
        ({"death": 1}, "fits several.*death_rate"),
        ({"sped": 1}, "no value 'sped'"),
    ):
        with pytest.raises(morula.Error, match=words):
            sim.type("a", **keys)
    with pytest.raises(morula.Error, match="no cell definition 'b'"):
        sim.type("b", mark=1)


def test_a_rule_follows_its_new_base(make):
    sim = make(**sensors())()
    sim.run(6)
    sim.type("a", level=3)
    assert level_after(sim) == pytest.approx(3 + hill(4, 5, 2, 2))


BUSY = {
    "types": {
        "a": cycling(0.01)
        | walking(1, 5)
        | exchanging("fuel", uptake=1)
        | {"/custom_data/level": 0, "/custom_data/mark": 1, "mechanics/attachment_rate": 0}
        | {"mechanics/cell_adhesion_affinities/cell_adhesion_affinity[name=b]": 1}
        | {"mechanics/relative_maximum_adhesion_distance": 1.25},
        "b": meeting(attack_a=0.1),
    },
    "substrates": {"fuel": substrate(1000, 0.1, 4, held=4)},
    "cells": table(*lattice("a", 5, 16), (8, 8, 0, "b"), (-8, 8, 0, "b")),
    "rules": LEVEL,
}
CHANGES = {
    SPEED: 2,
    ATTACK: 0,
    "cell_definitions.a.custom_data.mark": 5,
    "cell_definitions.a.phenotype.cycle.phase_transition_rates.0": 0.05,
    "cell_definitions.a.phenotype.secretion.fuel.uptake_rate": 30,
    "cell_definitions.a.phenotype.mechanics.attachment_rate": 1,
    "cell_definitions.a.phenotype.mechanics.relative_maximum_adhesion_distance": 1.8,
    "cell_definitions.a.phenotype.mechanics.cell_adhesion_affinities.b": 0.2,
    "microenvironment_setup.fuel.Dirichlet_boundary_condition": 9,
    "rules.1.saturation": 4,
}


@pytest.mark.parametrize("solver", ["physicell", "converged"])
def test_changes_act_as_the_values_of_a_run_that_is_read_anew(make, tmp_path, solver):
    """A resumed run reads the project with the keys that it then has, and derives all from them."""
    start = make(**BUSY)
    keys = {"physicell.solver": solver}
    unchanged, sim = start(keys), start(keys)
    unchanged.run(24)
    sim.run(9)
    sim.checkpoint(tmp_path / "before")
    sim.set(CHANGES)
    sim.checkpoint(tmp_path / "after")
    sim.run(15)
    assert not same_state(sim, unchanged) and np.max(sim.fields["fuel"]) == pytest.approx(
        9, rel=0.05
    )
    for folder, anew in (("after", {}), ("before", CHANGES)):
        resumed = morula.Simulation(anew, model="physicell", resume=tmp_path / folder)
        resumed.run(until=24)
        assert same_state(sim, resumed), folder
    planned = start(keys)
    for name, value in CHANGES.items():
        planned.schedule(9, name, value)
    planned.run(24)
    assert same_state(sim, planned)


def test_attacks_start_only_if_they_are_planned(make):
    start = make(**BUSY)
    sim, planned = start({ATTACK: 0}), start({ATTACK: 0})
    sim.run(1)
    with pytest.raises(morula.Error, match="plan the change in a schedule"):
        sim.set({ATTACK: 1})
    planned.schedule(6, ATTACK, 10)
    planned.run(5)
    assert planned.cells["damage"].max() == 0
    planned.run(5)
    assert planned.cells["damage"].max() > 0


def test_a_script_with_edits_resumes(make, tmp_path):
    start = make(**BUSY)

    def script(until, **options):
        sim = start(**options)
        drug = sim.field("drug", diffusion=100, initial=2)
        sim.type("a", speed=2, uptake={drug: 1})
        sim.rule("a", drug, "increases", "apoptosis", to=0.02, half=1, power=2)
        sim.at(12, lambda: sim.type("a", speed=0.5))
        sim.run(until=until)
        return sim

    part = script(9, out=tmp_path / "part")
    part.checkpoint()
    part.close()
    assert same_state(script(20, resume=tmp_path / "part"), script(20))


def test_columns_from_python_are_saved(make, tmp_path):
    sim = make(**sensors())(out=tmp_path / "out")
    sim.column("clone", 3, dtype=int)
    sim.column("radius", 0.5)
    sim.cells["clone"] = [4, 9]
    sim.run(30)
    save = projects.saves(tmp_path / "out")[-1]
    assert list(save["clone"]) == [4, 9] and list(save["column_radius"]) == [0.5, 0.5]
    assert save["radius"] == pytest.approx(8.41, abs=0.01) and list(save["mark"]) == [1, 1]


def kinds():
    """Rules raise the level and the uptake of an `a`, and none acts on a `b`."""
    other = exchanging("fuel", uptake=2) | {"/custom_data/level": 5, "/custom_data/mark": 3}
    project = sensors(LEVEL + "a,fuel,increases,fuel uptake,1e-3,1e-3,2,0\n")
    return project | {"types": project["types"] | {"b": other}}


@pytest.mark.parametrize("way", ["assignment", "behaviour", "checkpoint"])
def test_a_new_type_from_outside_is_a_transformation(make, tmp_path, way):
    sim = make(**kinds())(out=tmp_path / "out")
    sim.run(7)
    sim.cells["damage"] = 4

    def convert(cells, dt):
        cells.set_type(cells["x"] < 25, "b")

    if way == "assignment":
        sim.cells["type"] = ["b", "a"]
    else:
        sim.behaviour(convert, jit=False, device=way == "checkpoint")
        sim.run(steps=1)
        sim.remove_behaviour(convert)
    if way == "checkpoint":
        sim.checkpoint()
        sim.close()
        sim = morula.Simulation(model="physicell", resume=tmp_path / "out")
    sim.run(steps=1)
    sim.close()
    cells = projects.Save(tmp_path / "out/final.xml")
    assert cells["uptake_rates"].ravel() == pytest.approx([2, 1e-3], rel=1e-3)
    assert cells["level"] == pytest.approx([5, hill(4, 8, 2, 2)], rel=1e-2)
    assert list(cells["mark"]) == [3, 1] and list(cells["damage"]) == [0, 4]


def test_edits_act_in_the_order_given_and_the_dead_go_on_dying(make, tmp_path):
    sim = make(**kinds())(out=tmp_path / "out")
    sim.cells["dead"] = [0, 1]
    sim.run(13)
    dying = sim.cells["time_in_phase"][1]
    sim.cells["type"] = "b"
    sim.cells["custom_mark"] = [8, 9]
    sim.cells["volume"] = [3000, 1000]
    sim.run(steps=1)
    assert list(sim.cells["custom_mark"]) == [8, 9]
    assert sim.cells["volume"] == pytest.approx([3000, 1000])
    assert list(sim.cells["time_in_phase"]) == [0, dying] and dying > 0
    uptake = projects.Save(tmp_path / "out/final.xml")["uptake_rates"]
    assert uptake.ravel() == pytest.approx([2, 0.2])


def test_a_column_named_like_a_behaviour_holds_it(make, tmp_path):
    start = make(**kinds())
    sim = start(out=tmp_path / "out")
    sim.column("apoptosis", 0)
    sim.column("fuel uptake", 0.25)
    sim.column("migration_bias", 0.5)
    with pytest.warns(morula.Notice) as notices:
        sim.cells["apoptosis"] = [1e9, 0]
        sim.cells.add({"x": [-50], "y": [0], "type": "b"})
        sim.run(1)
    said = "\n".join(str(notice.message) for notice in notices)
    assert "a rule sets the column 'fuel_uptake' of 'a' from the base 0.25" in said
    assert "'migration_bias' of 'a' has no effect" in said
    cells = projects.Save(tmp_path / "out/final.xml")
    assert list(cells["dead"]) == [1, 0, 0] and list(cells["migration_bias"]) == [0.5] * 3
    assert cells["uptake_rates"].ravel()[2] == 0.25
    with pytest.raises(morula.Error, match="the column 'fuel_uptake' takes its place"):
        sim.type("b", uptake={"fuel": 1})


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("mark", {}, "is the column 'custom_mark'"),
        ("fluid", {}, "keeps a column 'fluid' itself"),
        ("necrosis", {"dtype": int}, "holds whole numbers"),
        ("necrosis", {"initial": -1}, "below 0"),
    ],
)
def test_a_column_that_cannot_mean_what_its_name_says_is_refused(make, name, options, words):
    sim = make(**sensors())()
    sim.column(name, **options)
    with pytest.raises(morula.Error, match=words):
        sim.run(1)


def test_a_rule_reads_a_column_from_python(make):
    start = make(**sensors(None))
    sim, mistaken = start(), start()
    for one, signal in ((sim, "custom:score"), (mistaken, "score")):
        one.column("score", 2)
        one.rule("a", signal, "increases", "custom:level", to=8, half=2, power=1)
    sim.cells["score"] = [2, 6]
    assert level_after(sim) == pytest.approx([4, 6])
    with pytest.raises(morula.Error, match="that column is 'custom:score'"):
        mistaken.run(1)


def test_cells_that_join_a_run_keep_the_values_of_their_table(make):
    sim = make(**sensors(None))()
    sim.run(1)
    place = {"x": [-50], "y": [0], "type": "a"}
    sim.cells.add(place | {"volume": [5000], "custom_mark": [6], "damage": [2]})
    with pytest.warns(morula.Notice, match="'volume' has no effect.*another size"):
        sim.cells.add(place | {"y": [50], "volume": [5000], "diameter": [10]})
    with pytest.raises(morula.Error, match="volume must be above 0"):
        sim.cells.add(place | {"volume": [-1]})
    sim.run(30)
    assert sim.cells["volume"][2:] == pytest.approx([5000, np.pi / 6 * 1000], rel=1e-3)
    assert list(sim.cells["custom_mark"][2:]) == [6, 1] and sim.cells["damage"][2] == 2


def test_the_copy_of_the_settings_has_the_start_and_says_what_it_lacks(make, tmp_path, monkeypatch):
    start = make(**BUSY)

    def script(until, **options):
        sim = start({"rules.1.half_max": 3, SPEED: "120 um/h"}, **options)
        sim.rule("a", "fuel", "increases", "apoptosis", to=0.001, half=1, power=2)
        sim.at(1, lambda: sim.set(CHANGES | {SPEED: 5}))
        sim.run(until=until)
        sim.checkpoint()
        sim.close()

    script(3, out=tmp_path / "whole")
    script(2, out=tmp_path / "part")
    script(3, resume=tmp_path / "part", out=tmp_path / "rest")
    whole, rest = (tmp_path / name / "PhysiCell_settings.xml" for name in ("whole", "rest"))
    assert whole.read_bytes() == rest.read_bytes() and ">2</speed>" in whole.read_text()
    monkeypatch.chdir(next(tmp_path.glob("project*")))
    with pytest.warns(morula.Notice, match="also had rules.1.half_max = 3, added rules;"):
        morula.Simulation(project=whole).run(steps=1)


def test_a_death_is_known_by_its_code(make):
    rates = {f"death/model[code={code}]/death_rate": 0 for code in (101, 100)}
    project = sensors() | {"types": {"a": sensors()["types"]["a"] | rates}}
    sim = make(**project)()
    sim.type("a", necrosis={"death_rate": "60 /h"})
    found = {
        key.removesuffix("code"): code
        for key, code in sim.keys.to_pandas()["value"].items()
        if key.endswith(".code")
    }
    rates = {code: sim.keys[key + "death_rate"] for key, code in found.items() if ".death." in key}
    assert rates == {"100": "0", "101": "60 /h"}


def test_a_dirichlet_value_says_why_it_cannot_change(make):
    sim = make(**sensors())()
    sim.run(1)
    with pytest.raises(morula.Error, match="no face was held.*enable it before the run"):
        sim.set({"microenvironment_setup.fuel.Dirichlet_boundary_condition": 1})


def notices_of(sim):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        sim.run(steps=1)
    return [str(notice.message) for notice in notices]


def drawing(behaviour, low, high):
    values = {"@type": "Uniform", "@check_base": False}
    values |= {"/behavior": behaviour, "/min": low, "/max": high}
    return {f"/initial_parameter_distributions/distribution{k}": v for k, v in values.items()}


@pytest.mark.parametrize(
    ("name", "heading", "value", "words"),
    [
        ("a", "custom:level", 5, "a rule sets the column 'custom:level' of 'a' in the table of"),
        ("a", "custom:level", 0, None),  # That is the type's own value.
        ("b", "custom:level", 5, None),
        ("b", "custom:mark", 5, "draw that value from their type's distribution"),
        ("b", "migration speed", 5, "the motility of this type is not enabled"),
    ],
)
def test_a_first_tables_values_that_are_lost_draw_a_notice(make, name, heading, value, words):
    project = sensors()
    project["types"]["b"] = drawing("custom:mark", 2, 3)
    sim = make(**project)()
    sim.cells.add({"x": [0, 50], "y": 0, "type": name, heading: value})
    assert [words in notice for notice in notices_of(sim)] == ([True] if words else [])


def test_a_distribution_that_a_rule_wipes_out_draws_a_notice(make):
    project = sensors()
    project["types"]["a"] |= drawing("custom:level", 2, 3)
    (notice,) = notices_of(make(**project)())
    assert "a rule sets the 'custom:level' that 'a' draws from a distribution" in notice


@pytest.mark.parametrize("form", ["frame", "file", "anndata"])
@pytest.mark.parametrize("columns_come_first", [True, False])
def test_a_first_table_fills_columns_from_python(make, tmp_path, form, columns_come_first):
    cells = pd.DataFrame({"x": [0.0, 50], "y": 0.0, "z": 0.0, "type": "a"}, index=["p", "q"])
    values = {"mut rate": [0.1, 1 / 3], "hits": [-2, 7], "marked": [True, False]}
    cells = given = cells.assign(**values, fuel_uptake=[0.5, 2])
    if form == "file":
        cells.to_csv(given := tmp_path / "cells.csv", index=False)
    elif form == "anndata":
        anndata = pytest.importorskip("anndata", reason="anndata is not installed")
        given = anndata.AnnData(obs=cells.iloc[:, 3:], obsm={"spatial": cells.iloc[:, :3].values})
    start = make(**sensors(None))
    for options in ({}, {"resume": tmp_path / "out"}):
        sim = start(out=tmp_path / "out", **options)
        if not columns_come_first:
            sim.cells.add(given)
        sim.column("mut rate", 9)
        sim.column("hits", dtype=int)
        sim.column("marked", dtype=bool)
        sim.column("fuel uptake")
        if columns_come_first:
            sim.cells.add(given)
        assert all("override those" in notice for notice in notices_of(sim))
        for name in cells.columns[4:]:
            assert sim.cells[name.replace(" ", "_")].tolist() == cells[name].tolist()
        sim.checkpoint()
        sim.close()


def test_a_first_table_with_unfit_values_for_a_column_says_so(make):
    sim = make(**sensors())()
    sim.column("hits", 4, dtype=int)
    sim.cells.add({"x": [0, 50], "y": 0, "type": "a", "hits": [1, 0.5]})
    with pytest.raises(morula.Error, match="'hits' is 0.5, but must be a whole number"):
        sim.run(steps=1)
    sim.cells.add({"x": [0, 50], "y": 0, "type": "a", "hits": [1, np.nan]})
    with pytest.warns(morula.Notice, match="'hits' has no value, so such cells start with 4"):
        assert sim.cells["hits"].tolist() == [1, 4]


def test_a_key_of_the_saves_draws_a_notice_without_a_folder(make, tmp_path):
    start, keys = make(**sensors()), {"save.full_data.interval": 12}
    (notice,) = notices_of(start(keys))
    assert notice.startswith("save.full_data.interval has no effect") and "`out`" in notice
    assert not notices_of(start(keys, out=tmp_path / "out"))
    assert not notices_of(start({"save.full_data.enable": False}))
