"""What morula-physicell makes of a project's files and keys, and what it writes."""

import io
import subprocess

import numpy as np
import projects
import pytest
from conftest import BUILD, ROOT, program
from physicell_cases import CASES, from_file
from projects import (
    SETTINGS,
    cycling,
    dying,
    exchanging,
    lattice,
    meeting,
    substrate,
    table,
    walking,
)
from scipy.io import savemat

SMALL = {
    "types": {
        "tumour cell": exchanging("oxygen", uptake=10) | cycling(0.02) | {"/custom_data/mark": 1},
        "T<&>": meeting(**{"attack_tumour cell": 1}),
    },
    "substrates": {"oxygen": substrate(1e5, 0.1, 38, held=38), "IL-2": substrate(100)},
    "cells": table(*lattice("tumour cell", 3, 15), (30, 0, 0, "T<&>")),
    "rules": "tumour cell,oxygen,increases,custom:mark,5,30,4,0\n",
    "until": 12,
}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_pcdl_reads_the_saves(physicell):
    python = ROOT / "build/readers/bin/python"
    if not python.exists():
        pytest.skip("pcdl is not installed; scripts/test does that")
    result = physicell(project=SMALL)
    script = """if True:
        import sys, pcdl
        series = pcdl.TimeSeries(sys.argv[1], verbose=False)
        last = series.get_mcds_list()[-1]
        cells, fields = last.get_cell_df(), last.get_conc_df()
        print(repr((last.get_time(), len(series.get_mcds_list()), sorted(set(cells.cell_type)),
              float(cells.total_volume.sum()), float(cells.mark.max()),
              float(fields.oxygen.mean()), sorted(set(cells.current_phase)),
              {int(k): set(map(int, v)) for k, v in last.get_neighbor_graph_dict().items()},
              {int(k): set(map(int, v)) for k, v in last.get_spring_graph_dict().items()})))"""
    done = subprocess.run(
        [python, "-c", script, result.folder], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    time, count, types, volume, mark, oxygen, phases, neighbours, springs = eval(
        done.stdout.splitlines()[-1]
    )
    last = result.saves[-1]
    assert (time, count, phases) == (12, 3, ["live"])
    assert [name.replace("_", " ") for name in types] == ["T<&>", "tumour cell"]
    assert (volume, mark) == pytest.approx(
        (result.column("volume").sum(), result.column("custom_mark").max())
    )
    assert oxygen == pytest.approx(result.series("mean_oxygen")[-1], rel=1e-6)
    assert neighbours == last.graph("cell_neighbor") and len(neighbours[4]) >= 4
    assert springs == last.graph("spring_attached_cells")


def test_it_runs_in_the_folder_with_no_flags_and_keeps_earlier_results(tmp_path):
    projects.write(tmp_path, **SMALL | {"more": {"save/folder": "out/put"}})

    def start(*flags):
        return subprocess.run(
            [program("physicell"), *flags],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )

    first = start()
    assert first.returncode == 0 and "note:" not in first.stderr
    folder = tmp_path / "out/put"
    assert {"final.xml", "initial.xml", "report.html", "PhysiCell_settings.xml"} <= {
        path.name for path in folder.iterdir()
    }
    for name in ("run.json", "series.csv", "agents.csv"):  # so that it is as PhysiCell leaves it
        (folder / name).unlink()
    assert "already holds a run (output00000000.xml)" in start().stderr
    assert start("--force", "--set", "overall.max_time=6").returncode == 0
    assert [save.time for save in projects.saves(folder)] == [0, 6]
    assert ">6</max_time>" in (folder / "PhysiCell_settings.xml").read_text()
    before = (tmp_path / SETTINGS).read_bytes()
    assert start("--out", "config", "--force", "--set", "overall.max_time=0").returncode == 0
    assert (tmp_path / SETTINGS).read_bytes() == before


def test_a_project_runs_from_elsewhere_and_under_another_name(physicell, tmp_path):
    projects.write(tmp_path / "far", **SMALL).rename(tmp_path / "far/config/other.xml")
    assert "start in a PhysiCell project's folder" in physicell(code=2).err
    assert physicell("far/config/other.xml").outputs() == physicell(project=SMALL).outputs()


def test_any_value_is_a_key(physicell, tmp_path):
    keys = {
        "cell_definitions.tumour cell.phenotype.secretion.oxygen.uptake_rate": 3,
        "microenvironment_setup.oxygen.Dirichlet_boundary_condition.enabled": "false",
        "overall.max_time": "0.1 h",
        "options.random_seed": 5,
    }
    by_keys = physicell(project=SMALL, keys=keys)
    for old, new in (
        (">10</uptake", ">3</uptake"),
        ('"true">38', '"false">38'),
        (">12</max", ">6</max"),
        (">1</random", ">5</random"),
    ):
        edit(tmp_path / SETTINGS, old, new)
    assert (
        physicell(keys={}).outputs()
        == physicell("--seed", 5, keys={"options.random_seed": 9}).outputs()
    )
    assert by_keys.record()["seed"] == 5
    assert physicell().outputs() == physicell(keys={"overall.max_time": 6}).outputs()
    assert by_keys.rows() == physicell().rows()


def test_a_printed_config_does_not_hide_later_changes(physicell, save):
    config = save(physicell("--print-config", project=SMALL).out, "all.ini")
    assert physicell("--config", config).outputs() == physicell().outputs()
    keys = {
        "overall.max_time": 18,
        "overall.dt_mechanics": 0.2,
        "microenvironment_setup.oxygen.physical_parameter_set.decay_rate": 1,
    }
    assert physicell("--config", config, keys=keys).rows() == physicell(keys=keys).rows()


@pytest.mark.parametrize(
    "key", ["time.step", "mechanics.repulsion", "field.oxygen.decay", "type.tumour cell.diameter"]
)
def test_an_engine_key_that_the_project_decides_is_refused(physicell, key):
    assert "follows from the settings file" in physicell(project=SMALL, keys={key: 1}, code=2).err


def test_a_sweep_varies_a_value_of_the_file(physicell, tmp_path):
    key = "cell_definitions.tumour cell.phenotype.secretion.oxygen.uptake_rate"
    alone = physicell("--seed", 1, project=SMALL, keys={key: 30})
    command = [
        BUILD / "bin/morula",
        "sweep",
        program("physicell"),
        "--vary",
        f"{key}=1,30",
        "--out",
        "swept",
    ]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    series = sorted(path.read_bytes() for path in (tmp_path / "swept").glob("**/series.csv"))
    assert len(set(series)) == 2 and alone.outputs()["series.csv"] in series


OLD_RULES = {
    0: (
        "tumour cell,custom:mark,0.5,1,5,oxygen,increases,30,4,0\n"
        "tumour cell,custom:mark,0.5,1,5,time,decreases,6,2,0\n"
    ),
    1: (
        "tumour cell,oxygen,increases,custom:mark,1,5,30,4,0\n"
        "tumour cell,time,decreases,custom:mark,1,0.5,6,2,0\n"
    ),
    2: (
        "tumour cell,oxygen,increases,custom:mark,5,30,4,0\n"
        "tumour cell,time,decreases,custom:mark,0.5,6,2,0\n"
    ),
}


@pytest.mark.parametrize("version", OLD_RULES)
def test_older_rules_mean_the_same(physicell, version):
    now = physicell(project=SMALL | {"rules": OLD_RULES[2]})
    assert (
        physicell(project=SMALL | {"rules": OLD_RULES[version], "version": version}).outputs()
        == now.outputs()
    )
    assert 1 < now.column("custom_mark").max() < 3


def test_older_rules_have_their_own_base_and_older_names(physicell):
    rules = (
        "T<&>,time,increases,damage rate,2,4,6,1,0\n"
        "T<&>,time,increases,phagocytose dead cell,0,1,6,1,0\n"
    )
    last = physicell(project=SMALL | {"rules": rules, "version": 1}).saves[-1]
    assert [
        last.measure(f"{label}:T<&>")
        for label in ("attack_damage_rate", "damage_rate", "necrotic_phagocytosis_rate")
    ] == [3, 0, 0.5]
    assert (
        "the row has 9 fields, but a rule has 8"
        in physicell(project=SMALL | {"rules": rules}, code=2).err
    )


@pytest.mark.parametrize("kind", ["f8", "f4", "i4", "i2"])
def test_a_matlab_file_has_a_row_for_each_voxel(physicell, kind):
    """Four voxels and one substrate make the matrix square, so either layout would fit."""
    rows = [(10, 10, 0, 4), (-10, 10, 0, 3), (-10, -10, 0, 1), (10, -10, 0, 2)]
    matrix = io.BytesIO()
    savemat(matrix, {"any": np.array(rows, kind)}, format="4")
    project = {"types": {"a": {}}, "half": 20, "until": 1, "files": {"f.mat": matrix.getvalue()}}
    project["more"] = from_file("f.mat", "matlab")
    assert list(physicell(project=project).saves[0].voxels[4]) == [1, 2, 3, 4]
    assert "is 4 by 4, but must be 9 by 4" in physicell(project=project | {"half": 30}, code=2).err


def test_a_matlab_file_starts_the_substrates_as_its_csv_does(physicell):
    project = CASES["initial_fields"][1]
    first = physicell(project=project).saves[0]
    matrix = io.BytesIO()
    savemat(matrix, {"any": np.delete(first.voxels, 3, axis=0)[:, ::-1]}, format="4")
    project = project | {
        "files": {"f.mat": matrix.getvalue()},
        "more": from_file("f.mat", "matlab"),
    }
    assert np.array_equal(physicell(project=project).saves[0].voxels, first.voxels)
    project["files"]["f.mat"] = matrix.getvalue()[:-8]
    assert "f.mat': it is cut short" in physicell(project=project, code=2).err


def test_the_table_gives_single_cells_their_values(physicell, save):
    cells = table(
        (0, 0, 0, "tumour cell", 5000, 0, "skip"),
        (50, 0, 0, "tumour cell", "", "s", 7),
        (-50, 0, 0, "T<&>"),
        header="x,y,z,type,volume,oxygen uptake,custom:mark",
    )
    first = physicell(project=SMALL | {"cells": cells}).saves[0]
    assert first["total_volume"] == pytest.approx([5000, 2494, 2494])
    assert list(first["uptake_rates"][:, 0]) == [0, 10, 0] and list(first["mark"]) == [1, 7, 1]
    assert np.array_equal(
        physicell("--agents", save(cells, "own.csv"), project=SMALL).saves[0].cells, first.cells
    )


def more(**values):
    return {"more": {path.replace("__", "/"): value for path, value in values.items()}}


def within(path, value):
    return {"more": {f"cell_definitions/cell_definition[name=T<&>]/{path}": value}}


REFUSED = [
    (more(domain__dx="2,5"), "line 9, <dx>: '2,5' is not a number; the decimal mark is a point"),
    (more(domain__x_max=-200), "<x_max>: it must be above <x_min>"),
    (more(domain__dx=1e-4), "<dx>: there can be 2000000000 voxels"),
    (more(domain__use_2D="on"), "<use_2D>: 'on' is neither true nor false"),
    (more(overall__dt_diffusion=0), "<dt_diffusion>: it is '0', but must be above 0"),
    (
        within("phenotype/intracellular@type", "dfba"),
        "the intracellular add-on 'dfba' cannot be run",
    ),
    (within("phenotype/cycle@code", 9), "the cycles are 0 to 7"),
    (within("phenotype/mechanics/cell_cell_adhesion_strength", -1), "must be 0 or more"),
    (within("@parent_type", "T<&>"), "is no earlier definition"),
    (within("@ID", 4), "its ID must be 1"),
    (
        {"rules": "tumour cell,oxygne,increases,apoptosis,1,1,1,0\n"},
        "line 1: there is no signal 'oxygne'; did you mean 'oxygen'?",
    ),
    ({"rules": "tumor cell,oxygen,increases,apoptosis,1,1,1,0\n"}, "did you mean 'tumour cell'?"),
    (
        {"rules": "//\ntumour cell,oxygen,increases,IL-3 secretion,1,1,1,0\n"},
        "line 2: there is no behaviour",
    ),
    (
        {"rules": "tumour cell,time,increases,apoptosis,1,1,1,0\n" * 2},
        "line 2: an earlier rule has the same",
    ),
    ({"cells": table((0, "abc", 0, "T<&>"))}, "cells.csv, line 2"),
    ({"cells": table((0, 0, 0, "T<&>", -1), header="x,y,z,type,volume")}, "column 'volume' is -1"),
    (
        more(initial_conditions__cell_positions__filename="gone.csv"),
        "there is no file 'config/gone.csv'",
    ),
]


@pytest.mark.parametrize(("change", "message"), REFUSED)
def test_a_fault_is_named_with_its_place(physicell, change, message):
    result = physicell(project=SMALL | change, code=2)
    assert message in result.err and not result.folder.exists()


BROKEN = [
    ("</domain>", "", "mismatched tag, within the <domain> of line 2"),
    (
        "<PhysiCell_settings>",
        '<!DOCTYPE a [<!ENTITY e SYSTEM "cells.csv">]><PhysiCell_settings>',
        "a DOCTYPE",
    ),
    ("<domain>", "<a>" * 40 + "</a>" * 40 + "<domain>", "nested 32 deep"),
    ("<domain>", "<a/>\n" * 600000 + "<domain>", "600000 elements"),
    ("<domain>", f"<!--{' ' * 1000}-->\n" * 70000 + "<domain>", "64 MiB"),
]


@pytest.mark.parametrize(("old", "new", "message"), BROKEN, ids=[case[2] for case in BROKEN])
def test_broken_or_huge_xml_is_refused(physicell, tmp_path, old, new, message):
    edit(projects.write(tmp_path, **SMALL), old, new)
    assert message in physicell(code=2).err


FACES = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), 38)
NOTICED = [
    (within("phenotype/motility/sped", 1), "<sped> has no effect, as it is unknown"),
    (within("phenotype/fibres@enabled", True), "<fibres>"),
    (
        within("phenotype/cell_interactions/attack_rates/attack_rate[name=gone]", 1),
        "there is no cell type 'gone'",
    ),
    (more(user_parameters__drug_dose=1), "that is not run: drug_dose"),
    (more(domain__dy=10), "here voxels are 20 um along each axis"),
    (more(save__full_data__interval=0.25), "each save waits for the end of a step"),
    (
        {"rules": SMALL["rules"] + "tumour cell,time,increases,apoptosis,1,1,1\n"},
        "left out: 1, from line 2",
    ),
    ({"rules": "tumour cell,intracellular oxygen,increases,apoptosis,1,1,1,0\n"}, "is always 0"),
    (
        {"rules": "tumour cell,time,increases,migration speed,1,1,1,0\n"},
        "motility of this type is not enabled",
    ),
    (
        {"rules": "tumour cell,oxygen gradient,increases,apoptosis,1,1,1,0\n"}
        | more(microenvironment_setup__options__calculate_gradients=False),
        "here gradients always follow",
    ),
    (more(cell_rules__rulesets__ruleset__filename="gone.csv"), "WITHOUT those rules"),
    ({"cells": table((0, 0, 0, "tumor"))}, "line 2: the project has no cell type 'tumor'"),
    (
        {"cells": table((0, 0, 0, "T<&>", 1), header="x,y,z,type,custom:GFP")},
        "column 'custom:GFP' has no effect",
    ),
    ({"cells": table((500, 0, 0, "T<&>"))}, "a cell lies outside the domain"),
    ({"substrates": {"oxygen": substrate(1, xmin=3)}}, "none acts unless"),
    (
        {"substrates": {"oxygen": substrate(1, held=10, **FACES)}},
        "<Dirichlet_boundary_condition> has no effect",
    ),
    (
        {"substrates": {"oxygen": substrate(1, **FACES), "other": substrate(1, held=1)}},
        "<Dirichlet_boundary_condition> has no effect",
    ),
    (
        within("phenotype/cycle/phase_durations/duration[index=0]", 5),
        "<rate> has no effect, as the phase's <duration> wins",
    ),
]


