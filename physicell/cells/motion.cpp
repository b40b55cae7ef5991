/* How a cell moves: the membrane, the wall, its motility and the step of its position. */
#include "physicell/cells/forces.h"
#include "physicell/cells/step.h"
#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"
#include "physicell/signals/random.h"

using namespace PhysiCell;
using morula::vec3_of;

namespace
{

struct Walls {
    mor_vec3 low, high;
};

Walls walls_of_domain()
{
    const double *box = microenvironment.mesh.bounding_box.data();
    const bool flat = default_microenvironment_options.simulate_2D;
    return {{box[0], box[1], flat ? -HUGE_VAL : box[2]},
            {box[3], box[4], flat ? HUGE_VAL : box[5]}};
}

/* Returns a strength times the square of how deep a distance lies within a range. */
double within(double distance, double range, double strength)
{
    const double depth = 1 - distance / range;
    return distance < range ? strength * depth * depth : 0;
}

void push_along_normal(Cell *cell, double speed)
{
    if (speed != 0)
        morula::add_to(cell->velocity, mor_vec3_scale(vec3_of(cell->displacement), speed));
}

mor_vec3 gradient_of(Cell *cell, int substrate)
{
    double gradient[3];
    morula::gradient_at(*cell, substrate, gradient);
    return {gradient[0], gradient[1], gradient[2]};
}

void set_bias(Motility &motility, mor_vec3 direction)
{
    motility.migration_bias_direction.resize(3);
    morula::store(motility.migration_bias_direction, mor_pc_unit(direction));
}

void follow_gradients(Cell *cell, Motility &motility, bool normalises)
{
    mor_vec3 sum = {0, 0, 0};
    for (size_t i = 0; i < motility.chemotactic_sensitivities.size(); i++) {
        const double sensitivity = motility.chemotactic_sensitivities[i];
        if (sensitivity == 0)
            continue;
        const mor_vec3 gradient = gradient_of(cell, static_cast<int>(i));
        sum = mor_vec3_add(
            sum, mor_vec3_scale(normalises ? mor_pc_unit(gradient) : gradient, sensitivity));
    }
    set_bias(motility, sum);
}

void turn(Cell *cell, double dt)
{
    Motility &motility = cell->phenotype.motility;
    double random[3];
    morula::random_direction(motility.restrict_to_2D, random);
    if (const auto steer = cell->functions.update_migration_bias) {
        steer(cell, cell->phenotype, dt);
        if (steer != chemotaxis_function && steer != advanced_chemotaxis_function &&
            steer != advanced_chemotaxis_function_normalized)
            morula::check_forces_after_callback(cell);
    }
    /* A project in 2D may give only two components. */
    motility.migration_bias_direction.resize(3);
    motility.motility_vector.resize(3);
    morula::store(motility.motility_vector,
                  mor_pc_heading({random[0], random[1], random[2]},
                                 vec3_of(motility.migration_bias_direction),
                                 motility.migration_bias, motility.migration_speed));
}

void move(Cell *cell, double dt)
{
    cell->update_position(dt);
    if (cell->is_out_of_domain)
        return;
    cell->update_voxel_index();
    morula::enter_box(cell);
}

} // namespace

void morula::move_cells(double dt)
{
    for_each_cell(
        [&](Cell *cell) {
            if (cell->is_movable && !cell->is_out_of_domain)
                move(cell, dt);
        },
        [](Cell *cell) {
            fetch(cell->position, cell->get_previous_velocity(), cell->morula_record,
                  cell->is_movable);
        },
        [](Cell *cell) {
            fetch_entries(cell->position, cell->velocity, cell->get_previous_velocity());
        });
}

