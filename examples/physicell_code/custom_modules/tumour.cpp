#include "./tumour.h"

#include "../modules/PhysiCell_standard_modules.h"

using namespace PhysiCell;

/* The rules set the rate of division from the oxygen and the pressure. This adds the drug's effect,
 * and the cost of resistance. */
static void respond_to_drug(Cell *cell, Phenotype &phenotype, double dt)
{
    const double resistance = cell->custom_data["resistance"];
    const double effect = Hill_response_function(get_single_signal(cell, "drug"), 0.5, 2);
    set_single_behavior(cell, "apoptosis",
                        get_single_base_behavior(cell, "apoptosis") +
                            parameters.doubles("kill_rate") * effect * (1 - resistance));
    set_single_behavior(cell, "cycle entry",
                        get_single_behavior(cell, "cycle entry") *
                            (1 - parameters.doubles("cost") * resistance));
}

static void mutate(Cell *mother, Cell *daughter)
{
    double &resistance = daughter->custom_data["resistance"];
    resistance = std::min(std::max(NormalRandom(resistance, 0.05), 0.0), 1.0);
}

void define_tumour()
{
    initialize_default_cell_definition();
    cell_defaults.functions.update_phenotype = respond_to_drug;
    cell_defaults.functions.cell_division_function = mutate;
    initialize_cell_definitions_from_pugixml();
    build_cell_definitions_maps();
    setup_signal_behavior_dictionaries();
    setup_cell_rules();
}

void place_tumour()
{
    fill_circle({0, 0, 0}, parameters.doubles("radius"), find_cell_definition("tumour"), 0.95);
    for (Cell *cell : *all_cells)
        cell->custom_data["resistance"] = UniformRandom();
}

void give_dose()
{
    const int drug = microenvironment.find_density_index("drug");
    for (int voxel = 0; voxel < static_cast<int>(microenvironment.number_of_voxels()); voxel++)
        microenvironment(voxel)[drug] += parameters.doubles("dose");
}

void write_row(std::ostream &table)
{
    double live = 0, sum = 0;
    for (Cell *cell : *all_cells)
        if (!cell->phenotype.death.dead) {
            live++;
            sum += cell->custom_data["resistance"];
        }
    table << std::round(PhysiCell_globals.current_time) << ',' << live << ',' << sum / live << '\n';
}

std::vector<std::string> colour_by_resistance(Cell *cell)
{
    const int red = static_cast<int>(255 * cell->custom_data["resistance"]);
    const std::string colour = cell->phenotype.death.dead ? "grey"
                                                          : "rgb(" + std::to_string(red) + ",60," +
                                                                std::to_string(255 - red) + ")";
    return {colour, "black", colour, colour};
}
