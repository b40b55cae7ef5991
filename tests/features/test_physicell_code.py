"""A project whose C++ is its model is refused, and one that only has the template's effect runs."""

import pytest
from projects import table, walking

# This does what PhysiCell's template does, in other words. A test puts its lines at a @MARK.
MAIN = """
#include "./custom_modules/custom.h"
int main(int count, char **words) {
    if (!load_PhysiCell_config_file(words[1])) exit(1);
    setup_microenvironment();
    Cell_Container *boxes = create_cell_container_for_microenvironment(microenvironment, 30);
    create_cell_types();
    setup_tissue();
    auto painter = paint;
    PhysiCell_SVG_options.length_bar = 100;
    while (PhysiCell_globals.current_time < PhysiCell_settings.max_time) {
        SVG_plot("now.svg", microenvironment, 0, PhysiCell_globals.current_time, painter);
        microenvironment.simulate_diffusion_decay(diffusion_dt);
        boxes->update_all_cells(PhysiCell_globals.current_time);
        @LOOP
        PhysiCell_globals.current_time += diffusion_dt;
    }
}
"""
CUSTOM = """
void setup_microenvironment() { initialize_microenvironment(); @FIELDS }
void create_cell_types() {
    initialize_default_cell_definition();
    cell_defaults.functions.update_velocity = standard_update_cell_velocity;
    cell_defaults.functions.contact_function = nullptr;
    initialize_cell_definitions_from_pugixml();
    setup_cell_rules();
    cell_defaults.functions.update_phenotype = each_step;
    @TYPES
}
void setup_tissue() {
    double left = microenvironment.mesh.bounding_box[0], y = microenvironment.mesh.bounding_box[1];
    double wide = microenvironment.mesh.bounding_box[3] - left;
    double high = microenvironment.mesh.bounding_box[4] - y;
    @BOX
    for (size_t type = 0; type < cell_definitions_by_index.size(); ++type)
        for (int made = 0; made < parameters.ints("number_of_cells"); ++made) {
            std::vector<double> spot(3, 0.0);
            spot[0] = left + wide * UniformRandom();
            spot[1] = y + high * UniformRandom();
            @SPOT
            create_cell(*cell_definitions_by_index[type])->assign_position(spot);
        }
    load_cells_from_pugixml();
    @TISSUE
}
void each_step(Cell *cell, Phenotype &own, double dt) { @STEP }
std::vector<std::string> paint(Cell *cell) {
    auto colours = paint_by_number_cell_coloring(cell);
    @PAINT
    return colours;
}
void double_it(double &rate) { rate *= 2; }
void dose() { microenvironment.density_vector(0)[0] = 1; }
void count(double time, int &n) { n++; }
double &rate_of(Phenotype &own) { return own.death.rates[0]; }
struct Pump { Pump() { diffusion_dt = 0.1; } };
@GLOBAL
"""
PARAMETERS = {"number_of_cells": 2, "treated": False, "drug": "none", "extra_a": 0, "extra_b": 0}
PROJECT = {
    "types": {"a": walking(1, 1, up="none")},
    "cells": table((0, 0, 0, "a")),
    "until": 0.1,
    "more": {f"user_parameters/{name}": value for name, value in PARAMETERS.items()},
}


@pytest.fixture
def write(tmp_path):
    """Writes the code, and gives the file and line of the mark as a message names them."""

    def write(mark="", lines="", edits=()):
        place = None
        for name, text in ("main.cpp", MAIN), ("custom_modules/custom.cpp", CUSTOM):
            if mark and f"@{mark}" in text:
                place = name, text[: text.index(f"@{mark}")].count("\n") + 1
                text = text.replace(f"@{mark}", lines)
            for old, new in edits:
                text = text.replace(old, new)
            for other in "LOOP FIELDS TYPES BOX SPOT TISSUE STEP PAINT GLOBAL".split():
                text = text.replace(f"@{other}", "")
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return place

    return write


