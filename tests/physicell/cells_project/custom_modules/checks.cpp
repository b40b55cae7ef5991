/* Holds the library's cells against closed forms and brute force. test_cells.py writes the
 * settings, which have the types "small" and "large" and the substrate "oxygen". */
#include "checks.h"

#include <map>
#include <set>

static size_t allocations;

void *operator new(size_t size)
{
    allocations++;
    return malloc(size);
}

void operator delete(void *memory) noexcept
{
    free(memory);
}

void operator delete(void *memory, size_t) noexcept
{
    free(memory);
}

void scatter(Cell_Definition &definition, int count, double share)
{
    const std::vector<double> &box = microenvironment.mesh.bounding_box;
    for (int i = 0; i < count; i++) {
        std::vector<double> place(3);
        for (int axis = 0; axis < (default_microenvironment_options.simulate_2D ? 2 : 3); axis++)
            place[axis] = share * (box[axis] + UniformRandom() * (box[axis + 3] - box[axis]));
        create_cell(definition)->assign_position(place);
    }
}

namespace
{

int comparisons, failures;
Cell_Container *container;
Cell_Definition *small, *large;

void compare(int line, const char *text, double got, double wanted, double tolerance)
{
    comparisons++;
    if (!(std::fabs(got - wanted) <= tolerance * (1 + std::fabs(wanted))) && failures++ < 10)
        fprintf(stderr, "line %d: %s is %.12g, and not %.12g\n", line, text, got, wanted);
}

#define NEAR(got, wanted, tolerance) compare(__LINE__, #got, got, wanted, tolerance)
#define SAME(got, wanted) NEAR(got, wanted, 1e-12)
#define HOLDS(claim) SAME(claim, true)

void start_defaults()
{
    container =
        create_cell_container_for_microenvironment(microenvironment, parameters.doubles("box"));
    initialize_default_cell_definition();
    cell_defaults.functions.update_phenotype = nullptr;
}

void read_types()
{
    initialize_cell_definitions_from_pugixml();
    small = find_cell_definition("small");
    large = find_cell_definition("large");
}

void start()
{
    start_defaults();
    read_types();
}

void run(double minutes)
{
    for (long step = std::lround(minutes / diffusion_dt); step > 0; step--) {
        microenvironment.simulate_diffusion_decay(diffusion_dt);
        container->update_all_cells(PhysiCell_globals.current_time);
        PhysiCell_globals.current_time += diffusion_dt;
    }
}

Cell *place(Cell_Definition &definition, double x, double y = 0)
{
    Cell *cell = create_cell(definition);
    cell->assign_position(x, y, 0);
    return cell;
}

double distance(const Cell *first, const Cell *second)
{
    return norm(first->position - second->position);
}

/* Forces */

double reach(const Cell *cell)
{
    return cell->phenotype.geometry.radius *
           cell->phenotype.mechanics.relative_maximum_adhesion_distance;
}

double stickiness(const Cell *cell, const Cell *other)
{
    return cell->phenotype.mechanics.cell_cell_adhesion_strength *
           cell->phenotype.mechanics.cell_adhesion_affinities[other->type];
}

bool are_in_adjacent_boxes(const Cell *cell, const Cell *other)
{
    const Cartesian_Mesh &mesh = container->underlying_mesh;
    bool are = true;
    for (int axis = 0; axis < 3; axis++)
        are &=
            std::fabs(std::floor((cell->position[axis] - mesh.bounding_box[axis]) / mesh.dx) -
                      std::floor((other->position[axis] - mesh.bounding_box[axis]) / mesh.dx)) < 2;
    return are;
}

/* Calls the standard velocity, and holds what it adds against a sum over all other cells. */
void checked_velocity(Cell *cell, Phenotype &phenotype, double dt)
{
    std::vector<double> wanted = cell->velocity;
    standard_update_cell_velocity(cell, phenotype, dt);
    wanted += phenotype.motility.motility_vector;
    const std::set<Cell *> listed(cell->state.neighbors.begin(), cell->state.neighbors.end());
    double pressure = 0;
    size_t found = 0;
    for (Cell *other : *all_cells) {
        const double apart = distance(cell, other), range = reach(cell) + reach(other);
        found += listed.count(other);
        if (other == cell || !are_in_adjacent_boxes(cell, other))
            continue;
        const double touching = phenotype.geometry.radius + other->phenotype.geometry.radius;
        const double squeeze = std::pow(std::max(1 - apart / touching, 0.0), 2);
        const double push =
            squeeze * std::sqrt(phenotype.mechanics.cell_cell_repulsion_strength *
                                other->phenotype.mechanics.cell_cell_repulsion_strength) -
            std::pow(std::max(1 - apart / range, 0.0), 2) *
                std::sqrt(stickiness(cell, other) * stickiness(other, cell));
        axpy(&wanted, push / apart, cell->position - other->position);
        pressure += squeeze / 0.027288820670331;
        if (std::fabs(apart - range) > 1e-3)
            SAME(listed.count(other), apart < range);
    }
    SAME(found, cell->state.neighbors.size());
    NEAR(norm(cell->velocity - wanted), 0, 1e-3);
    NEAR(cell->state.simple_pressure, pressure, 1e-3);
}

/* Now and then this changes something that the forces depend on, just before they are summed. */
void meddling_velocity(Cell *cell, Phenotype &phenotype, double dt)
{
    switch (static_cast<int>(UniformRandom() * 2000)) {
    case 0:
        phenotype.mechanics.cell_cell_adhesion_strength = 3 * UniformRandom();
        break;
    case 1:
        phenotype.mechanics.cell_adhesion_affinities[1] = 4 * UniformRandom();
        break;
    case 2:
        cell->set_radius(6 + 3 * UniformRandom());
        break;
    case 3:
        cell->assign_position(0.9 * cell->position);
        break;
    case 4:
        if (!cell->state.neighbors.empty())
            cell->state.neighbors[0]->die();
        break;
    case 5:
        cell->divide();
        break;
    case 6:
        cell->state.neighbors.clear();
        break;
    case 7:
        phenotype.mechanics.cell_cell_repulsion_strength = 20 * UniformRandom();
        break;
    case 8:
        if (!cell->state.neighbors.empty())
            cell->state.neighbors[0]->phenotype.mechanics.cell_cell_repulsion_strength *= 1.5;
        break;
    default:
        break;
    }
    checked_velocity(cell, phenotype, dt);
}

void forces()
{
    start();
    for (Cell_Definition *type : {small, large}) {
        type->functions.update_velocity = meddling_velocity;
        type->functions.add_cell_basement_membrane_interactions = nullptr;
        type->phenotype.motility.is_motile = true;
        scatter(*type, 40, default_microenvironment_options.simulate_2D ? 0.4 : 0.2);
    }
    large->phenotype.mechanics.cell_adhesion_affinities = {0.25, 2};
    scatter(*large, 20, 0.3);
    (*all_cells)[0]->is_movable = false;
    run(13);
    /* A change between two calls in one callback counts too, as does a call outside the step. */
    for (Cell *cell : *all_cells)
        cell->functions.update_velocity = [](Cell *own, Phenotype &phenotype, double dt) {
            checked_velocity(own, phenotype, dt);
            phenotype.mechanics.cell_cell_repulsion_strength += 1;
            checked_velocity(own, phenotype, dt);
        };
    run(0.1);
    for (Cell *cell : *all_cells)
        if (cell->is_movable)
            checked_velocity(cell, cell->phenotype, 0.1);
}

void nearby()
{
    start();
    scatter(*small, 300, 0.6);
    run(2);
    for (double &longest : container->max_cell_interactive_distance_in_voxel)
        longest = reach((*all_cells)[0]);
    size_t listed = 0;
    for (const std::vector<Cell *> &box : container->agent_grid)
        listed += box.size();
    SAME(listed, all_cells->size());
    for (Cell *cell : *all_cells) {
        const std::vector<Cell *> &own = cell->cells_in_my_container(), near = cell->nearby_cells(),
                                  touching = cell->nearby_interacting_cells();
        SAME(std::count(own.begin(), own.end(), cell), 1);
        SAME(cell->get_current_mechanics_voxel_index(),
             container->underlying_mesh.nearest_voxel_index(cell->position));
        SAME(cell->get_current_voxel_index(), microenvironment.nearest_voxel_index(cell->position));
        for (Cell *other : *all_cells) {
            const bool is_near = distance(cell, other) <= 2 * reach(cell);
            SAME(std::count(touching.begin(), touching.end(), other), is_near && other != cell);
            HOLDS(!is_near || std::count(near.begin(), near.end(), other) == 1);
        }
    }
}

double height_above_floor(Cell *cell, Phenotype &, double)
{
    cell->displacement = {0, 1, 0};
    return cell->position[1] + 150;
}

void rest()
{
    start();
    const double radius = small->phenotype.geometry.radius;
    Cell *adherent[] = {place(*small, -107), place(*small, -93)};
    for (Cell *cell : adherent) {
        cell->phenotype.mechanics.set_relative_equilibrium_distance(1.7);
        cell->phenotype.mechanics.set_relative_maximum_adhesion_distance(1.5);
    }
    Cell *tied[] = {place(*small, 60), place(*small, 100)};
    for (Cell *cell : tied) {
        cell->functions.update_velocity = nullptr;
        cell->functions.contact_function = standard_elastic_contact_function_confluent_rest_length;
        cell->phenotype.mechanics.attachment_elastic_constant = 0.2;
    }
    attach_cells(tied[0], tied[1]);
    Cell *seated = place(*small, 0, -148);
    seated->functions.add_cell_basement_membrane_interactions =
        standard_add_basement_membrane_interactions;
    seated->functions.calculate_distance_to_membrane = height_above_floor;
    seated->phenotype.mechanics.cell_BM_repulsion_strength = 16;
    seated->phenotype.mechanics.cell_BM_adhesion_strength = 4;
    run(100);
    NEAR(distance(adherent[0], adherent[1]), 1.7 * radius, 1e-4);
    NEAR(distance(tied[0], tied[1]), 2 * radius / 1.05, 1e-6);
    NEAR(seated->position[1] + 150, radius * (4 - 2) / (4 - 2 / 1.25), 1e-6);
}

/* The order of the step */

std::string calls;
std::map<char, double> covered;

template <char letter> void log_call(Cell *cell, Phenotype &, double dt)
{
    calls += letter + std::to_string(cell->ID);
    covered[letter] += dt;
}

void log_contact(Cell *cell, Phenotype &phenotype, Cell *, Phenotype &, double dt)
{
    log_call<'c'>(cell, phenotype, dt);
}

void order()
{
    start();
    Cell_Functions &functions = small->functions;
    functions.update_phenotype = log_call<'p'>;
    functions.volume_update_function = log_call<'g'>;
    functions.contact_function = log_contact;
    functions.custom_cell_rule = log_call<'r'>;
    functions.update_velocity = log_call<'v'>;
    Cell *first = place(*small, 0);
    attach_cells(first, place(*small, 50));
    place(*small, 100)->is_movable = false;
    HOLDS(place(*small, 1000)->is_out_of_domain);
    run(0.1);
    HOLDS(calls == "p0g0p1g1p2g2c0c1r0r1r2v0v1");
    run(17.9);
    NEAR(covered['p'], 3 * 18, 1e-9);
    NEAR(covered['v'], 2 * 18, 1e-9);
}

void steady()
{
    start();
    small->phenotype.motility.is_motile = true;
    small->phenotype.motility.migration_speed = 0.01;
    small->functions.update_migration_bias = chemotaxis_function;
    for (int i = 0; i < 100; i++)
        place(*small, 2 + 12 * (i % 10), 2 + 12 * (i / 10));
    run(60);
    const size_t before = allocations;
    run(7);
    SAME(allocations - before, 0);
    HOLDS(before > 0);
}

/* Definitions and cycles */

void inheritance()
{
    start_defaults();
    Phenotype &defaults = cell_defaults.phenotype;
    defaults.mechanics.cell_cell_adhesion_strength = 0.77; /* The settings state neither. */
    defaults.volume.nuclear_biomass_change_rate = 0.123;
    defaults.mechanics.cell_cell_repulsion_strength = 99; /* They state the default for this. */
    defaults.secretion.uptake_rates = {3};
    cell_defaults.functions.update_migration_bias = empty_function;
    cell_defaults.functions.custom_cell_rule = empty_function;
    cell_defaults.custom_data.add_variable("early", 4);
    read_types();
    HOLDS(small == &cell_defaults);
    for (Cell_Definition *type : {small, large}) {
        SAME(type->phenotype.mechanics.cell_cell_adhesion_strength, 0.77);
        SAME(type->phenotype.volume.nuclear_biomass_change_rate, 0.123);
        SAME(type->phenotype.mechanics.cell_cell_repulsion_strength, 10);
        SAME(type->phenotype.secretion.uptake_rates[0], type == small ? 3 : 0);
        SAME(type->functions.update_migration_bias == empty_function, type == small);
        HOLDS(type->functions.custom_cell_rule == empty_function);
        SAME(type->custom_data[0], 4);
        SAME(type->custom_data["kept"], 8);
        HOLDS(type->custom_data.vector_variables.at(0).value == std::vector<double>({1, 2, 3}));
    }
    SAME(large->custom_data["late"], 5);
    SAME(small->custom_data.find_variable_index("late"), -1);
    SAME(large->phenotype.geometry.radius, std::cbrt(4000 * 3 / (4 * M_PI)));
    large->custom_data.add_variable("kept", 9);
    SAME(large->custom_data["kept"] - small->custom_data["kept"], 1);
    {
        const Cell_Definition passing = *large;
        SAME(cell_definitions_by_index.size(), 3);
    }
    SAME(cell_definitions_by_index.size(), 2);
}

bool is_too_early(Cell *, Phenotype &, double)
{
    return PhysiCell_globals.current_time < 29;
}

void note_division(Cell *mother, Cell *daughter)
{
    daughter->custom_data["lost"] = PhysiCell_globals.current_time;
}

/* A cell waits until 30 min, and then either stops for good or divides after another 12 min. */
void own_cycle()
{
    start();
    static Cycle_Model model;
    for (const char *name : {"waiting", "stopped", "growing"})
        model.add_phase(PhysiCell_constants::custom_phase, name);
    model.add_phase_link(0, 1, 0.25 / 6, is_too_early);
    model.add_phase_link(0, 2, 1, is_too_early);
    model.add_phase_link(2, 1, 1 / 12.0, nullptr);
    model.phase_link(2, 1).fixed_duration = true;
    model.phase_link(0, 2).exit_function = log_call<'x'>;
    model.phases[2].entry_function = log_call<'e'>;
    model.phases[model.find_phase_index("growing")].division_at_phase_exit = true;

    static Cell_Definition coded = *small;
    coded.name = "coded";
    coded.type = 7;
    coded.functions.cycle_model = model;
    coded.functions.update_velocity = nullptr;
    coded.functions.cell_division_function = note_division;
    coded.phenotype.sync_to_functions(coded.functions);
    build_cell_definitions_maps();
    SAME(find_cell_definition_index(7), 2);
    scatter(get_cell_definition("coded"), 2000, 0.9);
    run(42);
    SAME(all_cells->size(), 2000);
    run(1);
    const double born = all_cells->size() - 2000.0;
    NEAR(born, 1500, 0.06);
    NEAR(covered['x'], 6 * born, 1e-9);
    NEAR(covered['e'], 6 * born, 1e-9);
    SAME(container->num_divisions_in_current_step, born);
    NEAR(all_cells->back()->custom_data["lost"], 42, 1e-9);
    SAME(all_cells->back()->custom_data["kept"], 4);
    SAME(all_cells->back()->phenotype.volume.total, small->phenotype.volume.total / 2);
}

void oxygen()
{
    start();
    small->phenotype.cycle.data.exit_rate(0) = 0.01;
    Cell *cell = place(*small, 0);
    const double table[][3] = {
        {200, 0.01, 0}, {36, 0.002, 0}, {4, 0, 0.4 / 360}, {1, 0, 1 / 360.0}};
    for (const auto &row : table) {
        cell->nearest_density_vector()[0] = row[0];
        cell->parameters.necrosis_type = PhysiCell_constants::stochastic_necrosis;
        update_cell_and_death_parameters_O2_based(cell, cell->phenotype, 6);
        SAME(cell->phenotype.cycle.data.transition_rate(0, 0), row[1]);
        SAME(cell->phenotype.death.necrosis_rate(), row[2]);
    }
    cell->parameters.necrosis_type = PhysiCell_constants::deterministic_necrosis;
    cell->functions.update_phenotype = update_cell_and_death_parameters_O2_based;
    run(0.1);
    SAME(cell->phenotype.cycle.current_phase().code, PhysiCell_constants::necrotic_swelling);
}

void sizes()
{
    start();
    Cell *standard = place(*small, -100), *basic = place(*small, 100);
    standard->set_target_radius(10);
    basic->set_target_volume(3000);
    basic->functions.volume_update_function = basic_volume_model;
    for (int step = 0; step < 2000; step++)
        for (Cell *cell : *all_cells)
            cell->advance_bundled_phenotype_functions(6);
    NEAR(standard->phenotype.geometry.radius, 10, 1e-6);
    NEAR(standard->phenotype.geometry.surface_area, 400 * M_PI, 1e-6);
    NEAR(basic->phenotype.volume.total, 3000 * (1 - 200 / 1200.0), 1e-6);
    SAME(basic->phenotype.volume.nuclear, 0);
}

/* Removals */

void die_if_odd(Cell *cell, Phenotype &, double)
{
    if (cell->ID % 2 == 1)
        cell->die();
}

void removal()
{
    start();
    small->phenotype.molecular.fraction_released_at_death = {0.5};
    Cell *fixed = place(*small, 0), *gone[] = {place(*small, 12), place(*small, -12),
                                               place(*small, 0, 12), place(*small, 0, -12)};
    run(0.1);
    SAME(fixed->state.neighbors.size(), 4);
    fixed->is_movable = false;
    fixed->attach_cell(gone[0]);
    fixed->attach_cell_as_spring(gone[1]);
    fixed->phenotype.cell_interactions.pAttackTarget = gone[2];
    for (Cell *cell : gone) {
        cell->state.neighbors.clear();
        cell->flag_for_division();
    }
    gone[0]->phenotype.molecular.internalized_total_substrates = {16000};
    const int voxel = gone[0]->get_current_voxel_index();
    const double before = microenvironment(voxel)[0];
    gone[0]->die();
    NEAR(microenvironment(voxel)[0], before + 1, 1e-6);
    gone[1]->flag_for_removal();
    delete_cell(gone[1]);
    delete gone[2];
    gone[3]->lyse_cell();
    run(0.1);
    SAME(all_cells->size(), 1);
    SAME(all_basic_agents.size(), 1);
    HOLDS(fixed->state.neighbors.empty() && fixed->state.attached_cells.empty() &&
          fixed->state.spring_attachments.empty());
    HOLDS(!fixed->phenotype.cell_interactions.pAttackTarget);

    small->functions.custom_cell_rule = die_if_odd;
    scatter(*small, 100, 0.3);
    run(7);
    SAME(all_cells->size(), 51);
    for (size_t i = 0; i < all_cells->size(); i++)
        HOLDS((*all_cells)[i]->index == static_cast<int>(i) &&
              all_basic_agents[i] == (*all_cells)[i]);
}

void absorbing()
{
    start();
    large->phenotype.molecular.internalized_total_substrates = {100};
    large->phenotype.molecular.fraction_transferred_when_ingested = {0.25};
    Cell *cell = place(*small, 0), *prey = place(*large, 10), *partner = place(*large, 23);
    const Volume &volume = cell->phenotype.volume;
    cell->ingest_cell(prey);
    cell->ingest_cell(prey);
    SAME(volume.total, 1200 + 4000);
    SAME(volume.nuclear, 200);
    SAME(cell->custom_data["kept"], 16);
    SAME(cell->custom_data["lost"], 3);
    cell->fuse_cell(partner);
    SAME(volume.total, 1200 + 8000);
    SAME(volume.nuclear, 400);
    SAME(cell->position[0], 23 * 4000 / 9200.0);
    SAME(cell->phenotype.molecular.internalized_total_substrate("oxygen"), 125);
    SAME(cell->state.number_of_nuclei, 2);
    run(0.1);
    SAME(all_cells->size(), 1);
}

/* Models within cells, and a project's own class of cell */

struct Clock : Intracellular {
    double time = 0;
    int starts = 0, mothers = 0;