namespace PhysiCell
{

void Cell::set_previous_velocity(double x, double y, double z)
{
    previous_velocity = {x, y, z};
}

void Cell::update_position(double dt)
{
    if (default_microenvironment_options.simulate_2D)
        velocity[2] = 0;
    double *const at = position.data(), *const now = velocity.data(),
                  *const last = previous_velocity.data();
    for (int axis = 0; axis < 3; axis++) {
        at[axis] += mor_pc_move(now[axis], last[axis], dt);
        last[axis] = now[axis];
        now[axis] = 0;
    }
    morula::freeze_if_outside(this);
}

void Cell::update_motility_vector(double dt)
{
    Motility &motility = phenotype.motility;
    if (!motility.is_motile)
        morula::store(motility.motility_vector, {0, 0, 0});
    else if (UniformRandom() < dt * mor_pc_turning_rate(motility.persistence_time))
        turn(this, dt);
}

void standard_update_cell_velocity(Cell *cell, Phenotype &phenotype, double dt)
{
    if (const auto push = cell->functions.add_cell_basement_membrane_interactions) {
        push(cell, phenotype, dt);
        if (push != standard_domain_edge_avoidance_interactions ||
            cell->functions.calculate_distance_to_membrane != distance_to_domain_edge)
            morula::check_forces_after_callback(cell);
    }
    morula::add_forces(cell);
    cell->update_motility_vector(dt);
    morula::add_to(cell->velocity, vec3_of(phenotype.motility.motility_vector));
}

void standard_add_basement_membrane_interactions(Cell *cell, Phenotype &phenotype, double dt)
{
    if (!cell->functions.calculate_distance_to_membrane)
        return;
    const double distance = cell->functions.calculate_distance_to_membrane(cell, phenotype, dt);
    const Mechanics &mechanics = phenotype.mechanics;
    const double radius = phenotype.geometry.radius;
    push_along_normal(cell,
                      within(distance, radius, mechanics.cell_BM_repulsion_strength) -
                          within(distance, radius * mechanics.relative_maximum_adhesion_distance,
                                 mechanics.cell_BM_adhesion_strength));
}

/* Most settings state some other repulsion and mean nothing by it. So only a change after a cell's
 * first step draws a notice. */
void standard_domain_edge_avoidance_interactions(Cell *cell, Phenotype &phenotype, double dt)
{
    auto &measure = cell->functions.calculate_distance_to_membrane;
    double &repulsion = phenotype.mechanics.cell_BM_repulsion_strength;
    if (measure && repulsion != MOR_PC_WALL_REPULSION)
        morula::notice("a cell's cell_BM_repulsion_strength was changed, but as in PhysiCell the "
                       "wall at the domain's edge sets it back to %g",
                       MOR_PC_WALL_REPULSION);
    if (!measure)
        measure = distance_to_domain_edge;
    repulsion = MOR_PC_WALL_REPULSION;
    const double radius = phenotype.geometry.radius;
    const Walls walls = walls_of_domain();
    if (measure == distance_to_domain_edge &&
        mor_pc_wall_gap(vec3_of(cell->position), walls.low, walls.high) >= radius)
        return;
    push_along_normal(cell, within(measure(cell, phenotype, dt), radius, MOR_PC_WALL_REPULSION));
}

/* The push on a cell of boundless radius, at a strength of 1, is the wall's normal. */
double distance_to_domain_edge(Cell *cell, Phenotype &phenotype, double dt)
{
    const Walls walls = walls_of_domain();
    const mor_vec3 at = vec3_of(cell->position);
    morula::store(cell->displacement, mor_pc_wall_push(at, walls.low, walls.high, HUGE_VAL, 1));
    return mor_pc_wall_gap(at, walls.low, walls.high);
}

void chemotaxis_function(Cell *cell, Phenotype &phenotype, double dt)
{
    Motility &motility = phenotype.motility;
    set_bias(motility, mor_vec3_scale(gradient_of(cell, motility.chemotaxis_index),
                                      motility.chemotaxis_direction));
}

void advanced_chemotaxis_function(Cell *cell, Phenotype &phenotype, double dt)
{
    follow_gradients(cell, phenotype.motility, false);
}

void advanced_chemotaxis_function_normalized(Cell *cell, Phenotype &phenotype, double dt)
{
    follow_gradients(cell, phenotype.motility, true);
}

} // namespace PhysiCell
