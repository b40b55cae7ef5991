/* Kernel text: the kernels that make the outlook of resident cells (outlook.h). They write second
 * copies, and publish_outlook() makes those the values that neighbours read. So a round that has
 * run out of room can be run again. features/phenotypes/resident/outlook.c launches them.
 *
 * A thread does for one cell what features/phenotypes/events/outlook.c does for a batch. */
#ifndef MOR_KERNELS_COMMON_TISSUE_FORECASTS_H
#define MOR_KERNELS_COMMON_TISSUE_FORECASTS_H

#include "kernels_common/tissue/touching.h"

#include "kernels_common/lists/contacts.h"
#include "kernels_common/tissue/outlook.h"

/* The host adds each value in a channel to a 0, which makes a -0 positive. */
MOR_FN double mor_published_value(const mor_entry *me, const mor_cell *cell, uint32_t channel)
{
    return mor_cell_value(me, cell, channel) + 0.0;
}

MOR_FN void mor_forecast_for_attackers(const mor_entry *me, const mor_cell *cell)
{
    MOR_GLOBAL const mor_outlook *columns = &me->tissue->outlook;
    const double until = mor_quiet_alive_until(cell->life == MOR_ALIVE, me->now->dt);
    mor_agent_set_real(&me->agent, columns->alive_until, until);
    mor_agent_set_real(&me->agent, columns->type_until, until);
    mor_agent_set_int(&me->agent, columns->last_type, cell->type);
    mor_agent_set_real(&me->agent, columns->repair, mor_published_value(me, cell, MOR_REPAIR_RATE));
}

MOR_FN void mor_forecast_for_prey(const mor_entry *me, const mor_cell *cell)
{
    double until = 0;
    for (uint32_t k = 0; k < me->tissue->channel_count; k++) {
        const int32_t column = mor_channel_in(me->tissue, k)->eating_rate;
        if (!column)
            continue;
        const double rate = mor_published_value(me, cell, k);
        mor_agent_set_real(&me->agent, column, rate);
        until = mor_quiet_hungry_until(until, rate, cell->life == MOR_ALIVE, me->now->dt);
    }
    mor_agent_set_real(&me->agent, me->tissue->outlook.hungry_until, until);
}

MOR_FN bool mor_forecasts_events(const mor_entry *me, const mor_cell *cell)
{
    if (mor_is_eventful(me, cell, mor_cell_draws(me).at[MOR_DRAW_EVENT]))
        return true;
    return me->tissue->has_paces && cell->life == MOR_ALIVE &&
           mor_gains_of(me, cell, mor_agent_diameter(&me->agent), MOR_INFINITY).is_busy;
}

/* Writes each cell's factors of adhesion and repulsion, and its outlook as if nothing happened to
 * it. It lists the living cells that have events or can be eaten. */
MOR_KERNEL void forecast_quiet_cells(MOR_TISSUE_PARAMETERS, MOR_GLOBAL uint32_t *lists,
                                     MOR_GLOBAL mor_round_tally *tally, const double adhesion,
                                     const double repulsion)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_entry me = MOR_ENTRY_AT(MOR_THREAD);
    const mor_cell cell = mor_cell_of(&me);
    if (tissue->adhesion) {
        mor_agent_set_real(
            &me.agent, tissue->adhesion,
            mor_root_of_factor(mor_published_value(&me, &cell, MOR_ADHESION), adhesion));
        mor_agent_set_real(
            &me.agent, tissue->repulsion,
            mor_root_of_factor(mor_published_value(&me, &cell, MOR_REPULSION), repulsion));
    }
    if (!tissue->outlook.eventful)
        return;
    if (tissue->outlook.alive_until)
        mor_forecast_for_attackers(&me, &cell);
    if (tissue->outlook.hungry_until)
        mor_forecast_for_prey(&me, &cell);
    const bool is_eventful = mor_forecasts_events(&me, &cell);
    mor_agent_set_int(&me.agent, tissue->outlook.eventful, is_eventful);
    if (cell.life == MOR_ALIVE && (is_eventful || mor_type_in(tissue, cell.type)->is_prey))
        lists[MOR_ATOMIC_INCREMENT(&tally->listed)] = MOR_THREAD;
}

/* The threads take the listed cells in turn. Families that outgrow a thread's own room are listed
 * again, from the count of cells on, for a launch whose threads have more. */
MOR_LARGE_KERNEL(2)
void forecast_families(MOR_TISSUE_PARAMETERS, MOR_GLOBAL uint32_t *lists,
                       MOR_GLOBAL mor_round_tally *tally, MOR_GLOBAL mor_member *rooms,
                       const mor_round_launch launch)
{
    if (MOR_THREAD >= launch.threads)
        return;
    const uint32_t first = launch.is_large ? store.count : 0;
    const uint32_t listed = launch.is_large ? tally->large : tally->listed;
    MOR_GLOBAL mor_member *room =
        launch.is_large ? rooms + (uint64_t)MOR_THREAD * MOR_MOST_MEMBERS : 0;
    for (uint32_t k = MOR_THREAD; k < listed; k += launch.threads) {
        const mor_entry me = MOR_ENTRY_AT(lists[first + k]);
        if (launch.is_first_round && !mor_agent_int(&me.agent, tissue->outlook.eventful))
            continue;
        mor_family family;
        if (mor_forecast_cell(&me, &family, room, mor_cell_draws(&me).at[MOR_DRAW_EVENT],
                              launch.is_first_round))
            MOR_ATOMIC_INCREMENT(&tally->changed);
        if (family.outgrown)
            lists[store.count + MOR_ATOMIC_INCREMENT(&tally->large)] = me.agent.row;
    }
}

MOR_FN void mor_publish_real(const mor_agent *agent, int32_t column)
{
    if (column)
        mor_agent_put_real(agent, column, mor_agent_real(agent, column));
}

MOR_FN void mor_publish_int(const mor_agent *agent, int32_t column)
{
    if (column)
        mor_agent_put_int(agent, column, mor_agent_int(agent, column));
}

MOR_KERNEL void publish_outlook(MOR_STORE_PARAMETERS, MOR_GLOBAL const mor_tissue *tissue)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    mor_publish_real(&agent, tissue->adhesion);
    mor_publish_real(&agent, tissue->repulsion);
    mor_publish_int(&agent, tissue->outlook.eventful);
    mor_publish_real(&agent, tissue->outlook.alive_until);
    mor_publish_real(&agent, tissue->outlook.type_until);
    mor_publish_int(&agent, tissue->outlook.last_type);
    mor_publish_real(&agent, tissue->outlook.repair);
    mor_publish_real(&agent, tissue->outlook.hungry_until);
    for (uint32_t k = 0; k < tissue->channel_count; k++)
        mor_publish_real(&agent, mor_channel_in(tissue, k)->eating_rate);
}

#endif