NOTHING_FOUND = "no addition to PhysiCell's template was found"
HARMLESS = [
    ("", ""),
    ("PAINT", 'if (cell->phenotype.death.dead) colours[cell->type] = "black";'),
    ("PAINT", 'auto at = cell->position; at[0] /= 2; char text[9]; sprintf(text, "%g", at[0]);'),
    ("STEP", 'static int calls; calls++; std::cout << own.volume.total << "; dose()"; return;'),
    ("STEP", "/* own.volume.total = 1;\n */ // cell->die();\n#if 0\ncell->die();\n#endif\n"),
    ("STEP", "return; cell->die();"),
    ("LOOP", 'if (parameters.bools("treated") && UniformRandom() < 1) dose();'),
    ("LOOP", 'if (parameters.ints.find_index("absent") != -1) dose();'),
    ("TISSUE", 'std::string d = parameters.strings("drug"); if (d == "x" || d == "y") dose();'),
    ("TISSUE", 'if (!parameters.bools("treated")) { return; } create_cell();'),
    (
        "TISSUE",
        'std::string name = "extra_" + cell_defaults.name;'
        "for (int i = 0; i < parameters.ints(name); i++) create_cell();",
    ),
    ("LOOP", "std::vector<Cell *> dead; for (auto one : *all_cells) dead.push_back(one);"),
    (
        "TISSUE",
        'std::ifstream f("n"); int n; f >> n; sscanf(cell_defaults.name.c_str(), "%d", &n);',
    ),
    ("LOOP", "auto rows = std::vector<std::vector<int>>(all_cells->size());"),
    ("LOOP", "for (auto one : *all_cells) { if (one->type) continue; if (one->ID) break; }"),
    ("LOOP", "int n = 0; count(PhysiCell_globals.current_time, n);"),
    ("LOOP", "int half = 0.5; if (half) dose();"),
    ("LOOP", 'if (parameters.bools("treated")) load_cells_from_pugixml();'),
    ("GLOBAL", "struct Log { Log() { calls = 0; } int calls; } log; Pump *none; Pump make(int);"),
]


@pytest.mark.parametrize(("mark", "lines"), HARMLESS)
def test_code_that_leaves_the_model_alone_runs(physicell, write, mark, lines):
    write(mark, lines)
    result = physicell(project=PROJECT)
    assert NOTHING_FOUND in result.err and "does not" not in result.err
    assert len(result.rows()) == 3


PLACES, GIVES, CHANGES = "places cells", "gives cells functions", "changes cells"
MOVES = "takes a step of the template"
OWN = [
    ("LOOP", "if (PhysiCell_globals.current_time > 3) load_cells_from_pugixml();", MOVES),
    ("STEP", "load_cells_from_pugixml();", MOVES),
    ("FIELDS", "while (rand()) microenvironment.simulate_diffusion_decay(diffusion_dt);", MOVES),
    ("LOOP", "microenvironment.simulate_diffusion_decay(diffusion_dt);", MOVES),
    ("LOOP", "PhysiCell_globals.current_time += 1;", MOVES),
    ("TISSUE", "PhysiCell_globals.current_time = 60;", MOVES),
    ("TISSUE", "initialize_microenvironment();", MOVES),
    ("STEP", "std::cin >> dt >> own.motility.migration_speed;", CHANGES),
    ("TISSUE", "while (std::cin >> (*all_cells)[0]->position[0]) {}", CHANGES),
    ("TISSUE", 'if (sscanf("1", "%lf", &diffusion_dt) != 1) exit(1);', CHANGES),
    ("STEP", "double v[2]; std::copy(v, v + 2, own.death.rates.begin());", CHANGES),
    ("STEP", "double v = 1; std::swap(v, own.volume.total);", CHANGES),
    ("STEP", "rate_of(own) = 1;", CHANGES),
    ("TYPES", "PhysiCell_settings.disable_automated_spring_adhesions = true;", CHANGES),
    ("TYPES", "cell_division_orientation = LegacyRandomOnUnitSphere;", CHANGES),
    ("STEP", "Cell *daughter = cell->divide();", CHANGES),
    ("STEP", "int half = 0.5; if (half == 0) cell->die();", CHANGES),
    ("STEP", "bool on; on = 2; if (on == 1) cell->die();", CHANGES),
    ("STEP", "int on = 0; int &same = on; same = 1; if (on) cell->die();", CHANGES),
    ("GLOBAL", "double before = (diffusion_dt = 1);", CHANGES),
    ("TYPES", "cell_defaults.functions.set_orientation = NULL;", GIVES),
    ("TISSUE", "create_cell(cell_defaults)->assign_position(0, 0, 0);", PLACES),
    ("TISSUE", "fill_circle({0, 0, 0}, 50, &cell_defaults);", PLACES),
    ("TYPES", "cell_defaults.functions.custom_cell_rule = chemotaxis_function;", GIVES),
    ("TYPES", 'find_cell_definition("a")->functions.update_velocity = NULL;', GIVES),
    ("TYPES", "cell_defaults.functions.custom_cell_rule = [](Cell *c) { c->die(); };", GIVES),
    ("TYPES", "cell_defaults.functions.update_migration_bias = NULL;", GIVES),
    ("TYPES", "auto &rates = cell_defaults.phenotype.death.rates; rates[0] = 1;", CHANGES),
    ("STEP", 'set_single_behavior(cell, "apoptosis", 1);', CHANGES),
    ("STEP", "if (UniformRandom() < 0.5) return; else own.motility.migration_speed *= 2;", CHANGES),
    ("STEP", "switch (cell->type) { case 0: return; case 1: ++cell->custom_data[0]; }", CHANGES),
    ("STEP", "return cell->start_death(0);", CHANGES),
    ("PAINT", "cell->is_movable = false;", CHANGES),
    ("FIELDS", "microenvironment.add_dirichlet_node(0, {1});", CHANGES),
    ("LOOP", "step_of_an_add_on(diffusion_dt);", CHANGES),
    ("LOOP", "for (auto one : *all_cells) one->velocity[0] = 0;", CHANGES),
    ("TISSUE", "int on = 0; for (;;) { if (on) microenvironment(0)[0] = 1; on = 1; }", CHANGES),
]  # fmt: skip