@pytest.mark.parametrize(("change", "message"), NOTICED)
def test_what_has_no_effect_is_noticed(physicell, change, message):
    assert message in physicell(project=SMALL | change).err


@pytest.mark.parametrize(
    "key",
    [
        "microenvironment_setup.oxygen.Dirichlet_boundary_condition",
        "microenvironment_setup.oxygen.Dirichlet_options.zmin",
        "microenvironment_setup.IL-2.Dirichlet_boundary_condition",
        "cell_definitions.T<&>.phenotype.motility.speed",
        "domain.z_max",
    ],
)
def test_a_key_that_changes_nothing_is_noticed(physicell, key):
    oxygen = substrate(1e5, 0.1, 38, held=38, zmin=38, **FACES)
    project = SMALL | within("phenotype/motility/speed", 1)
    project["substrates"] = SMALL["substrates"] | {"oxygen": oxygen}
    plain, keyed = physicell(project=project), physicell(keys={key: 10})
    assert "no effect" not in plain.err and f"{key} has no effect" in keyed.err
    assert keyed.rows() == plain.rows()


def test_inherited_chemotaxis_follows_the_values_that_are_not_enabled(physicell):
    ramps = table(
        *((x, y, 0, 100 + x, 100 + y) for x in range(-90, 100, 20) for y in range(-90, 100, 20)),
        header="x,y,z,east,north",
    )
    off = {"motility/options/chemotaxis/enabled": False}
    types = {
        "parent": walking(1, 0.01, 1, up="east"),
        "heir": walking(1, 0.01, 1, up="north", direction=-1) | off | {"/@parent_type": "parent"},
        "walker": walking(0, 1, up="north", direction=-1) | off,
    }
    project = {
        "types": types,
        "substrates": {"east": substrate(0), "north": substrate(0)},
        "cells": table((0, 50, 0, "parent"), (0, 0, 0, "heir"), (-50, 0, 0, "walker")),
        "files": {"ramps.csv": ramps},
        "more": from_file("ramps.csv"),
        "until": 10,
    }
    result = physicell(project=project)
    assert result.column("x")[:2] == pytest.approx([10, 0], abs=0.2)
    assert result.column("y")[:2] == pytest.approx([50, -10], abs=0.2)
    assert list(result.saves[-1]["chemotaxis_index"]) == [0, 1, 1]
    assert list(result.saves[-1]["chemotaxis_direction"]) == [1, -1, -1]


