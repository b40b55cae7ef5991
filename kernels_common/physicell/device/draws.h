/* Kernel text: each resident cell draws its events of a round, by the trials of physicell/events.h.
 */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_DRAWS_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_DRAWS_H

#include "kernels_common/physicell/device/events.h"
#include "kernels_common/physicell/device/particles.h"

MOR_KERNEL void draw_springs(MOR_GLOBAL const mor_particle *particles,
                             MOR_GLOBAL const uint32_t *lists, MOR_ROUND_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, MOR_THREAD);
    const event_pool pool = event_pool_of(&all, events, heads, round);
    const cell_springs own = springs_of(springs, shape, cell.row);
    const uint64_t id = mor_pc_id(cell);
    mor_random random = mor_pc_random(cell, PC_SPRING_STREAM);
    const mor_four_draws draws = mor_draw_four(&random, id);

    mor_pc_trials trials = mor_pc_trials_of(draws.at[PC_DRAW_PARTINGS]);
    for (uint32_t k = 0; round.may_part && k < *own.count; k++) {
        const mor_pc_cell other = mor_pc_cell_at(&all, *far_end(own, k));
        if (mor_pc_id(other) > id &&
            mor_pc_try(&trials, &random,
                       mor_pc_either_chance(mor_pc_parting_rate(cell), mor_pc_parting_rate(other),
                                            round.dt)))
            add_event(pool, PC_DETACHES, cell.row, other.row);
    }

    trials = mor_pc_trials_of(draws.at[PC_DRAW_JOININGS]);
    const mor_listed near = mor_listed_for(lists, cell.row);
    const mor_particle self = particles[cell.row];
    for (uint32_t k = 0; round.may_join && k < near.count; k++) {
        const mor_pc_cell other = mor_pc_cell_at(&all, mor_listed_row(near, k));
        if (mor_pc_id(other) < id || !are_neighbours(self, particles[other.row]) ||
            spring_to(own, other.row) < *own.count)
            continue;
        const double chance = mor_pc_either_chance(
            mor_pc_joining_rate(cell, role_of(self), other),
            mor_pc_joining_rate(other, role_of(particles[other.row]), cell), round.dt);
        if (mor_pc_try(&trials, &random, chance))
            add_event(pool, PC_JOINS, cell.row, other.row);
    }
}

/* Strikes a living target, and says whether the attack goes on. */
MOR_FN bool goes_on_attacking(event_pool pool, mor_pc_cell cell, mor_pc_cell target, double draw,
                              double dt)
{
    if (mor_pc_life_of(target) != PC_ALIVE)
        return false;
    add_event(pool, PC_STRIKES, cell.row, target.row);
    *mor_pc_real(cell, PC_DELIVERED) += dt * mor_pc_value(cell, PC_ATTACK_DAMAGE, 0);
    return !mor_pc_lets_go(draw, mor_pc_value(cell, PC_ATTACK_DURATION, 0), dt);
}

MOR_KERNEL void draw_encounters(MOR_GLOBAL const mor_particle *particles,
                                MOR_GLOBAL const uint32_t *lists, MOR_GLOBAL const uint32_t *index,
                                MOR_ROUND_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, MOR_THREAD);
    const mor_particle self = particles[cell.row];
    const uint64_t link = mor_pc_target(cell);
    const bool acts = role_of(self) & PC_HAS_RATES;
    if (!(role_of(self) & PC_MEETS) || (!acts && link == MOR_NOBODY) || !mor_pc_is_in_domain(cell))
        return;

    const event_pool pool = event_pool_of(&all, events, heads, round);
    const mor_random turning = mor_pc_random(cell, PC_TURN_STREAM);
    const mor_four_draws draws = mor_draw_four(&turning, turning.subject);
    mor_random random = mor_pc_random(cell, PC_ENCOUNTER_STREAM);
    mor_pc_trials trials = mor_pc_trials_of(draws.at[PC_DRAW_ENCOUNTERS]);
    /* The target's row is counted from 1. */
    uint32_t target = link == MOR_NOBODY ? 0 : mor_index_find(index, planes, &store, link);
    const mor_listed near = mor_listed_for(lists, cell.row);
    for (uint32_t k = 0; acts && k < near.count; k++) {
        const mor_pc_cell other = mor_pc_cell_at(&all, mor_listed_row(near, k));
        if (!are_neighbours(self, particles[other.row]))
            continue;
        const uint32_t drawn = mor_pc_meet(cell, other, target != 0, &trials, &random, round.dt);
        if (drawn >> PC_EATS & 1)
            add_event(pool, PC_EATS, cell.row, other.row);
        if (drawn >> PC_ATTACHES & 1) {
            target = other.row + 1;
            if (tables->has_springs)
                add_event(pool, PC_ATTACHES, cell.row, other.row);
        }
        if (drawn >> PC_FUSES & 1)
            add_event(pool, PC_FUSES, cell.row, other.row);
    }
    if (!target)
        return;

    const mor_agent agent = mor_pc_agent(cell);
    const mor_pc_cell victim = mor_pc_cell_at(&all, target - 1);
    const bool goes_on =
        goes_on_attacking(pool, cell, victim, draws.at[PC_DRAW_LETTING_GO], round.dt);
    if (!goes_on && tables->has_springs)
        add_event(pool, PC_DETACHES, cell.row, victim.row);
    mor_agent_set_u64(&agent, all.target, goes_on ? mor_pc_id(victim) : MOR_NOBODY);
}

#endif
