#include "features/phenotypes/events/eating.h"

#include "features/phenotypes/events/random.h"

/* The column of the rates at which cells eat this kind of prey, or 0 if none does. */
static mor_column eating_rate_for(const mor_cell *prey)
{
    const mor_phenotypes *all = prey->all;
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
size_t mor_find_eater(const mor_cell *prey, uint64_t subject, double start, double *end)
{
    const mor_phenotypes *all = prey->all;
    const mor_column eating_rate = eating_rate_for(prey);
    if (!eating_rate)
        return MOR_NONE;
    const double *rates = mor_column_read(all->cells, eating_rate);
    const double *until = mor_column_read(all->cells, all->outlook.hungry_until);
    const mor_neighbours near = mor_batch_neighbours(prey->cells, prey->i, all->near);
    mor_random random = mor_phenotype_random(all, MOR_FOR_EATING, subject);
    size_t eater = MOR_NONE;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        if (rates[other->row] == 0 ||
            !mor_is_in_contact(all, prey->cells->diameter[prey->i], other))
            continue;
        const double bite = start + mor_exponential_wait(&random) / rates[other->row];
        if (bite < *end && bite < until[other->row]) {
            *end = bite;
            eater = other->row;
        }
    }
    return eater;
}

void mor_find_prey(const mor_batch_view *view, int32_t *flags)
{
    MOR_FOR_CHANNELS (channel, view->all, MOR_EAT) {
        const int32_t type = mor_channel_at(view->all, channel)->subject;
        for (size_t i = 0; i < view->count; i++)
            flags[i] |= view->kinds[i] == type;
    }
}