def test_a_negative_chance_of_division_is_taken_from_the_types_after_it(physicell):
    """PhysiCell subtracts each chance from its draw in turn, so c gets 0.9 - 0.4 of the births."""
    place = "cycle/standard_asymmetric_division"
    chances = {"a": -0.1, "b": -0.3, "c": 0.9}
    mother = cycling(1 / 6, fixed=True) | {f"{place}@enabled": True}
    mother |= {f"{place}/asymmetric_division_probability[name={n}]": p for n, p in chances.items()}
    project = {
        "types": {"a": mother, "b": {}, "c": {}},
        "half": 500,
        "steps": (2, 2, 6),
        "until": 4,
    }
    result = physicell(project=project | {"cells": table(*lattice("a", 30, 30))})
    last = result.saves[-1]
    assert last.measure("live:a") + last.measure("live:c") == 1800
    assert last.measure("live:c") == pytest.approx(450, abs=60)
    assert "a chance below 0 is never drawn" in result.err


@pytest.mark.parametrize("place", ["options", "user_parameters"])
def test_the_copy_of_the_settings_repeats_the_run(physicell, place):
    project = SMALL | {"more": {f"{place}/random_seed": -1, "user_parameters/number_of_cells": 2}}
    assert physicell(project=project).record()["seed"] == 2**32 - 1
    seeded = physicell("--seed", 7)
    again = physicell(seeded.folder / "PhysiCell_settings.xml")
    assert again.record()["seed"] == 7 and again.rows() == seeded.rows()


