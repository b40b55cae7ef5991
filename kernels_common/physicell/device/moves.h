/* Kernel text: moves the resident cells of a PhysiCell project, by the formulas of
 * physicell/motion.h. A thread takes one cell, and makes each of its sums in order of id. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_MOVES_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_MOVES_H

#include "kernels_common/physicell/device/particles.h"
#include "kernels_common/physicell/device/springs.h"

#include "core/step/asks.h"
#include "kernels_common/physicell/touching.h"
#include "kernels_common/splitting/sensing.h"

typedef MOR_GLOBAL const mor_swept_view *mor_pc_fields;

#include "kernels_common/physicell/chemotaxis.h"

/* Most listed pairs are out of range, and would only add 0. This test passes over them without a
 * root or a quotient. Its margin covers all rounding. */
MOR_FN bool may_push(mor_particle a, mor_particle b)
{
    const real x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
    const real range = MOR_MATH(fmax)(a.radius + b.radius, a.reach + b.reach);
    return x * x + y * y + z * z <= (real)1.001f * range * range;
}

MOR_FN mor_pair_force sum_pair_forces(mor_pc_cell cell, MOR_GLOBAL const mor_particle *particles,
                                      mor_listed near, bool has_affinities)
{
    const mor_particle self = particles[cell.row];
    mor_pair_force sum = {0, 0, 0, 0};
    for (uint32_t k = 0; k < near.count; k++) {
        const uint32_t row = mor_listed_row(near, k);
        const mor_particle other = particles[row];
        if (!may_push(self, other))
            continue;
        const real affinity =
            has_affinities ? (real)mor_pc_mutual_affinity(cell, mor_pc_cell_at(cell.all, row)) : 1;
        const mor_pair_force force =
            mor_pair_force_of(self, other, affinity, are_in_adjacent_boxes(self, other));
        sum.x += force.x;
        sum.y += force.y;
        sum.z += force.z;
        sum.squeeze += force.squeeze;
    }
    return sum;
}

MOR_FN mor_vec3 sum_springs(mor_pc_cell cell, cell_springs own)
{
    mor_vec3 pull = mor_vec3_zero();
    for (uint32_t k = 0; k < *own.count; k++) {
        const mor_pc_cell other = mor_pc_cell_at(cell.all, *far_end(own, k));
        pull = mor_vec3_add(pull, mor_pc_spring_pull(mor_pc_place(cell), mor_pc_place(other),
                                                     mor_pc_spring_stiffness(cell, other)));
    }
    return pull;
}

MOR_FN void count_listed_contacts(mor_pc_cell cell, MOR_GLOBAL const mor_particle *particles,
                                  mor_listed near)
{
    if (!mor_pc_clear_contacts(cell))
        return;
    for (uint32_t k = 0; k < near.count; k++) {
        const uint32_t row = mor_listed_row(near, k);
        if (are_neighbours(particles[cell.row], particles[row]))
            mor_pc_count_contact(cell, mor_pc_cell_at(cell.all, row));
    }
}

MOR_FN void move_along(mor_pc_cell cell, int32_t axis, double pushed, double dt)
{
    const mor_agent agent = mor_pc_agent(cell);
    const double velocity = pushed + mor_pc_get(cell, (mor_pc_state)(PC_MOTILITY + axis));
    MOR_GLOBAL double *last = mor_pc_real(cell, (mor_pc_state)(PC_VELOCITY + axis));
    *mor_real_place(&agent, mor_move_plane(agent.store, (uint32_t)axis)) =
        mor_pc_move(velocity, *last, dt);
    *last = velocity;
}

MOR_KERNEL void move_particles(MOR_GLOBAL const mor_particle *particles,
                               MOR_GLOBAL const uint32_t *lists, MOR_GLOBAL uint64_t *springs,
                               mor_pc_fields fields, MOR_PC_PARAMETERS,
                               const mor_spring_shape shape, const mor_particle_step step)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, MOR_THREAD);
    const uint32_t role = role_of(particles[cell.row]);
    if (!(role & PC_MOVES) || !mor_pc_is_in_domain(cell))
        return;

    const mor_random turning = mor_pc_random(cell, PC_TURN_STREAM);
    if (role & PC_WALKS && mor_draw_four(&turning, turning.subject).at[PC_DRAW_TURN] <
                               step.dt * mor_pc_turning_rate(mor_pc_value(cell, PC_PERSISTENCE, 0)))
        mor_pc_turn(cell, fields, mor_pc_random(cell, PC_HEADING_STREAM));

    const mor_listed near = mor_listed_for(lists, cell.row);
    const mor_pair_force pairs = sum_pair_forces(cell, particles, near, step.has_affinities != 0);
    *mor_pc_real(cell, PC_PRESSURE) = (double)pairs.squeeze * (1 / MOR_PRESSURE_SCALE);
    *mor_pc_whole(cell, PC_HAS_MOVED) |= 1;
    if (step.counts_contacts)
        count_listed_contacts(cell, particles, near);

    const bool is_flat = tables->dimensions == 2;
    const mor_vec3 low = mor_vec3_of(tables->domain.min[0], tables->domain.min[1],
                                     is_flat ? -MOR_INFINITY : tables->domain.min[2]);
    const mor_vec3 high = mor_vec3_of(tables->domain.max[0], tables->domain.max[1],
                                      is_flat ? MOR_INFINITY : tables->domain.max[2]);
    const mor_agent agent = mor_pc_agent(cell);
    const mor_vec3 at = mor_pc_place(cell);
    const double radius = mor_agent_diameter(&agent) / 2;
    mor_vec3 pushed = mor_vec3_of(pairs.x, pairs.y, pairs.z);
    if (tables->has_wall && mor_pc_wall_gap(at, low, high) < radius)
        pushed =
            mor_vec3_add(pushed, mor_pc_wall_push(at, low, high, radius, MOR_PC_WALL_REPULSION));
    pushed = mor_vec3_add(pushed, sum_springs(cell, springs_of(springs, shape, cell.row)));

    move_along(cell, 0, pushed.x, step.dt);
    move_along(cell, 1, pushed.y, step.dt);
    if (!is_flat)
        move_along(cell, 2, pushed.z, step.dt);
}

#endif
