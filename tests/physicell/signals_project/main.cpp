/* Prints what the library makes of signals, rules, shapes and random numbers. The second argument
 * chooses the part, and test_signals.py has the answers. */
#include "./core/PhysiCell.h"
#include "./modules/PhysiCell_POV.h"
#include "./modules/PhysiCell_standard_modules.h"

using namespace PhysiCell;

static void show(const std::string &name, const std::vector<double> &values)
{
    std::printf("= %s =", name.c_str());
    for (const double value : values)
        std::printf(" %.17g", value);
    std::printf("\n");
}

static Cell *place(const std::string &type, double x)
{
    Cell *cell = create_cell(*find_cell_definition(type));
    cell->assign_position(x, 0, 0);
    return cell;
}

/* Shows the coordinates of the cells that a call has made. */
template <class Call> static void show_shape(const std::string &name, Call call)
{
    std::vector<double> places;
    size_t next = all_cells->size();
    for (call(); next < all_cells->size(); next++)
        for (const double coordinate : (*all_cells)[next]->position)
            places.push_back(coordinate);
    show(name, places);
}

template <class Draw> static void show_draws(const std::string &name, Draw draw)
{
    std::vector<double> values;
    for (int i = 0; i < 4000; i++)
        for (const double value : std::vector<double>{draw()})
            values.push_back(value);
    show(name, values);
}

static void dictionaries(Cell_Container *container)
{
    Cell *cell = place("a", 0);
    place("b", 10);
    place("b", -10)->start_death(0);
    container->update_all_cells(0);
    cell->phenotype.cell_integrity.damage = 7;
    signal_scale("damage") = 2;
    const std::vector<double> signals = get_signals(cell);
    for (int i = 0; i < static_cast<int>(signals.size()); i++)
        show("signal " + signal_name(i), {1.0 * i, signals[i]});

    std::vector<double> values = create_empty_behavior_vector();
    for (size_t i = 0; i < values.size(); i++)
        values[i] = 100.5 + static_cast<double>(i);
    set_behaviors(cell, values);
    for (int i = 0; i < static_cast<int>(values.size()); i++)
        show("behavior " + behavior_name(i), {1.0 * i, get_single_behavior(cell, behavior_name(i)),
                                              get_single_base_behavior(cell, i)});
    const Phenotype &own = cell->phenotype;
    show("members", {own.secretion.uptake_rates[0], own.motility.migration_speed,
                     own.cell_interactions.attack_rates[1], cell->custom_data["mark"]});
    show("synonyms",
         {1.0 * find_behavior_index("attack cell type 1"), 1.0 * find_signal_index("custom 0"),
          1.0 * find_signal_index("grad(oxygen)"), 1.0 * find_signal_index("nothing")});
    show("contacts", get_cell_contact_signals(cell));
    show("unknown", {get_single_signal(cell, "presure"), get_single_behavior(cell, "nothing")});
}

static void rules()
{
    setup_cell_rules();
    add_rule("b", "volume", "apoptosis", "increases");
    set_hypothesis_parameters("b", "volume", "apoptosis", 1000, 1.5);
    set_behavior_parameters("b", "apoptosis", 0, 0.25);
    parse_csv_rule_v3("b,oxygen,decreases,cell-cell repulsion,2,10,2,0");
    Cell *live = place("a", 0), *dead = place("a", 50), *other = place("b", -50);
    dead->start_death(0);
    for (Cell *cell : {live, dead, other})
        apply_ruleset(cell);
    const std::vector<std::string> names = {"migration speed", "custom:mark"};
    show("live", get_behaviors(live, names));
    show("dead", get_behaviors(dead, names));
    show("other", {get_single_behavior(other, "apoptosis"),
                   get_single_behavior(other, "cell-cell repulsion")});
    show("curves",
         {Hill_response_function(3, 2, 2.5),
          multivariate_Hill_response_function({1, 4}, {2, 2}, {1, 2}),
          linear_response_function(3, 2, 6), decreasing_linear_response_function(3, 2, 6)});
}

static void shapes()
{
    show_shape("rectangle", [] { fill_rectangle({-60, -40, 60, 40}, 0, 0.9); });
    show_shape("circle", [] { fill_circle({5, 0, 0}, 70, 0); });
    show_shape("annulus", [] { fill_annulus({0, 0, 0}, 90, 40, 0); });
    show_shape("line", [] { draw_line({0, 0, 0}, {60, 80, 0}, 0, 0.5); });
    show_shape("sphere", [] { fill_sphere({0, 0, 0}, 50, 0); });
}

static void starting_cells()
{
    load_cells_from_pugixml();
    set_parameters_from_distributions();
    std::vector<double> values;
    for (Cell *cell : *all_cells)
        values.insert(values.end(),
                      {1.0 * cell->type, cell->position[0], cell->phenotype.volume.total,
                       cell->phenotype.motility.migration_speed, cell->custom_data["mark"]});
    show("cells", values);
}

static void draws()
{
    SeedRandom(5);
    show_draws("uniform", UniformRandom);
    show_draws("normal", [] { return NormalRandom(3, 2); });
    show_draws("log-normal", [] { return LogNormalRandom(3, 0.5); });
    show_draws("sphere", UniformOnUnitSphere);
    show_draws("legacy", LegacyRandomOnUnitSphere);
    show_draws("ball", UniformInUnitSphere);
    show_draws("annulus", [] { return UniformInAnnulus(2, 5); });
    std::vector<double> chances = {0.2, 0.5};
    show_draws("event", [&] { return 1.0 * choose_event(chances); });
}

static void scene()
{
    Clipping_Plane plane;
    plane.normal = {0, 3, 4};
    plane.point_on_plane = {0, 5, 0};
    plane.normal_point_to_coefficients();
    std::vector<double> point = {1, 5, 10}, pigment = {1, 0, 0, 0};
    show("distance", {plane.signed_distance_to_plane(point)});
    Write_POV_start(std::cout);
    Write_POV_sphere(std::cout, point, 2, pigment, point);
}

int main(int argc, char *argv[])
{
    load_PhysiCell_config_file(argv[1]);
    initialize_microenvironment();
    Cell_Container *container = create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    initialize_cell_definitions_from_pugixml();
    build_cell_definitions_maps();
    setup_signal_behavior_dictionaries();
    for (const std::string &part : std::vector<std::string>(argv + 2, argv + argc))
        if (part == "dictionaries")
            dictionaries(container);
        else if (part == "step")
            container->update_all_cells(0);
        else
            std::map<std::string, void (*)()>{{"rules", rules},
                                              {"shapes", shapes},
                                              {"cells", starting_cells},
                                              {"draws", draws},
                                              {"scene", scene}}
                .at(part)();
}