    Intracellular *clone() override
    {
        return new Clock(*this);
    }
    void start() override
    {
        starts++;
    }
    void inherit(Cell *) override
    {
        mothers++;
    }
    bool need_update() override
    {
        return time < 0.45;
    }
    void update(Cell *, Phenotype &, double dt) override
    {
        time += dt;
    }
    /* clang-format off */
    void update() override {}
    void initialize_intracellular_from_pugixml(pugi::xml_node &) override {}
    double get_parameter_value(std::string) override { return time; }
    void set_parameter_value(std::string, double) override {}
    std::string get_state() override { return ""; }
    void display(std::ostream &) override {}
    bool has_variable(std::string) override { return false; }
    bool get_boolean_variable_value(std::string) override { return false; }
    void set_boolean_variable_value(std::string, bool) override {}
    void print_current_nodes() override {}
    int update_phenotype_parameters(Phenotype &) override { return 0; }
    int validate_PhysiCell_tokens(Phenotype &) override { return 0; }
    int validate_SBML_species() override { return 0; }
    int create_custom_data_for_SBML(Phenotype &) override { return 0; }
    /* clang-format on */
};

struct Own_Cell : Cell {
};

void intracellular()
{
    start();
    small->phenotype.intracellular = new Clock;
    small->functions.pre_update_intracellular = log_call<'a'>;
    small->functions.post_update_intracellular = log_call<'b'>;
    small->functions.instantiate_cell = []() -> Cell * { return new Own_Cell; };
    Cell *mother = place(*small, 0);
    run(2);
    HOLDS(calls == "a0b0a0b0a0b0a0b0a0b0");
    Cell *daughter = mother->divide();
    const Clock &clock = dynamic_cast<Clock &>(*daughter->phenotype.intracellular);
    HOLDS(&clock != mother->phenotype.intracellular && clock.starts == 2 && clock.mothers == 1);
    SAME(clock.time, 0.5);
    HOLDS(dynamic_cast<Own_Cell *>(daughter) != nullptr);
}

/* test_cells.py reads what these draw. */

void slips()
{
    start();
    Cell *cell = create_cell(*small);
    SAME(cell->custom_data["kpet"], 8);
    cell->custom_data[-1] = 1;
    cell->phenotype.secretion.uptake_rate("oxigen") = 1;
    cell->phenotype.cell_interactions.attack_rate("huge") = 0;
    cell->phenotype.cycle.data.exit_rate(3) = 1;
    run(1);
    cell->phenotype.mechanics.cell_BM_repulsion_strength = 5;
    mechanics_dt = 0.5;
    run(1);
}

void not_a_number()
{
    start();
    place(*small, 0)->velocity[0] = NAN;
    run(1);
}

} // namespace

int run_check(const std::string &name)
{
    const std::map<std::string, void (*)()> checks = {
        {"forces", forces},       {"nearby", nearby},
        {"rest", rest},           {"order", order},
        {"steady", steady},       {"inheritance", inheritance},
        {"own_cycle", own_cycle}, {"oxygen", oxygen},
        {"sizes", sizes},         {"removal", removal},
        {"absorbing", absorbing}, {"intracellular", intracellular},
        {"slips", slips},         {"not_a_number", not_a_number}};
    checks.at(name)();
    return comparisons == 0 || failures > 0;
}