@pytest.mark.parametrize(("mark", "lines", "deed"), OWN)
def test_code_that_is_the_model_is_refused_by_its_line(physicell, write, mark, lines, deed):
    name, line = write(mark, lines)
    result = physicell(project=PROJECT, code=2)
    assert f"{name}, line {line}" in result.err[result.err.index(deed) :]
    assert "physicell.code = ignore" in result.err and not result.folder.exists()


@pytest.mark.parametrize(
    ("mark", "lines", "message"),
    [
        ("BOX", "wide = wide / 2;", "places cells (custom_modules/custom.cpp, line 23)"),
        ("BOX", "left = 0;", "places cells"),
        ("SPOT", "spot[1] = 0;", "places cells"),
        ("SPOT", "if (spot[0] < 0) continue;", "places cells"),
        ("LOOP", "setup_tissue();", "places cells"),
        (
            "STEP",
            "double_it(own.death.rates[0]);",
            "functions that do something (custom_modules/custom.cpp, line 9)",
        ),
        ("STEP", "(", "custom.cpp, line 28: '}' closes no bracket"),
        ("STEP", "if (dt) " * 5000 + ";", CHANGES),
    ],
    ids=range(8),
)
def test_an_edit_is_traced_to_where_it_acts(physicell, write, mark, lines, message):
    write(mark, lines)
    assert message in physicell(project=PROJECT, code=2).err


DIFFUSE = "microenvironment.simulate_diffusion_decay(diffusion_dt);"
UPDATE = "boxes->update_all_cells(PhysiCell_globals.current_time);"
TICK = "PhysiCell_globals.current_time += diffusion_dt"
LATE = "if (PhysiCell_globals.current_time > 60) "
WHILE = "while (PhysiCell_globals.current_time < PhysiCell_settings.max_time)"


@pytest.mark.parametrize(
    "edits",
    [
        [(DIFFUSE, LATE + DIFFUSE)],
        [(UPDATE, LATE + UPDATE)],
        [(UPDATE, LATE + "continue;" + UPDATE)],
        [(DIFFUSE, "for (int i = 0; i < 9; i++)" + DIFFUSE)],
        [(DIFFUSE, DIFFUSE.replace("_dt", "_dt * 2"))],
        [(DIFFUSE, ""), (UPDATE, UPDATE + DIFFUSE)],
        [(TICK, TICK + ";" + TICK)],
        [("load_cells_from", "if (UniformRandom() < 0.5) return; load_cells_from")],
        [("load_cells_from", "UniformRandom() < 0.5 && load_cells_from")],
        [("@LOOP", "create_cell_types();")],
    ],
)
def test_each_step_is_taken_once_on_no_condition_and_in_its_place(physicell, write, edits):
    write(edits=edits)
    assert MOVES in physicell(project=PROJECT, code=2).err


