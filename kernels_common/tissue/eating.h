/* Kernel text: decides phagocytosis from the side of the prey. Each cell in contact has published
 * its rate of eating (outlook.h), the prey draws a waiting time for each, and the earliest wins. So
 * an eater can take many cells in one step, and no cell is eaten twice. */
#ifndef MOR_KERNELS_COMMON_TISSUE_EATING_H
#define MOR_KERNELS_COMMON_TISSUE_EATING_H

#include "kernels_common/tissue/member.h"

/* The column of the rates at which cells eat this kind of prey, or 0 if none does. */
MOR_FN int32_t mor_eating_rate_for(MOR_GLOBAL const mor_tissue *tissue, const mor_cell *prey)
{
    if (prey->life == MOR_NECROTIC_BODY)
        return mor_channel_in(tissue, MOR_EAT_NECROTIC)->eating_rate;
    if (prey->life == MOR_APOPTOTIC_BODY)
        return mor_channel_in(tissue, MOR_EAT_APOPTOTIC)->eating_rate;
    MOR_FOR_CHANNELS_IN (channel, tissue, MOR_EAT)
        if (mor_channel_in(tissue, channel)->subject == prey->type)
            return mor_channel_in(tissue, channel)->eating_rate;
    return 0;
}

/* Returns the row of the cell that eats this one between `start` and `*end`, and sets `*end` to
 * that moment. It returns MOR_NO_ROW if no cell does.
 *
 * This is the first-reaction method. Each hungry neighbour takes one random number whether or not
 * it bites in time, so the times stay the same through the rounds that find which eaters are
 * themselves eaten. */
MOR_CALLED uint32_t mor_find_eater(const mor_entry *me, const mor_cell *prey, uint64_t subject,
                                   double start, double *end)
{
    const int32_t eating_rate = mor_eating_rate_for(me->tissue, prey);
    if (!eating_rate)
        return MOR_NO_ROW;
    MOR_GLOBAL const double *rates = mor_all_reals(me, eating_rate);
    MOR_GLOBAL const double *until = mor_all_reals(me, me->tissue->outlook.hungry_until);
    const mor_touching near = mor_touching_cells(me);
    mor_random random = mor_random_for(me->now, MOR_FOR_EATING, subject);
    uint32_t eater = MOR_NO_ROW;
    for (uint32_t k = 0; k < near.count; k++) {
        const uint32_t row = mor_touching_row(near, k);
        if (rates[row] == 0)
            continue;
        const double bite = start + mor_exponential_wait(&random) / rates[row];
        if (bite < *end && bite < until[row]) {
            *end = bite;
            eater = row;
        }
    }
    return eater;
}

#endif
