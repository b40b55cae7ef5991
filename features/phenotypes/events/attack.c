/* Simulates attacks in continuous time, by Gillespie's method. A cell starts on each cell in
 * contact at its rate, keeps at it for an exponentially distributed time, and may start again
 * within the same step. */
#include "features/phenotypes/values/entry.h"
#include "kernels_common/tissue/member.h"

/* A cell in contact. It has one type until `type_until`, and then another. */
typedef struct target {
    uint64_t id;
    size_t row;
    double alive_until, type_until;
    double rates[2]; /* of starting an attack on it, before and after `type_until` */
    double damage;   /* what remains of the damage to it when the step ends */
} target;

typedef struct fight {
    const mor_entry *me;
    mor_member *attacker;
    target *targets;
    size_t count;
    double time, end;
    mor_random random;
} fight;

/* Reads one of the columns of a neighbour's outlook. */
static double published(const mor_phenotypes *all, mor_column column, size_t row)
{
    return MOR_READ_AS(double, all->cells, column)[row];
}

/* Lists the living cells in contact, with the rates of attacking them. They are copied, since a
 * rule's signal may ask for neighbours again and overwrite the engine's list. */
static void list_targets(fight *now)
{
    const mor_entry *me = now->me;
    const mor_phenotypes *all = me->all;
    mor_list *list = &mor_worker_of(me)->targets;
    const mor_neighbours near = mor_batch_neighbours(me->agent.batch, me->agent.i, all->near);
    list->count = 0;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const double alive_until = published(all, all->outlook.alive_until, other->row);
        target *added = alive_until > now->time && mor_is_in_contact(me, other)
                            ? mor_list_push(list, sizeof *added, &all->cells->world->error)
                            : NULL;
        if (added)
            *added = (target){other->id, other->row, alive_until,
                              .type_until = published(all, all->outlook.type_until, other->row)};
    }
    now->targets = list->items.data;
    now->count = list->count;
    const int32_t *types[] = {mor_column_read(all->cells, MOR_TYPE),
                              mor_column_read(all->cells, all->outlook.last_type)};
    MOR_FOR_CHANNELS (channel, all, MOR_ATTACK) {
        const double rate =
            now->count ? mor_cell_value(me, &now->attacker->cell, (uint32_t)channel) : 0;
        for (size_t k = 0; k < 2 * now->count; k++)
            if (types[k % 2][now->targets[k / 2].row] == mor_channel_at(all, channel)->subject)
                now->targets[k / 2].rates[k % 2] = rate;
    }
}

static double rate_on(const target *other, double time)
{
    return time < other->alive_until ? other->rates[time >= other->type_until] : 0;
}

/* Advances the time until an attack starts, a target dies or changes type, or the span ends. It
 * returns the victim in the first case, and otherwise NULL. Exponential waits have no memory, so
 * the caller can simply draw again. */
static target *wait_for_victim(fight *now)
{
    double total = 0, change = now->end;
    for (size_t k = 0; k < now->count; k++) {
        const target *other = &now->targets[k];
        total += rate_on(other, now->time);
        change = other->alive_until > now->time ? fmin(change, other->alive_until) : change;
        change = other->type_until > now->time ? fmin(change, other->type_until) : change;
    }
    const double start =
        total > 0 ? now->time + mor_exponential_wait(&now->random) / total : INFINITY;
    target *chosen = NULL;
    double share = start < change ? mor_random_uniform(&now->random, 0, total) : -1;
    for (size_t k = 0; k < now->count && share >= 0; k++) {
        const double rate = rate_on(&now->targets[k], now->time);
        chosen = rate > 0 ? &now->targets[k] : chosen;
        share -= rate;
    }
    now->time = fmin(start, change);
    return chosen;
}

/* Deals the damage of one attack, and returns whether the attack outlasts the span. Each part of
 * the damage decays at the victim's rate of repair from the moment that it is dealt, which the
 * formula integrates exactly. */
static bool strike(fight *now, target *victim, double duration, double strength)
{
    const mor_entry *me = now->me;
    const double tired = now->time + duration * mor_exponential_wait(&now->random);
    const double over = fmin(tired, victim->alive_until), stop = fmin(over, now->end);
    const double repair = published(me->all, me->all->outlook.repair, victim->row);
    const double length = stop - now->time;
    const mor_maths maths = mor_phenotypes_maths(me->all);
    victim->damage += strength * length * mor_mean_decay(maths, repair * length) *
                      mor_exp(maths, -repair * (fmin(victim->alive_until, me->now->dt) - stop));
    now->time = stop;
    return over > now->end;
}

void mor_attack(const mor_entry *me, mor_member *member, double end)
{
    assert(member->cell.life == MOR_ALIVE);
    if (member->victim == MOR_NOBODY && !mor_type_in(me->tissue, member->cell.type)->may_attack)
        return;
    fight now = {.me = me,
                 .attacker = member,
                 .time = member->cell.time,
                 .end = end,
                 .random = mor_random_for(me->now, MOR_FOR_ATTACK, mor_span_subject(member))};
    list_targets(&now);
    target *victim = NULL;
    for (size_t k = 0; k < now.count; k++)
        victim = now.targets[k].id == member->victim ? &now.targets[k] : victim;
    const double duration = now.count ? mor_cell_value(me, &member->cell, MOR_ATTACK_DURATION) : 0;
    const double strength = now.count ? mor_cell_value(me, &member->cell, MOR_ATTACK_DAMAGE) : 0;
    for (int events = 0; now.time < end && events < 2 * MOR_MOST_CELL_EVENTS; events++)
        victim = !victim                                    ? wait_for_victim(&now)
                 : strike(&now, victim, duration, strength) ? victim
                                                            : NULL;
    mor_worker_of(me)->cut_short |= now.time < end;
    member->victim = victim ? victim->id : MOR_NOBODY;
    for (size_t k = 0; k < now.count; k++)
        mor_message_send(me, MOR_MESSAGE_OF_DAMAGE, now.targets[k].row, now.targets[k].damage);
}