def test_studios_copy_of_the_settings_is_no_run_but_other_settings_are_kept(physicell, tmp_path):
    text = projects.write(tmp_path, **SMALL).read_text()
    (tmp_path / "studio").mkdir()
    (tmp_path / "studio/PhysiCell_settings.xml").write_text(text.replace(">12<", ">13<"))
    assert "holds other settings" in physicell(out=tmp_path / "studio", code=2).err
    (tmp_path / "studio/PhysiCell_settings.xml").write_text(text)
    assert len(physicell(out=tmp_path / "studio").saves) == 3


@pytest.mark.parametrize("name", ["T [CD8]", "[T", "T #1; a=b", " T ", "$'T", "T.", "T: 1. a"])
def test_a_printed_config_loads_whatever_the_names(physicell, save, name):
    types = {"a": meeting(attack_other=1), "other": {}}
    settings = projects.write(save("", "empty").parent, types, cells=table((0, 0, 0, "a")), until=1)
    settings.write_text(settings.read_text().replace('"other"', f'"{name}"'))
    config = save(physicell("--print-config").out, "all.ini")
    assert physicell("--config", config).rows() == physicell().rows()


def test_a_hundred_types_with_a_value_for_each_pair_run(physicell, tmp_path):
    names = [f"t{number}" for number in range(100)]
    lists = {"attack_rates": "attack_rate", "fusion_rates": "fusion_rate"}
    lists["live_phagocytosis_rates"] = "phagocytosis_rate"
    pairs = "".join(
        f"<{outer}>" + "".join(f'<{tag} name="{name}">0</{tag}>' for name in names) + f"</{outer}>"
        for outer, tag in lists.items()
    )
    types = {name: {"cell_interactions": "PAIRS"} for name in names}
    settings = projects.write(tmp_path, types, cells=table((0, 0, 0, "t99")), until=0.2)
    settings.write_text(settings.read_text().replace("PAIRS", pairs))
    key = "cell_definitions.t99.phenotype.cell_interactions.fusion_rates.t98"
    assert physicell(keys={key: 3}).saves[0]["fusion_rates"][0, 98] == 3


