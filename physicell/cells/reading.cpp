/* Cell definitions from the settings. Each starts as a copy of its parent, with whatever the
 * project's code has given that, and the engine's reader then overrides what the settings state. */
#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"
#include "physicell/intracellular/models.h"

extern "C" {
#include "physicell/cells/rereading.h"
}

#include <deque>

using namespace PhysiCell;

namespace
{

/* The entries are in the order of mor_pc_taxis. */
void (*const steerings[])(Cell *, Phenotype &, double) = {nullptr, chemotaxis_function,
                                                          advanced_chemotaxis_function,
                                                          advanced_chemotaxis_function_normalized};

mor_pc_taxis taxis_of(const Cell_Functions &functions)
{
    const auto *found =
        std::find(std::begin(steerings), std::end(steerings), functions.update_migration_bias);
    return found == std::end(steerings) ? PC_NO_TAXIS
                                        : static_cast<mor_pc_taxis>(found - steerings);
}

/* Calls `visit` with each of the engine's values of a definition and the member that matches it. */
template <class Visit>
void pair_values(const mor_pc_project *project, mor_pc_definition &own, Phenotype &phenotype,
                 Visit visit)
{
    mor_pc_channel_name name;
    for (size_t channel = 0; mor_pc_name_channel(project, channel, &name); channel++) {
        if (name.substrate)
            name.subject = microenvironment.find_density_index(name.substrate);
        else if (name.type)
            name.subject = find_cell_definition_index(name.type);
        if (double *member = morula::value_in(phenotype, name.behaviour, name.subject)) {
            visit(own.values[channel], *member);
        } else if (name.behaviour == PC_MOST_SPRINGS) {
            double most = phenotype.mechanics.maximum_number_of_attachments;
            visit(own.values[channel], most);
            phenotype.mechanics.maximum_number_of_attachments = static_cast<int>(fmin(most, 1e9));
        }
    }
}

/* The settings know only the first link of each phase. */
void describe_phases(const Cycle_Model &model, const Cycle_Data &data, mor_pc_cycle &cycle)
{
    cycle.code = model.code;
    cycle.count = 0;
    for (size_t i = 0; i < std::min<size_t>(model.phase_links.size(), PC_MOST_PHASES) &&
                       !model.phase_links[i].empty();
         i++) {
        mor_pc_phase &phase = cycle.phases[cycle.count++];
        phase.rate = morula::entry_or(data.transition_rates.at(i), 0, 0);
        phase.fixed = model.phase_links[i][0].fixed_duration;
    }
}

void take_phases(const mor_pc_cycle &cycle, Cycle_Model &model, Cycle_Data &data)
{
    for (int i = 0; i < cycle.count; i++) {
        data.exit_rate(i) = cycle.phases[i].rate;
        model.phase_links.at(i).at(0).fixed_duration = cycle.phases[i].fixed;
    }
}

/* Returns the index of a standard death among a phenotype's. One that it lacks is added. */
int index_of(Death &death, mor_pc_life life)
{
    Cycle_Model &model = life == PC_APOPTOTIC ? apoptosis : necrosis;
    const size_t index = death.find_death_model_index(model.code);
    if (index < death.models.size() && death.models[index]->code == model.code)
        return static_cast<int>(index);
    return death.add_death_model(0, &model,
                                 life == PC_APOPTOTIC ? apoptosis_parameters : necrosis_parameters);
}

void describe(mor_pc_project *project, Cell_Definition &definition, mor_pc_definition &own)
{
    Phenotype &phenotype = definition.phenotype;
    if (phenotype.cycle.pCycle_Model)
        describe_phases(phenotype.cycle.model(), phenotype.cycle.data, own.cycle);
    for (const mor_pc_life life : {PC_APOPTOTIC, PC_NECROTIC}) {
        const int index = index_of(phenotype.death, life);
        const Cycle_Model &model = *phenotype.death.models[index];
        own.turnover[life] = morula::turnover_of(phenotype.death.parameters[index]);
        describe_phases(model, model.data, *mor_pc_death_of(project, life));
    }
    own.volume = phenotype.volume.total;
    own.fluid_fraction = phenotype.volume.fluid_fraction;
    own.nucleus = phenotype.volume.nuclear;
    own.calcified = phenotype.volume.calcified_fraction;
    own.turnover[PC_ALIVE] = morula::turnover_of(phenotype.volume);
    own.asymmetric =
        definition.functions.cell_division_function == standard_asymmetric_division_function;
    own.motile = phenotype.motility.is_motile;
    own.flat = phenotype.motility.restrict_to_2D;
    own.taxis = taxis_of(definition.functions);
    own.taxis_substrate = phenotype.motility.chemotaxis_index;
    own.taxis_direction = phenotype.motility.chemotaxis_direction;
    pair_values(project, own, phenotype,
                [](double &value, const double &member) { value = member; });
}

void take(mor_pc_project *project, mor_pc_definition &own, pugi::xml_node node,
          Cell_Definition &definition)
{
    Phenotype &phenotype = definition.phenotype;
    if (node.child("cycle").attribute("code") || !phenotype.cycle.pCycle_Model) {
        definition.functions.cycle_model = *morula::standard_model(own.cycle.code);
        phenotype.sync_to_functions(definition.functions);
    }
    take_phases(own.cycle, phenotype.cycle.model(), phenotype.cycle.data);
    for (const mor_pc_life life : {PC_APOPTOTIC, PC_NECROTIC}) {
        const int index = index_of(phenotype.death, life);
        Cycle_Model &model = *phenotype.death.models[index];
        morula::set_turnover(phenotype.death.parameters[index], own.turnover[life]);
        take_phases(*mor_pc_death_of(project, life), model, model.data);
    }
    if (node.child("volume")) {
        morula::start_volume(phenotype.volume, own);
        phenotype.geometry.update(nullptr, phenotype, 0);
    }
    if (own.asymmetric)
        definition.functions.cell_division_function = standard_asymmetric_division_function;
    if (own.taxis != PC_NO_TAXIS)
        definition.functions.update_migration_bias = steerings[own.taxis];
    phenotype.motility.is_motile = own.motile;
    phenotype.motility.restrict_to_2D = own.flat;
    phenotype.motility.chemotaxis_index = own.taxis_substrate;
    phenotype.motility.chemotaxis_direction = static_cast<int>(own.taxis_direction);
    pair_values(project, own, phenotype,
                [](const double &value, double &member) { member = value; });
}

/* An element with one number is a variable, and any other a vector. */
void read_custom_data(pugi::xml_node all, Custom_Cell_Data &data)
{
    for (const pugi::xml_node node : all.children()) {
        if (node.type() != pugi::node_element)
            continue;
        const std::string name = node.name(), units = node.attribute("units").value();
        const bool is_conserved = node.attribute("conserved").as_bool();
        std::vector<double> values;
        csv_to_vector(node.text().get(), values);
        if (values.size() == 1) {
            int index = data.find_variable_index(name);
            if (index < 0)
                index = data.add_variable(name, units, 0);
            data.variables[index].value = values[0];
            data.variables[index].conserved_quantity = is_conserved;
        } else {
            int index = data.find_vector_variable_index(name);
            if (index < 0)
                index = data.add_vector_variable(name, units, {});
            data.vector_variables[index].value = values;
            data.vector_variables[index].conserved_quantity = is_conserved;
        }
    }
}

/* In 2D a cell points along z, and so divides within the plane. */
void fit_to_domain(Cell_Definition &definition)
{
    Phenotype &phenotype = definition.phenotype;
    definition.pMicroenvironment = get_default_microenvironment();
    phenotype.sync_to_microenvironment(definition.pMicroenvironment);
    morula::fit_to_substrates(phenotype);
    morula::fit_to_types(phenotype);
    if (!default_microenvironment_options.simulate_2D)
        return;
    definition.functions.set_orientation = up_orientation;
    phenotype.geometry.polarity = 1;
    phenotype.motility.restrict_to_2D = true;
}

Cell_Definition *read(mor_pc_project *project, pugi::xml_node node)
{
    /* Cells point into their definitions, so these last as long as the program. */
    static auto &kept = *new std::deque<Cell_Definition>;
    const std::string name = node.attribute("name").value(),
                      parent = node.attribute("parent_type").value();
    mor_pc_definition *own = mor_pc_definition_named(project, name.c_str());
    if (!own)
        morula::fail("the project's code reads the cell definition '%.100s', which is not in the "
                     "settings that were loaded",
                     name.c_str());
    create_standard_cycle_and_death_models();
    const bool is_default = name == "default" || node.attribute("ID").as_int(-1) == 0;
    Cell_Definition &definition = is_default ? cell_defaults : kept.emplace_back();
    definition = parent.empty() ? cell_defaults : get_cell_definition(parent);
    definition.name = name;
    definition.type = node.attribute("ID").as_int(is_default ? -1 : 0);
    fit_to_domain(definition);

    describe(project, definition, *own);
    bool is_reset;
    morula::check(mor_pc_reread(project, own, !is_default && parent.empty(), &is_reset));
    if (is_reset)
        definition.functions.update_migration_bias = nullptr;
    take(project, *own, node.child("phenotype"), definition);
    fit_to_domain(definition);
    morula::read_intracellular(node.child("phenotype"), definition.phenotype);
    read_custom_data(node.child("custom_data"), definition.custom_data);
    return &definition;
}

} // namespace

namespace PhysiCell
{

Cell_Definition *initialize_cell_definition_from_pugixml(pugi::xml_node node)
{
    return read(morula::read_definitions(), node);
}

void initialize_cell_definitions_from_pugixml(pugi::xml_node root)
{
    mor_pc_project *project = morula::read_definitions();
    if (root != physicell_config_root)
        morula::fail("initialize_cell_definitions_from_pugixml() can read only the settings that "
                     "were loaded, and was given other XML");
    if (mor_pc_has_wall(project))
        cell_defaults.functions.add_cell_basement_membrane_interactions =
            standard_domain_edge_avoidance_interactions;
    prebuild_cell_definition_index_maps();
    for (const pugi::xml_node node : root.child("cell_definitions").children("cell_definition")) {
        read(project, node);
        build_cell_definitions_maps();
    }
}

void initialize_cell_definitions_from_pugixml()
{
    initialize_cell_definitions_from_pugixml(physicell_config_root);
}

} // namespace PhysiCell
