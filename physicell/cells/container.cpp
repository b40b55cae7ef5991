/* The container's boxes, and its step. */
#include "physicell/cells/forces.h"
#include "physicell/cells/step.h"
#include "physicell/engine/engine.h"

using namespace PhysiCell;
using morula::fetch;
using morula::for_each_cell;

namespace
{

/* As in PhysiCell, a box knows only the reach of the cells that were placed or sized in it. So it
 * can hide a newcomer's outer reach until the next step of the phenotype. */
double known_range(Cell *cell, int box)
{
    return morula::reach_of(cell) +
           cell->get_container()->max_cell_interactive_distance_in_voxel[box];
}

template <class Visit> void for_each_known(Cell *cell, Visit visit)
{
    morula::for_each_nearby(
        cell, [&](int box) { return known_range(cell, box); }, visit);
}

void update_intracellular_model(Cell *cell, double dt)
{
    Phenotype &phenotype = cell->phenotype;
    if (cell->is_out_of_domain || !phenotype.intracellular ||
        !phenotype.intracellular->need_update())
        return;
    if (cell->functions.pre_update_intracellular)
        cell->functions.pre_update_intracellular(cell, phenotype, dt);
    phenotype.intracellular->update(cell, phenotype, dt);
    if (cell->functions.post_update_intracellular)
        cell->functions.post_update_intracellular(cell, phenotype, dt);
}

void strike_out(std::vector<Cell *> &list, Cell *cell)
{
    std::replace(list.begin(), list.end(), cell, static_cast<Cell *>(nullptr));
}

} // namespace

void morula::enter_box(Cell *cell)
{
    Cell_Container &container = *cell->get_container();
    const int box = container.underlying_mesh.nearest_voxel_index(cell->position);
    if (box == cell->morula_record.box)
        return;
    container.remove_agent_from_voxel(cell, cell->morula_record.box);
    container.add_agent_to_voxel(cell, box);
    cell->morula_record.box = box;
}

void morula::note_reach(Cell *cell)
{
    note_size(cell);
    const int box = cell->morula_record.box;
    if (box < 0)
        return;
    double &longest = cell->get_container()->max_cell_interactive_distance_in_voxel[box];
    longest = std::max(longest, reach_of(cell));
}

bool morula::freeze_if_outside(Cell *cell)
{
    const mor_vec3 at = vec3_of(cell->position);
    if (cell->get_container()->underlying_mesh.is_position_valid(at.x, at.y, at.z))
        return false;
    if (!std::isfinite(at.x + at.y + at.z))
        fail("at %g min the position of cell %d, a '%.100s', is not a finite number; look for a "
             "division by 0 or a negative strength in the project's code",
             PhysiCell_globals.current_time, cell->ID, cell->type_name.c_str());
    cell->is_out_of_domain = true;
    cell->is_active = cell->is_movable = false;
    notice("a cell lies outside the domain; as in PhysiCell such cells stay as they are for good, "
           "and are still counted");
    return true;
}

