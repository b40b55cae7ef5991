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

    def write(mark="", lines=""):
        place = None
        for name, text in ("main.cpp", MAIN), ("custom_modules/custom.cpp", CUSTOM):
            if mark and f"@{mark}" in text:
                place = name, text[: text.index(f"@{mark}")].count("\n") + 1
                text = text.replace(f"@{mark}", lines)
            for other in "LOOP FIELDS TYPES BOX SPOT TISSUE STEP PAINT".split():
                text = text.replace(f"@{other}", "")
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return place

    return write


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
]


@pytest.mark.parametrize(("mark", "lines"), HARMLESS)
def test_code_that_leaves_the_model_alone_runs(physicell, write, mark, lines):
    write(mark, lines)
    result = physicell(project=PROJECT)
    assert "adds nothing to PhysiCell's template" in result.err and "does not" not in result.err
    assert len(result.rows()) == 3


PLACES, GIVES, CHANGES = "places cells", "gives cells functions", "changes cells"
OWN = [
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
    write("BOX", "create_cell_container_for_microenvironment(microenvironment, 60); return;")
    said = physicell(project=PROJECT).err
    assert "does not load the table of cells" in said and "does not place the cells" in said
    assert "does not keep mechanics_voxel_size" in said
