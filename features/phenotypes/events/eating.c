/* Decides phagocytosis from the side of the prey. Each cell in contact has published its rate of
 * eating (outlook.h), the prey draws a waiting time for each, and the earliest wins. So an eater
 * can take many cells in one step, and no cell is eaten twice. */
#include "features/phenotypes/values/entry.h"
#include "kernels_common/tissue/member.h"

/* The column of the rates at which cells eat this kind of prey, or 0 if none does. */
static mor_column eating_rate_for(const mor_phenotypes *all, const mor_cell *prey)
{
    if (prey->life != MOR_ALIVE)
        return mor_channel_at(all, prey->life == MOR_NECROTIC_BODY ? MOR_EAT_NECROTIC
                                                                   : MOR_EAT_APOPTOTIC)
            ->eating_rate;
    MOR_FOR_CHANNELS (channel, all, MOR_EAT)
        if (mor_channel_at(all, channel)->subject == prey->type)
            return mor_channel_at(all, channel)->eating_rate;
    return 0;
}

/* This is the first-reaction method. Each hungry neighbour takes one random number whether or not
 * it bites in time, so the times stay the same through the rounds in which outlook.c finds which
 * eaters are themselves eaten. */
uint32_t mor_find_eater(const mor_entry *me, const mor_cell *prey, uint64_t subject, double start,
                        double *end)
{
    const mor_phenotypes *all = me->all;
    const mor_column eating_rate = eating_rate_for(all, prey);
    if (!eating_rate)
        return MOR_NO_ROW;
    const double *rates = mor_column_read(all->cells, eating_rate);
    const double *until = mor_column_read(all->cells, all->outlook.hungry_until);
    const mor_neighbours near = mor_batch_neighbours(me->agent.batch, me->agent.i, all->near);
    mor_random random = mor_random_for(me->now, MOR_FOR_EATING, subject);
    uint32_t eater = MOR_NO_ROW;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        if (rates[other->row] == 0 || !mor_is_in_contact(me, other))
            continue;
        const double bite = start + mor_exponential_wait(&random) / rates[other->row];
        if (bite < *end && bite < until[other->row]) {
            *end = bite;
            eater = (uint32_t)other->row;
        }
    }
    return eater;
}
