/* Kernel text: simulates attacks in continuous time, by Gillespie's method. A cell starts on each
 * cell in contact at its rate, keeps at it for an exponentially distributed time, and may start
 * again within the same step. The outlook (outlook.h) tells it when each of those cells dies or
 * changes its type. */
#ifndef MOR_KERNELS_COMMON_TISSUE_ATTACK_H
#define MOR_KERNELS_COMMON_TISSUE_ATTACK_H

#include "kernels_common/tissue/member.h"

/* Rules make a rate costly, so a fight keeps those on this many types of victim. */
enum { MOR_KEPT_RATES = 4 };

typedef struct mor_fight {
    const mor_cell *attacker;
    mor_touching near;
    MOR_GLOBAL const double *alive_until, *type_until;
    double time, end;
    mor_random random;
    int32_t kept_types[MOR_KEPT_RATES]; /* -1 for none */
    double kept_rates[MOR_KEPT_RATES];
} mor_fight;

MOR_FN double mor_rate_on_type(const mor_entry *me, mor_fight *fight, int32_t type)
{
    const uint32_t place = (uint32_t)type % MOR_KEPT_RATES;
    if (fight->kept_types[place] == type)
        return fight->kept_rates[place];
    double rate = 0;
    MOR_FOR_CHANNELS_IN (channel, me->tissue, MOR_ATTACK)
        if (mor_channel_in(me->tissue, channel)->subject == type)
            rate = mor_cell_value(me, fight->attacker, channel);
    fight->kept_types[place] = type;
    fight->kept_rates[place] = rate;
    return rate;
}

/* The rate at which an attack on the cell in `row` starts, at the fight's present time. */
MOR_FN double mor_rate_on(const mor_entry *me, mor_fight *fight, uint32_t row)
{
    if (!(fight->time < fight->alive_until[row]))
        return 0;
    const bool has_changed = fight->time >= fight->type_until[row];
    const int32_t column = has_changed ? me->tissue->outlook.last_type : (int32_t)MOR_TYPE;
    return mor_rate_on_type(me, fight, mor_all_ints(me, column)[row]);
}

/* Advances the time until an attack starts, a cell in contact dies or changes type, or the span
 * ends. It returns the victim's row in the first case, and otherwise MOR_NO_ROW. Exponential waits
 * have no memory, so the caller can simply draw again. */
MOR_FN uint32_t mor_wait_for_victim(const mor_entry *me, mor_fight *fight)
{
    double total = 0, change = fight->end;
    for (uint32_t k = 0; k < fight->near.count; k++) {
        const uint32_t row = mor_touching_row(fight->near, k);
        total += mor_rate_on(me, fight, row);
        if (fight->alive_until[row] > fight->time && fight->alive_until[row] < change)
            change = fight->alive_until[row];
        if (fight->type_until[row] > fight->time && fight->type_until[row] < change)
            change = fight->type_until[row];
    }
    const double start =
        total > 0 ? fight->time + mor_exponential_wait(&fight->random) / total : MOR_INFINITY;
    uint32_t chosen = MOR_NO_ROW;
    double share = start < change ? mor_random_uniform(&fight->random, 0, total) : -1;
    for (uint32_t k = 0; k < fight->near.count && share >= 0; k++) {
        const uint32_t row = mor_touching_row(fight->near, k);
        const double rate = mor_rate_on(me, fight, row);
        chosen = rate > 0 ? row : chosen;
        share -= rate;
    }
    fight->time = fmin(start, change);
    return chosen;
}

/* Takes one attack on to its end or to that of the span, and returns whether it outlasts the span.
 * `*damage` gets what remains of its damage when the step ends. Each part of the damage decays at
 * the victim's rate of repair from the moment that it is dealt, which the formula integrates
 * exactly. */
MOR_FN bool mor_strike(const mor_entry *me, mor_fight *fight, uint32_t victim, double duration,
                       double strength, double *damage)
{
    const double alive_until = fight->alive_until[victim];
    const double tired = fight->time + duration * mor_exponential_wait(&fight->random);
    const double over = fmin(tired, alive_until), stop = fmin(over, fight->end);
    const double repair = mor_all_reals(me, me->tissue->outlook.repair)[victim];
    const double length = stop - fight->time;
    const mor_maths maths = mor_maths_for(me);
    *damage = strength * length * mor_mean_decay(maths, repair * length) *
              mor_exp(maths, -repair * (fmin(alive_until, me->now->dt) - stop));
    fight->time = stop;
    return over > fight->end;
}

/* Gives the row of the cell with this id if it is still alive and in contact, or MOR_NO_ROW. */
MOR_FN uint32_t mor_find_victim(const mor_entry *me, const mor_fight *fight, uint64_t id)
{
    for (uint32_t k = 0; id != MOR_NOBODY && k < fight->near.count; k++) {
        const uint32_t row = mor_touching_row(fight->near, k);
        if (mor_all_ids(me)[row] == id && fight->alive_until[row] > fight->time)
            return row;
    }
    return MOR_NO_ROW;
}

MOR_CALLED void mor_fight_on(const mor_entry *me, mor_member *member, double end)
{
    mor_fight fight;
    fight.attacker = &member->cell;
    fight.near = mor_touching_cells(me);
    fight.alive_until = mor_all_reals(me, me->tissue->outlook.alive_until);
    fight.type_until = mor_all_reals(me, me->tissue->outlook.type_until);
    fight.time = member->cell.time;
    fight.end = end;
    fight.random = mor_random_for(me->now, MOR_FOR_ATTACK, mor_span_subject(member));
    for (int k = 0; k < MOR_KEPT_RATES; k++)
        fight.kept_types[k] = -1;

    mor_outbox outbox = mor_outbox_open(me);
    uint32_t victim = mor_find_victim(me, &fight, member->victim);
    double duration = 0, strength = 0;
    bool has_struck = false;
    for (int events = 0; fight.time < end && events < 2 * MOR_MOST_CELL_EVENTS; events++) {
        if (victim == MOR_NO_ROW) {
            victim = mor_wait_for_victim(me, &fight);
            continue;
        }
        if (!has_struck) {
            duration = mor_cell_value(me, &member->cell, MOR_ATTACK_DURATION);
            strength = mor_cell_value(me, &member->cell, MOR_ATTACK_DAMAGE);
            has_struck = true;
        }
        double damage;
        const bool goes_on = mor_strike(me, &fight, victim, duration, strength, &damage);
        mor_outbox_add(me, &outbox, MOR_MESSAGE_OF_DAMAGE, victim, damage);
        victim = goes_on ? victim : MOR_NO_ROW;
    }
    if (fight.time < end)
        mor_note_cut_short(me);
    member->victim = victim == MOR_NO_ROW ? MOR_NOBODY : mor_all_ids(me)[victim];
}

/* Takes a living member's attacks on to the time `end`, and sends the damage to its victims. */
MOR_FN void mor_attack(const mor_entry *me, mor_member *member, double end)
{
    if (member->victim != MOR_NOBODY || mor_type_in(me->tissue, member->cell.type)->may_attack)
        mor_fight_on(me, member, end);
}

#endif
