/* Kernel text: each resident cell takes the effects of its events of a round, in their order. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_EFFECTS_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_EFFECTS_H

#include "kernels_common/physicell/device/events.h"
#include "kernels_common/physicell/touching.h"

/* Gives the first of a cell's events that takes place after the one numbered `last`, or after none
 * if that is 0. It gives 0 at the end. */
MOR_FN uint32_t event_after(event_pool pool, uint32_t row, uint32_t last)
{
    uint32_t first = 0;
    for (uint32_t k = pool.heads[row]; k; k = next_event(pool, row, k))
        if (pool.events[k].outcome == PC_TAKES_PLACE && (!last || is_earlier(pool, last, k)) &&
            (!first || is_earlier(pool, k, first)))
            first = k;
    return first;
}

/* A cell that is consumed has absorbed nothing in this round, so no thread changes what this reads.
 */
MOR_FN void consume(mor_pc_cell cell, mor_pc_cell other, bool fuses)
{
    const mor_agent agent = mor_pc_agent(cell);
    const double share = mor_pc_absorb(cell, other, fuses);
    mor_agent_set_real(&agent, MOR_PLANE_DIAMETER,
                       mor_diameter_of(MOR_PORTABLE_MATHS, mor_pc_get(cell, PC_VOLUME)));
    if (fuses)
        mor_agent_move(
            &agent,
            mor_vec3_scale(mor_vec3_subtract(mor_pc_place(other), mor_pc_place(cell)), share));
}

MOR_FN void suffer(mor_pc_cell cell, mor_pc_cell actor, uint32_t kind, double dt)
{
    const mor_pc_project *project = cell.all->project;
    const mor_agent agent = mor_pc_agent(cell);
    if (kind == PC_STRIKES) {
        *mor_pc_real(cell, PC_DAMAGE) += dt * mor_pc_value(actor, PC_ATTACK_DAMAGE, 0);
        *mor_pc_real(cell, PC_ATTACK_TIME) += dt;
        return;
    }
    mor_agent_remove(&agent);
    mor_agent_set_fate(&agent, kind == PC_FUSES ? project->fused_fate : project->eaten_fate);
}

/* The springs go into the table `changed`, so that `springs` is left for a further attempt. With
 * `is_copied` they are there already, and the two are the same table. */
MOR_KERNEL void apply_events(MOR_GLOBAL uint64_t *changed, MOR_ROUND_PARAMETERS,
                             const uint32_t is_copied)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, MOR_THREAD);
    const event_pool pool = event_pool_of(&all, events, heads, round);
    const cell_springs own = springs_of(changed, shape, cell.row);
    if (!is_copied) {
        const cell_springs old = springs_of(springs, shape, cell.row);
        changed[cell.row] = springs[cell.row];
        *own.count = *old.count;
        for (uint32_t k = 0; k < *old.count; k++)
            *far_end(own, k) = *far_end(old, k);
    }

    for (uint32_t k = event_after(pool, cell.row, 0); k; k = event_after(pool, cell.row, k)) {
        const uint32_t kind = events[k].kind;
        const bool is_actor = events[k].actor == cell.row;
        const mor_pc_cell other =
            mor_pc_cell_at(&all, is_actor ? events[k].other : events[k].actor);
        if (kind == PC_DETACHES) {
            remove_spring(own, other.row);
        } else if (kind <= PC_ATTACHES) {
            if (!add_spring(own, shape.room, other))
                mor_report_add(requests, round.word + MOR_ROUND_FULL_SPRINGS, 1);
        } else if (events[k].other == cell.row) {
            suffer(cell, other, kind, round.dt);
        } else if (kind != PC_STRIKES) {
            consume(cell, other, kind == PC_FUSES);
        }
    }
    heads[cell.row] = 0;
}

#endif