@pytest.mark.parametrize(("decay", "code"), [(0.001, 0), (1, 3)])
def test_converge_halves_the_projects_three_steps(tmp_path, decay, code):
    """A sweep divides by 1 + decay * dt, which is far from exp(-decay * dt) at the high rate."""
    projects.write(tmp_path, {"a": {}}, {"s": substrate(0, decay, 1)}, steps=(0.5, 1, 2), until=4)
    command = [BUILD / "bin/morula", "converge", program("physicell"), "--seeds", "2", "--out", "c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    assert code == 0 or "mean_s" in done.stdout + done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_saves_them_give_the_same(physicell, tmp_path, encoding):
    clean = physicell(project=SMALL)
    text = (
        '\n<!-- in µm -->\n<?xml version="1.0" encoding="ISO-8859-1"?>\n'
        + (tmp_path / SETTINGS).read_text()
    )
    (tmp_path / SETTINGS).write_bytes(
        text.replace("\n", "\r\n").replace(">config<", ">.\\config<").encode(encoding)
    )
    assert physicell().outputs() == clean.outputs()


def test_a_schedule_doses_adds_and_kills(physicell, save):
    plan = save(
        (
            "time,name,value\n"
            "3,field.IL_2.fill,4\n"
            "3,type.tumour cell.kill,1\n"
            "9,type.tumour cell.add,5\n"
        ),
        "plan.csv",
    )
    types = SMALL["types"] | {"tumour cell": dying() | {"/custom_data/mark": 1}}
    _, middle, last = physicell("--replay", plan, project=SMALL | {"types": types}).saves
    assert middle.fields["IL-2"] == pytest.approx(4)
    assert (middle.measure("dead:tumour cell"), middle.measure("cycle_model:tumour cell")) == (
        9,
        100,
    )
    assert last.measure("live:tumour cell") == 5 and last["total_volume"][-1] == pytest.approx(2494)


def test_a_rule_that_wipes_out_the_values_of_the_table_draws_a_notice(physicell):
    rows = [(0, 0, 0, "tumour cell", 3), (20, 0, 0, "tumour cell", 4), (40, 0, 0, "T<&>", 3)]
    result = physicell(project=SMALL | {"cells": table(*rows, header="x,y,z,type,custom:mark")})
    (notice,) = (one for one in result.record()["notices"] if "wipes out" in one)
    assert "a rule sets the column 'custom:mark' of 'tumour cell' in " in notice
