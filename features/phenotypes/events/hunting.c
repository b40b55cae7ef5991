#include "features/phenotypes/events/hunting.h"

#include "behaviors/selection.h"
#include "features/phenotypes/values/signals.h"

typedef struct hunter {
    const mor_phenotypes *all;
    mor_batch *cells;
    size_t i;
    mor_random random;
} hunter;

static double value_of(const hunter *me, size_t channel)
{
    return mor_phenotype_value(me->all, me->cells, me->i, channel);
}

/* Tries each cell of a kind that it touches. If `chosen` is farther than a success, that replaces
 * it. */
static void try_contacts(hunter *me, size_t channel, mor_signal kind, mor_neighbour *chosen)
{
    const double chance = mor_chance_at(value_of(me, channel), me->cells->dt);
    const mor_neighbours near =
        chance > 0 ? mor_batch_neighbours(me->cells, me->i, me->all->near) : (mor_neighbours){0};
    for (size_t k = 0; k < near.count; k++)
        if (mor_is_in_contact(me->all, me->cells->diameter[me->i], &near.at[k]) &&
            mor_cell_is(me->all, near.at[k].row, kind, mor_channel_at(me->all, channel)->subject) &&
            mor_random_chance(&me->random, chance) && near.at[k].distance < chosen->distance)
            *chosen = near.at[k];
}

static mor_neighbour choose_among_types(hunter *me, mor_act act)
{
    mor_neighbour chosen = {.id = MOR_NOBODY, .row = MOR_NONE, .distance = INFINITY};
    for (size_t channel = mor_field_channel(MOR_TAXIS, me->all->field_count);
         channel < me->all->channels.count; channel++)
        if (mor_channel_at(me->all, channel)->act == act)
            try_contacts(me, channel, MOR_CONTACT_TYPE, &chosen);
    return chosen;
}

static void eat(hunter *me)
{
    mor_neighbour prey = choose_among_types(me, MOR_EAT);
    try_contacts(me, MOR_EAT_APOPTOTIC, MOR_CONTACT_APOPTOTIC, &prey);
    try_contacts(me, MOR_EAT_NECROTIC, MOR_CONTACT_NECROTIC, &prey);
    mor_batch_propose(me->cells, me->i, me->all->eating, prey.row, prey.distance);
}

void mor_phenotype_swallow(mor_match *match, const void *context)
{
    double *diameter = mor_match_real(match, MOR_SUITOR, MOR_DIAMETER);
    *diameter =
        mor_sphere_diameter(mor_sphere_volume(*diameter) +
                            mor_sphere_volume(*mor_match_real(match, MOR_TARGET, MOR_DIAMETER)));
    mor_match_remove(match, MOR_TARGET);
}

/* An attack goes on while the victim lives and is in contact, for a random time of the mean
 * duration. */
static void attack(hunter *me, bool alive)
{
    const mor_phenotypes *all = me->all;
    uint64_t *victim = &mor_batch_edit_u64(me->cells, all->victim)[me->i];
    bool holds = false;
    if (alive && *victim != MOR_NOBODY) {
        const mor_neighbours near = mor_batch_neighbours(me->cells, me->i, all->near);
        for (size_t k = 0; k < near.count; k++)
            holds |= near.at[k].id == *victim &&
                     mor_is_in_contact(all, me->cells->diameter[me->i], &near.at[k]) &&
                     mor_cell_is(all, near.at[k].row, MOR_CONTACT_LIVE, 0);
    }
    if (!holds || mor_random_chance(&me->random, me->cells->dt / value_of(me, MOR_ATTACK_DURATION)))
        *victim = alive ? choose_among_types(me, MOR_ATTACK).id : MOR_NOBODY;
    mor_batch_edit_real(me->cells, all->blow)[me->i] =
        *victim == MOR_NOBODY ? 0 : value_of(me, MOR_ATTACK_DAMAGE);
}

/* A victim adds up its attackers' blows itself, in order of their ids. */
static void suffer(hunter *me)
{
    const mor_phenotypes *all = me->all;
    double rate = value_of(me, MOR_DAMAGE_RATE);
    const mor_neighbours near =
        all->victim ? mor_batch_neighbours(me->cells, me->i, all->near) : (mor_neighbours){0};
    for (size_t k = 0; k < near.count; k++)
        if (MOR_READ_AS(uint64_t, all->cells, all->victim)[near.at[k].row] ==
                me->cells->id[me->i] &&
            mor_is_in_contact(all, me->cells->diameter[me->i], &near.at[k]))
            rate += MOR_READ_AS(double, all->cells, all->blow)[near.at[k].row];
    const double repair = value_of(me, MOR_REPAIR_RATE) * me->cells->dt;
    double *damage = &mor_batch_edit_real(me->cells, all->damage)[me->i];
    *damage = (*damage + rate * me->cells->dt) / (1 + repair);
}

void mor_phenotype_hunt(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    if (!all->eating && !all->damage)
        return;
    const mor_filter filter = mor_filter_of(cells, (mor_selection){MOR_EVERY_TYPE, all->dead});
    for (size_t i = 0; i < cells->count; i++) {
        hunter me = {all, cells, i, mor_batch_random(cells, i)};
        const bool alive = mor_filter_takes(&filter, i);
        if (alive && all->eating)
            eat(&me);
        if (all->victim)
            attack(&me, alive);
        if (alive && all->damage)
            suffer(&me);
    }
}