@pytest.mark.parametrize(
    "edits",
    [
        [(TICK, ""), (WHILE, WHILE.replace("while (", "for (;").replace(")", f"; {TICK})"))],
        [(DIFFUSE, "spread(diffusion_dt);"),
         ("@GLOBAL", "void spread(double dt) { microenvironment.simulate_diffusion_decay(dt); }")],
        [(UPDATE, "double now = PhysiCell_globals.current_time; boxes->update_all_cells(now);")],
    ],
)  # fmt: skip
def test_the_main_loop_may_have_another_layout(physicell, write, edits):
    write(edits=edits)
    said = physicell(project=PROJECT).err
    assert NOTHING_FOUND in said and "does not" not in said


@pytest.mark.parametrize(
    ("old", "new", "notice"),
    [
        (DIFFUSE, "", "does not let the substrates diffuse"),
        (UPDATE, "", "does not update the cells"),
        ("    setup_tissue();", "", "does not load the table"),
        ("@LOOP", "if (all_cells->size() > 9) break;", "max_time (main.cpp, line 15)"),
        ("@LOOP", "if (all_cells->size() > 9) return 0;", "max_time (main.cpp, line 15)"),
        ("@STEP", "if (cell->ID > 9) exit(0);", "max_time (custom_modules/custom.cpp, line 28)"),
        ("max_time)", "max_time && all_cells->size() < 9)", "max_time (main.cpp, line 11)"),
    ],
)
def test_a_shorter_loop_is_noticed(physicell, write, old, new, notice):
    write(edits=[(old, new)])
    assert notice in physicell(project=PROJECT).err


@pytest.mark.parametrize(
    "edits",
    [
        [("@GLOBAL", "Pump pump;")],
        [("@GLOBAL", "namespace own { static Pump pump{}; }")],
        [("0.1; } };", "0.1; } } pump;")],
        [("@GLOBAL", "double &step = diffusion_dt;"), ("@LOOP", "step = 1;")],
    ],
)
def test_a_global_variable_is_followed(physicell, write, edits):
    write(edits=edits)
    assert CHANGES in physicell(project=PROJECT, code=2).err


def test_the_wall_may_be_taken_away_only_where_there_is_none(physicell, write):
    write("TYPES", "cell_defaults.functions.add_cell_basement_membrane_interactions = NULL;")
    for wall, code in ("false", 0), ("true", 2):
        more = PROJECT["more"] | {"options/virtual_wall_at_domain_edge": wall}
        assert (GIVES in physicell(project=PROJECT | {"more": more}, code=code).err) == bool(code)


def test_a_key_that_switches_the_code_on_is_refused_until_the_code_is_ignored(physicell, write):
    without = physicell(project=PROJECT)
    write("LOOP", 'if (parameters.bools("treated")) dose();')
    keys = {"user_parameters.treated": "true"}
    assert "custom.cpp, line 35" in physicell(keys=keys, code=2).err
    ignored = physicell(keys=keys | {"physicell.code": "ignore"})
    assert "line 35" in ignored.err and "WITHOUT that code" in ignored.err
    assert ignored.rows() == without.rows()


@pytest.mark.parametrize("settings", ["config/scan/deep/s.xml", "s.xml", "elsewhere/far/s.xml"])
def test_the_code_is_found_wherever_the_settings_lie(physicell, write, tmp_path, settings):
    physicell(project=PROJECT)
    write("LOOP", "dose();")
    (tmp_path / settings).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / "config/PhysiCell_settings.xml").rename(tmp_path / settings)
    assert CHANGES in physicell(settings, code=2).err


def test_a_step_that_the_code_leaves_out_is_noticed(physicell, write):
    write("BOX", "return;", [("microenvironment, 30", "microenvironment, 60")])
    said = physicell(project=PROJECT).err
    assert "does not load the table of cells" in said and "does not place the cells" in said
    assert "does not keep mechanics_voxel_size" in said
