/* A cell's life: how it is made, changes size and type, divides, dies and is removed. */
#include "physicell/cells/forces.h"
#include "physicell/cells/step.h"
#include "physicell/cells/values.h"
#include "physicell/core/PhysiCell_rules.h"
#include "physicell/engine/engine.h"
#include "physicell/signals/random.h"

using namespace PhysiCell;
using morula::vec3_of;

namespace
{

bool has_new_cells;
std::vector<Cell *> removed_cells;

bool is_listed(const Cell *cell)
{
    return static_cast<size_t>(cell->index) < all_cells->size() &&
           (*all_cells)[cell->index] == cell;
}

/* The last agent takes the place of the one that goes. */
void unlist_agent(Basic_Agent *agent)
{
    std::vector<Basic_Agent *> &agents = all_basic_agents;
    const size_t index = agent->index;
    const auto at = index < agents.size() && agents[index] == agent
                        ? agents.begin() + agent->index
                        : std::find(agents.begin(), agents.end(), agent);
    if (at == agents.end())
        return;
    *at = agents.back();
    agents.pop_back();
}

void take_out(Cell *cell)
{
    cell->remove_all_attached_cells();
    cell->remove_all_spring_attachments();
    cell->remove_self_from_all_neighbors();
    cell->release_internalized_substrates();
    if (cell->morula_record.container)
        cell->morula_record.container->remove_agent(cell);
    unlist_agent(cell);
    const int index = cell->index;
    (*all_cells)[index] = all_cells->back();
    (*all_cells)[index]->index = index;
    all_cells->pop_back();
    cell->morula_record.is_removed = true;
    morula::agents_changed();
    morula::forget_forces();
}

/* A cell may point to one that does not point back, as an attacker or a fixed cell does. */
template <class Test> void forget_pointers_to(Test is_gone)
{
    for (Cell *cell : *all_cells) {
        Cell_State &state = cell->state;
        for (std::vector<Cell *> *list :
             {&state.neighbors, &state.attached_cells, &state.spring_attachments})
            list->erase(std::remove_if(list->begin(), list->end(), is_gone), list->end());
        Cell *&target = cell->phenotype.cell_interactions.pAttackTarget;
        if (target && is_gone(target))
            target = nullptr;
    }
}

void take_definition(Cell *cell, const Cell_Definition &definition)
{
    cell->type = definition.type;
    cell->type_name = definition.name;
    cell->custom_data = definition.custom_data;
    cell->parameters = definition.parameters;
    cell->functions = definition.functions;
    cell->phenotype = definition.phenotype;
    morula::fit_to_substrates(cell->phenotype);
}

void halve_conserved(Custom_Cell_Data &data)
{
    for (Variable &variable : data.variables)
        if (variable.conserved_quantity)
            variable.value /= 2;
    for (Vector_Variable &variable : data.vector_variables)
        if (variable.conserved_quantity)
            variable.value *= 0.5;
}

template <class Variables> void keep_conserved(Variables &now, const Variables &before)
{
    for (size_t i = 0; i < std::min(now.size(), before.size()); i++)
        if (now[i].conserved_quantity)
            now[i].value = before[i].value;
}

/* Polarity takes away the part along the cell's orientation, and what is left is not rescaled. */
mor_vec3 draw_offset_of_daughter(Cell *mother)
{
    const Geometry &geometry = mother->phenotype.geometry;
    const mor_vec3 axis = vec3_of(cell_division_orientation()),
                   orientation = vec3_of(mother->state.orientation);
    const mor_vec3 along =
        mor_vec3_scale(orientation, geometry.polarity * mor_vec3_dot(axis, orientation));
    return mor_vec3_scale(mor_vec3_subtract(axis, along), geometry.radius);
}

void begin_dying(Cell *cell, double dt)
{
    Phenotype &phenotype = cell->phenotype;
    phenotype.cycle.sync_to_cycle_model(phenotype.death.current_model());
    phenotype.secretion.scale_all_secretion_by_factor(mor_pc_after_death(PC_SECRETION));
    phenotype.secretion.scale_all_uptake_by_factor(mor_pc_after_death(PC_UPTAKE));
    phenotype.motility.is_motile = false;
    phenotype.motility.motility_vector.assign(3, 0);
    cell->functions.update_migration_bias = nullptr;
    if (const auto enter = phenotype.cycle.current_phase().entry_function)
        enter(cell, phenotype, dt);
}

/* Returns the rate of a cycle that oxygen sets, or NULL if the cycle is not a standard one. */
double *rate_of_entry(Phenotype &phenotype, int code)
{
    using codes = PhysiCell_constants;
    static const int links[][3] = {
        {codes::advanced_Ki67_cycle_model, codes::Ki67_negative, codes::Ki67_positive_premitotic},
        {codes::basic_Ki67_cycle_model, codes::Ki67_negative, codes::Ki67_positive},
        {codes::live_cells_cycle_model, codes::live, codes::live},
        {codes::flow_cytometry_cycle_model, codes::G0G1_phase, codes::S_phase},
        {codes::flow_cytometry_separated_cycle_model, codes::G0G1_phase, codes::S_phase},
        {codes::cycling_quiescent_model, codes::quiescent, codes::cycling}};
    const Cycle_Model &model = phenotype.cycle.model();
    for (const auto &link : links)
        if (link[0] == code)
            return &phenotype.cycle.data.transition_rate(model.find_phase_index(link[1]),
                                                         model.find_phase_index(link[2]));
    return nullptr;
}

} // namespace

