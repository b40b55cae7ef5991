/* Kernel text: lets cells that hunt, and their prey, know each other's coming step. Before the step
 * each cell follows its family with the random numbers that the step will use, and writes to
 * mor_outlook's columns when it dies, changes type or stops eating. So an attack ends when its
 * victim dies, and being eaten competes with the prey's own events.
 *
 * Who is eaten is found by fixed-point iteration. In the first round no cell is, and each later one
 * settles one more link of every chain in which eaters are eaten. */
#ifndef MOR_KERNELS_COMMON_TISSUE_OUTLOOK_H
#define MOR_KERNELS_COMMON_TISSUE_OUTLOOK_H

#include "kernels_common/tissue/family.h"

/* A time after the end of the step. It stands for infinity, which a column cannot hold. */
MOR_INLINED double mor_never(double dt)
{
    return 2 * dt;
}

/* These two give the outlook of a cell to which nothing happens. The second is for each of its
 * rates of eating in turn, and starts from 0. */
MOR_INLINED double mor_quiet_alive_until(bool is_alive, double dt)
{
    return mor_never(dt) * is_alive;
}

MOR_INLINED double mor_quiet_hungry_until(double until, double rate, bool is_alive, double dt)
{
    return rate > 0 && is_alive ? dt : until;
}

/* The columns of adhesion and repulsion hold the square root of each cell's factor, so that the
 * product for a pair is the geometric mean of their factors. */
MOR_INLINED double mor_root_of_factor(double value, double default_value)
{
    return sqrt(value / default_value);
}

typedef struct mor_forecast {
    double alive_until, type_until, hungry_until;
    int32_t last_type;
} mor_forecast;

/* Notes how long the cell lives and keeps its type, and how long any of its family eats. The first
 * round also integrates each rate of eating over time. */
MOR_FN void mor_forecast_span(const mor_entry *me, const mor_family *family, bool is_first_round,
                              mor_forecast *seen)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    const mor_cell *cell = &family->member.cell;
    if (cell->life != MOR_ALIVE)
        return;
    if (family->index == 0) {
        seen->alive_until = family->end < me->now->dt ? family->end : mor_never(me->now->dt);
        seen->type_until = cell->transformed ? seen->type_until : seen->alive_until;
        seen->last_type = cell->type;
    }
    for (uint32_t k = 0; tissue->outlook.hungry_until && k < tissue->channel_count; k++) {
        const int32_t column = mor_channel_in(tissue, k)->eating_rate;
        const double rate = column ? mor_cell_value(me, cell, k) : 0;
        if (rate > 0)
            seen->hungry_until = fmax(seen->hungry_until, family->end);
        if (rate > 0 && is_first_round)
            mor_agent_set_real(&me->agent, column,
                               mor_agent_real(&me->agent, column) +
                                   rate * (family->end - family->member.cell.time));
    }
}

MOR_FN void mor_scale_eating_rates(const mor_entry *me, double factor)
{
    for (uint32_t k = 0; k < me->tissue->channel_count; k++) {
        const int32_t column = mor_channel_in(me->tissue, k)->eating_rate;
        if (column)
            mor_agent_set_real(&me->agent, column, mor_agent_real(&me->agent, column) * factor);
    }
}

/* Follows a living cell's family through the coming step, and publishes its outlook. A published
 * rate of eating is the mean of the whole family's over the time for which any of it eats.
 *
 * This returns whether a later round has changed that time. If the family turns out to have
 * outgrown its room, it can be forecast again with more. */
MOR_FN bool mor_forecast_cell(const mor_entry *me, mor_family *family, MOR_GLOBAL mor_member *room,
                              double draw, bool is_first_round)
{
    MOR_GLOBAL const mor_outlook *columns = &me->tissue->outlook;
    const mor_agent *agent = &me->agent;
    mor_forecast seen = {0, 0, 0, 0};
    if (is_first_round)
        mor_scale_eating_rates(me, 0);
    mor_family_start(me, family, room, draw, !is_first_round);
    while (mor_family_next_span(me, family))
        mor_forecast_span(me, family, is_first_round, &seen);
    if (family->outgrown)
        return false;
    if (is_first_round && seen.hungry_until > 0)
        mor_scale_eating_rates(me, 1 / seen.hungry_until);
    if (columns->alive_until) {
        mor_agent_set_real(agent, columns->alive_until, seen.alive_until);
        mor_agent_set_real(agent, columns->type_until, seen.type_until);
        mor_agent_set_int(agent, columns->last_type, seen.last_type);
    }
    if (!columns->hungry_until)
        return false;
    mor_agent_set_real(agent, columns->hungry_until, seen.hungry_until);
    return !is_first_round && mor_agent_old_real(agent, columns->hungry_until) != seen.hungry_until;
}

#endif