namespace PhysiCell
{

void Cell_Container::initialize(double x_start, double x_end, double y_start, double y_end,
                                double z_start, double z_end, double voxel_size)
{
    initialize(x_start, x_end, y_start, y_end, z_start, z_end, voxel_size, voxel_size, voxel_size);
}

void Cell_Container::initialize(double x_start, double x_end, double y_start, double y_end,
                                double z_start, double z_end, double dx, double dy, double dz)
{
    underlying_mesh.resize(x_start, x_end, y_start, y_end, z_start, z_end, dx, dy, dz);
    agent_grid.assign(underlying_mesh.voxels.size(), {});
    max_cell_interactive_distance_in_voxel.assign(agent_grid.size(), 0);
    agents_in_outer_voxels.resize(6);
    listed = 0;
    for (Cell *cell : *all_cells)
        if (cell->morula_record.container == this && cell->morula_record.box >= 0) {
            cell->morula_record.box = -1;
            cell->assign_position(cell->position);
        }
}

Cell_Container *create_cell_container_for_microenvironment(Microenvironment &environment,
                                                           double mechanics_voxel_size)
{
    const std::vector<double> &box = environment.mesh.bounding_box;
    auto *container = new Cell_Container;
    container->initialize(box[0], box[3], box[1], box[4], box[2], box[5], mechanics_voxel_size);
    environment.agent_container = container;
    if (!get_default_microenvironment())
        set_default_microenvironment(&environment);
    return container;
}

void Cell_Container::register_agent(Cell *agent)
{
    add_agent_to_voxel(agent, agent->get_current_mechanics_voxel_index());
}

void Cell_Container::remove_agent(Cell *agent)
{
    Cell_Record &record = agent->morula_record;
    remove_agent_from_voxel(agent, record.box);
    for (std::vector<Cell *> &beyond : agents_in_outer_voxels)
        beyond.erase(std::remove(beyond.begin(), beyond.end(), agent), beyond.end());
    if (record.will_divide)
        strike_out(dividing, agent);
    if (record.will_die)
        strike_out(dying, agent);
    record.will_divide = record.will_die = false;
}

/* A box that has had a cell is likely to get a few more, so it takes room for them at once. */
void Cell_Container::add_agent_to_voxel(Cell *agent, int voxel_index)
{
    if (static_cast<size_t>(voxel_index) >= agent_grid.size())
        morula::fail("cell %d cannot enter voxel %d of a container that has %zu", agent->ID,
                     voxel_index, agent_grid.size());
    std::vector<Cell *> &cells = agent_grid[voxel_index];
    if (std::find(cells.begin(), cells.end(), agent) != cells.end())
        return;
    cells.reserve(8);
    cells.push_back(agent);
    listed++;
}

void Cell_Container::remove_agent_from_voxel(Cell *agent, int voxel_index)
{
    if (static_cast<size_t>(voxel_index) >= agent_grid.size())
        return;
    std::vector<Cell *> &cells = agent_grid[voxel_index];
    const auto at = std::find(cells.begin(), cells.end(), agent);
    if (at == cells.end())
        return;
    *at = cells.back();
    cells.pop_back();
    listed--;
}

void Cell_Container::add_agent_to_outer_voxel(Cell *agent)
{
    const int face = find_escaping_face_index(agent);
    agent->is_out_of_domain = true;
    if (face < 0)
        return;
    std::vector<Cell *> &beyond = agents_in_outer_voxels[face];
    if (std::find(beyond.begin(), beyond.end(), agent) == beyond.end())
        beyond.push_back(agent);
}

bool Cell_Container::contain_any_cell(int voxel_index)
{
    return !agent_grid.at(voxel_index).empty();
}

/* The faces have the numbers of their entries in the bounding box. */
int find_escaping_face_index(Cell *agent)
{
    const std::vector<double> &box = agent->get_container()->underlying_mesh.bounding_box;
    for (int axis = 0; axis < 3; axis++) {
        if (agent->position[axis] <= box[axis])
            return axis;
        if (agent->position[axis] >= box[axis + 3])
            return axis + 3;
    }
    return -1;
}

Cell_Container *Cell::find_container()
{
    Microenvironment *environment = get_microenvironment();
    if (!environment || !environment->agent_container)
        morula::fail("a cell needs a container; call create_cell_container_for_microenvironment() "
                     "before placing any");
    return morula_record.container = static_cast<Cell_Container *>(environment->agent_container);
}

void Cell::update_voxel_in_container()
{
    if (!assign_position(position))
        get_container()->add_agent_to_outer_voxel(this);
}

std::vector<Cell *> &Cell::cells_in_my_container()
{
    if (morula_record.box < 0)
        morula::fail("cell %d has no neighbours yet, as assign_position() has not been called", ID);
    return get_container()->agent_grid[morula_record.box];
}

bool is_neighbor_voxel(Cell *cell, const std::vector<double> &own_center,
                       const std::vector<double> &other_center, int other_voxel_index)
{
    const double range = known_range(cell, other_voxel_index);
    return morula::square_of_gap(cell, own_center, other_center) <= range * range;
}

std::vector<Cell *> find_nearby_cells(Cell *cell)
{
    std::vector<Cell *> found;
    found.reserve(32);
    for_each_known(cell, [&](Cell *other) { found.push_back(other); });
    return found;
}

std::vector<Cell *> find_nearby_interacting_cells(Cell *cell)
{
    std::vector<Cell *> found;
    found.reserve(16);
    for_each_known(cell, [&](Cell *other) {
        const double reach = morula::reach_of(cell) + morula::reach_of(other);
        if (other != cell && morula::square_of_distance(cell, other) <= reach * reach)
            found.push_back(other);
    });
    return found;
}

std::vector<Cell *> Cell::nearby_cells()
{
    return find_nearby_cells(this);
}

std::vector<Cell *> Cell::nearby_interacting_cells()
{
    return find_nearby_interacting_cells(this);
}

void Cell_Container::flag_cell_for_division(Cell *cell)
{
    Cell_Record &record = cell->morula_record;
    if (!record.will_divide && !record.is_removed)
        dividing.push_back(cell);
    record.will_divide = true;
}

void Cell_Container::flag_cell_for_removal(Cell *cell)
{
    Cell_Record &record = cell->morula_record;
    if (!record.will_die && !record.is_removed)
        dying.push_back(cell);
    record.will_die = true;
}

int Cell_Container::remove_dying()
{
    int count = 0;
    for (Cell *cell : dying)
        if (cell) {
            cell->morula_record.will_die = false;
            cell->die();
            count++;
        }
    dying.clear();
    morula::free_removed_cells();
    return count;
}

void Cell_Container::step_phenotypes(double dt)
{
    for_each_cell([&](Cell *cell) {
        if (!cell->is_out_of_domain)
            cell->advance_bundled_phenotype_functions(dt);
    });
    /* A division's callback may flag further cells, so the list can grow. */
    for (size_t i = 0; i < dividing.size(); i++)
        if (Cell *mother = dividing[i]) {
            mother->divide();
            num_divisions_in_current_step++;
        }
    for (Cell *mother : dividing)
        if (mother)
            mother->morula_record.will_divide = false;
    dividing.clear();
    num_deaths_in_current_step += remove_dying();
}

void Cell_Container::step_mechanics(double dt)
{
    if (default_microenvironment_options.calculate_gradients)
        microenvironment.compute_all_gradient_vectors();
    for_each_cell(
        [&](Cell *cell) {
            if (!cell->state.attached_cells.empty() && !cell->is_out_of_domain)
                evaluate_interactions(cell, cell->phenotype, dt);
        },
        [](Cell *cell) { fetch(cell->state.attached_cells); });
    for_each_cell(
        [&](Cell *cell) {
            if (cell->functions.custom_cell_rule && !cell->is_out_of_domain)
                cell->functions.custom_cell_rule(cell, cell->phenotype, dt);
        },
        [](Cell *cell) { fetch(cell->functions.custom_cell_rule, cell->is_out_of_domain); });
    morula::update_velocities(listed == all_cells->size() ? &underlying_mesh : nullptr, dt);
    if (!PhysiCell_settings.disable_automated_spring_adhesions)
        morula::act_through_springs(dt);
    morula::act_on_neighbours(dt);
    remove_dying();

    if (first_mechanics_step == 0)
        first_mechanics_step = dt;
    if (std::fabs(dt - first_mechanics_step) > 0.01 * dt)
        morula::notice("the steps of mechanics are no longer %g min apart, but as in PhysiCell "
                       "each still moves the cells for that time; keep dt_mechanics a fixed "
                       "multiple of dt_diffusion",
                       first_mechanics_step);
    morula::move_cells(first_mechanics_step);
}

void Cell_Container::update_all_cells(double t)
{
    update_all_cells(t, phenotype_dt, mechanics_dt, diffusion_dt);
}

void Cell_Container::update_all_cells(double t, double phenotype_step, double mechanics_step)
{
    update_all_cells(t, phenotype_step, mechanics_step, diffusion_dt);
}

/* A step is due once the time since the last is nearer to its period than to a step less. It then
 * covers that time. The first steps are due at once, and have their full length. */
void Cell_Container::update_all_cells(double t, double phenotype_step, double mechanics_step,
                                      double diffusion_step)
{
    morula::free_removed_cells();
    morula::admit_new_cells();
    morula::begin_step(t, diffusion_step);
    last_diffusion_time = t;
    if (morula::has_intracellular_models && has_stepped)
        for_each_cell([&](Cell *cell) { update_intracellular_model(cell, diffusion_step); });
    if (!has_stepped || t - last_cell_cycle_time > phenotype_step - diffusion_step / 2) {
        step_phenotypes(has_stepped ? t - last_cell_cycle_time : phenotype_step);
        last_cell_cycle_time = t;
    }
    if (!has_stepped || t - last_mechanics_time > mechanics_step - diffusion_step / 2) {
        step_mechanics(has_stepped ? t - last_mechanics_time : mechanics_step);
        last_mechanics_time = t;
    }
    has_stepped = true;
}

} // namespace PhysiCell