bool morula::has_intracellular_models;

void morula::admit_new_cells()
{
    if (!has_new_cells)
        return;
    has_new_cells = false;
    for (Cell *cell : *all_cells) {
        if (!cell->morula_record.is_new)
            continue;
        cell->morula_record.is_new = false;
        cell->Basic_Agent::set_total_volume(cell->phenotype.volume.total);
        if (cell->morula_record.box >= 0)
            continue;
        notice("the project's code made a cell without calling assign_position(); it stays where "
               "its `position` says");
        cell->assign_position(cell->position);
    }
}

void morula::free_removed_cells()
{
    if (removed_cells.empty())
        return;
    std::sort(removed_cells.begin(), removed_cells.end(), std::less<>());
    forget_pointers_to([](Cell *cell) {
        return std::binary_search(removed_cells.begin(), removed_cells.end(), cell, std::less<>());
    });
    while (!removed_cells.empty()) {
        const Cell *cell = removed_cells.back();
        removed_cells.pop_back();
        delete cell;
    }
}

namespace PhysiCell
{

std::vector<Cell *> *all_cells = new std::vector<Cell *>;
std::vector<double> (*cell_division_orientation)() = UniformOnUnitSphere;

Cell::Cell()
{
    take_definition(this, cell_defaults);
    phenotype.secretion.sync_to_cell(this);
    phenotype.molecular.sync_to_cell(this);
    assign_orientation();
    set_total_volume(phenotype.volume.total);
}

Cell::~Cell()
{
    if (!is_listed(this))
        return;
    take_out(this);
    forget_pointers_to([this](const Cell *cell) { return cell == this; });
}

Cell *create_cell(Cell *(*custom_instantiate)())
{
    static unsigned long created;
    Cell *cell = custom_instantiate ? custom_instantiate() : new Cell;
    cell->morula_record.serial = created++;
    cell->index = static_cast<int>(all_cells->size());
    all_cells->push_back(cell);
    all_basic_agents.push_back(cell);
    has_new_cells = true;
    morula::agents_changed();
    morula::forget_forces();
    return cell;
}

Cell *create_cell(Cell_Definition &definition)
{
    Cell *cell = create_cell(definition.functions.instantiate_cell);
    take_definition(cell, definition);
    cell->is_movable = definition.is_movable;
    if (cell->phenotype.intracellular)
        cell->phenotype.intracellular->start();
    cell->assign_orientation();
    cell->set_total_volume(cell->phenotype.volume.total);
    return cell;
}

void delete_cell(int index)
{
    if (static_cast<size_t>(index) >= all_cells->size())
        morula::fail("delete_cell(%d): there are %zu cells", index, all_cells->size());
    Cell *cell = (*all_cells)[index];
    cell->index = index;
    take_out(cell);
    removed_cells.push_back(cell);
}

/* A project that has shuffled `all_cells` has left the indices behind. */
void delete_cell(Cell *cell)
{
    if (cell->morula_record.is_removed)
        return;
    const auto at = is_listed(cell) ? all_cells->begin() + cell->index
                                    : std::find(all_cells->begin(), all_cells->end(), cell);
    if (at == all_cells->end())
        morula::fail("the project's code removes cell %d, which is not in all_cells", cell->ID);
    delete_cell(static_cast<int>(at - all_cells->begin()));
}

void Cell::die()
{
    delete_cell(this);
}

bool Cell::assign_position(const std::vector<double> &new_position)
{
    if (new_position.size() < 3)
        morula::fail("assign_position() needs 3 coordinates, and got %zu", new_position.size());
    return assign_position(new_position[0], new_position[1], new_position[2]);
}

bool Cell::assign_position(double x, double y, double z)
{
    position = {x, y, z};
    update_voxel_index();
    morula::enter_box(this);
    morula::note_reach(this);
    morula::forget_forces();
    return !morula::freeze_if_outside(this);
}

void Cell::assign_orientation()
{
    state.orientation.resize(3);
    if (functions.set_orientation)
        functions.set_orientation(this, phenotype, 0);
    else
        morula::random_direction(false, state.orientation.data());
}

void up_orientation(Cell *cell, Phenotype &phenotype, double dt)
{
    cell->state.orientation = {0, 0, 1};
}

void empty_function(Cell *cell, Phenotype &phenotype, double dt)
{
}

void Cell::set_total_volume(double volume)
{
    Basic_Agent::set_total_volume(volume);
    if (volume != phenotype.volume.total)
        phenotype.volume.multiply_by_ratio(volume / (phenotype.volume.total + 1e-16));
    update_radius();
}

void Cell::set_radius(double radius)
{
    set_total_volume(mor_sphere_volume(2 * radius));
}

void Cell::set_target_volume(double volume)
{
    Volume &own = phenotype.volume;
    const double before =
        (own.target_solid_nuclear + own.target_solid_cytoplasmic) / (1 - own.target_fluid_fraction);
    own.target_solid_nuclear *= volume / (before + 1e-16);
    own.target_solid_cytoplasmic *= volume / (before + 1e-16);
}

void Cell::set_target_radius(double radius)
{
    set_target_volume(mor_sphere_volume(2 * radius));
}

double &Cell::get_total_volume()
{
    return phenotype.volume.total;
}

void Cell::update_radius()
{
    phenotype.geometry.update(this, phenotype, 0);
    morula::note_reach(this);
}

void Cell::advance_bundled_phenotype_functions(double dt)
{
    standard_cell_transformations(this, phenotype, dt);
    if (PhysiCell_settings.rules_enabled)
        apply_ruleset(this);
    if (functions.update_phenotype)
        functions.update_phenotype(this, phenotype, dt);
    if (functions.volume_update_function) {
        functions.volume_update_function(this, phenotype, dt);
        set_total_volume(phenotype.volume.total);
    } else {
        phenotype.geometry.update(this, phenotype, dt);
    }
    phenotype.cell_integrity.advance_damage(dt);
    if (phenotype.death.check_for_death(dt))
        begin_dying(this, dt);
    phenotype.cycle.advance_cycle(this, phenotype, dt);
    if (phenotype.flagged_for_removal)
        flag_for_removal();
    if (phenotype.flagged_for_division)
        flag_for_division();
    phenotype.flagged_for_removal = phenotype.flagged_for_division = false;
}

void update_cell_and_death_parameters_O2_based(Cell *cell, Phenotype &phenotype, double dt)
{
    if (phenotype.death.dead)
        return;
    const Cell_Parameters &own = cell->parameters;
    const int substrate = cell->get_microenvironment()->find_density_index("oxygen");
    const int code = phenotype.cycle.model().code;
    double *entry = rate_of_entry(phenotype, code);
    const double *reference = own.pReference_live_phenotype
                                  ? rate_of_entry(*own.pReference_live_phenotype, code)
                                  : nullptr;
    if (substrate < 0 || !entry || !reference) {
        morula::notice("update_cell_and_death_parameters_O2_based has no effect on the type "
                       "'%.100s', as it needs a substrate named oxygen, a standard cycle and a "
                       "reference phenotype",
                       cell->type_name.c_str());
        return;
    }
    const double oxygen = morula::density_at(*cell, substrate);
    double growth = 1;
    if (oxygen < own.o2_proliferation_threshold)
        growth = 0;
    else if (oxygen < own.o2_proliferation_saturation)
        growth = (oxygen - own.o2_proliferation_threshold) /
                 (own.o2_proliferation_saturation - own.o2_proliferation_threshold);
    *entry = growth * *reference;

    double starvation = 0;
    if (oxygen < own.o2_necrosis_max)
        starvation = 1;
    else if (oxygen < own.o2_necrosis_threshold)
        starvation = (own.o2_necrosis_threshold - oxygen) /
                     (own.o2_necrosis_threshold - own.o2_necrosis_max);
    const bool is_certain =
        starvation > 0 && own.necrosis_type == PhysiCell_constants::deterministic_necrosis;
    phenotype.death.necrosis_rate() = is_certain ? 9e99 : starvation * own.max_necrosis_rate;
}

void Cell::flag_for_division()
{
    get_container()->flag_cell_for_division(this);
}

void Cell::flag_for_removal()
{
    get_container()->flag_cell_for_removal(this);
}

void Cell::copy_data(Cell *other)
{
    type = other->type;
    type_name = other->type_name;
    custom_data = other->custom_data;
    parameters = other->parameters;
    velocity = other->velocity;
}

void Cell::copy_function_pointers(Cell *other)
{
    functions = other->functions;
}

void Cell::set_phenotype(Phenotype &new_phenotype)
{
    phenotype = new_phenotype;
    set_total_volume(phenotype.volume.total);
}

Cell *Cell::divide()
{
    remove_all_attached_cells();
    remove_all_spring_attachments();
    const mor_vec3 offset = draw_offset_of_daughter(this);
    halve_conserved(custom_data);
    phenotype.molecular.internalized_total_substrates *= 0.5;
    phenotype.volume.divide();
    set_total_volume(phenotype.volume.total);
    state.total_attack_time = 0;

    Cell *daughter = create_cell(functions.instantiate_cell);
    daughter->copy_data(this);
    daughter->copy_function_pointers(this);
    daughter->set_phenotype(phenotype);
    /* The daughter may outlive a model that is the mother's own. */
    Cycle &cycle = daughter->phenotype.cycle;
    for (Cycle_Model **model : {&cycle.pCycle_Model, &cycle.data.pCycle_Model})
        if (*model == &functions.cycle_model)
            *model = &daughter->functions.cycle_model;

    const mor_vec3 place = mor_vec3_add(vec3_of(position), offset);
    daughter->assign_position(place.x, place.y, place.z);
    morula::add_to(position, mor_vec3_scale(offset, PC_MOTHERS_SHARE));
    assign_position(position);

    if (Intracellular *model = daughter->phenotype.intracellular) {
        model->start();
        model->inherit(this);
    }
    if (functions.cell_division_function)
        functions.cell_division_function(this, daughter);
    return daughter;
}

void standard_asymmetric_division_function(Cell *mother, Cell *daughter)
{
    std::vector<double> &chances =
        mother->phenotype.cycle.asymmetric_division.asymmetric_division_probabilities;
    const int own = find_cell_definition_index(mother->type);
    const int types = static_cast<int>(std::min(chances.size(), cell_definitions_by_index.size()));
    if (own < 0 || own >= types)
        morula::fail("cell %d, a '%.100s', divides asymmetrically, but has no chance for its own "
                     "type; call build_cell_definitions_maps() and sync_to_cell_definitions()",
                     mother->ID, mother->type_name.c_str());
    double sum;
    const int chosen = mor_pc_daughters_type(chances.data(), types, own, UniformRandom(), &sum);
    if (chosen < 0)
        morula::fail("at %g min the chances that cell %d, a '%.100s', has a daughter of another "
                     "type sum to %.10g, which is above 1",
                     PhysiCell_globals.current_time, mother->ID, mother->type_name.c_str(), sum);
    if (chosen != own)
        daughter->convert_to_cell_definition(*cell_definitions_by_index[chosen]);
}

void Cell::convert_to_cell_definition(Cell_Definition &definition)
{
    Volume volume = phenotype.volume;
    const Volume &wanted = definition.phenotype.volume;
    volume.target_solid_nuclear = wanted.target_solid_nuclear;
    volume.target_fluid_fraction = wanted.target_fluid_fraction;
    volume.target_cytoplasmic_to_nuclear_ratio = wanted.target_cytoplasmic_to_nuclear_ratio;
    volume.relative_rupture_volume = wanted.relative_rupture_volume;
    const Geometry geometry = phenotype.geometry;
    const std::vector<double> stores = phenotype.molecular.internalized_total_substrates;
    const Custom_Cell_Data data = custom_data;

    take_definition(this, definition);
    phenotype.volume = volume;
    phenotype.geometry = geometry;
    phenotype.molecular.internalized_total_substrates = stores;
    keep_conserved(custom_data.variables, data.variables);
    keep_conserved(custom_data.vector_variables, data.vector_variables);
    morula::note_reach(this);
}

void standard_cell_transformations(Cell *cell, Phenotype &phenotype, double dt)
{
    const std::vector<double> &rates = phenotype.cell_transformations.transformation_rates;
    const size_t types = std::min(rates.size(), cell_definitions_by_index.size());
    for (size_t type = 0; type < types && !phenotype.death.dead; type++)
        if (morula::happens(rates[type], dt)) {
            cell->convert_to_cell_definition(*cell_definitions_by_index[type]);
            return;
        }
}

void Cell::start_death(int death_model_index)
{
    phenotype.death.trigger_death(death_model_index);
    begin_dying(this, 0);
}

void Cell::turn_off_reactions(double dt)
{
    is_active = false;
    phenotype.secretion.set_all_secretion_to_zero();
    phenotype.secretion.set_all_uptake_to_zero();
    set_internal_uptake_constants(dt);
}

} // namespace PhysiCell
