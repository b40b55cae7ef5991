/* Kernel text: reads what a cell of `tissue` senses, and evaluates its rules, which turn those
 * signals into the values of behaviours.
 *
 * This and the texts that build on it reach a row through a mor_entry, which is called `me`. The
 * includer first defines that: features/phenotypes/values/entry.h does so for a batch on the host,
 * and entry.h for a device's store. */
#ifndef MOR_KERNELS_COMMON_TISSUE_SIGNALS_H
#define MOR_KERNELS_COMMON_TISSUE_SIGNALS_H

#include "kernels_common/tissue/contacts.h"
#include "kernels_common/tissue/draws.h"

/* A cell senses what the last step left, but these can change within a step. */
typedef struct mor_cell {
    int32_t type;
    int32_t life;         /* a mor_life */
    int32_t phase;        /* its number, or MOR_NO_PHASE */
    uint32_t transformed; /* It has changed type, so the values from its table no longer hold. */
    double age;
    double time; /* how far it has been followed, from the start of the step */
} mor_cell;

MOR_FN mor_maths mor_maths_for(const mor_entry *me)
{
    return mor_maths_of(&me->now->random);
}

/* These two give what the last step left in a column, or 0 if the column is not in use. */
MOR_FN int32_t mor_int_if_any(const mor_entry *me, int32_t column)
{
    return column ? mor_agent_old_int(&me->agent, column) : 0;
}

MOR_FN double mor_real_if_any(const mor_entry *me, int32_t column)
{
    return column ? mor_agent_old_real(&me->agent, column) : 0;
}

/* The cell as the last step left it. */
MOR_FN mor_cell mor_cell_of(const mor_entry *me)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    mor_cell cell = {mor_agent_type(&me->agent),
                     MOR_ALIVE,
                     MOR_NO_PHASE,
                     false,
                     mor_real_if_any(me, tissue->cycle.age),
                     0};
    if (mor_int_if_any(me, tissue->dead))
        cell.life = mor_int_if_any(me, tissue->necrotic) ? MOR_NECROTIC_BODY : MOR_APOPTOTIC_BODY;
    if (tissue->cycle.phase)
        cell.phase = mor_agent_old_int(&me->agent, tissue->cycle.phase);
    return cell;
}

/* Gives the four numbers of MOR_FOR_BATCH. */
MOR_FN mor_four_draws mor_cell_draws(const mor_entry *me)
{
    return mor_draw_four(&me->now->random, mor_agent_id(&me->agent));
}

/* The pressure that a cell senses. Call this only if a rule has that signal. Daughters are born
 * overlapping, which is how they are placed and no crowding. So until they have had time to part
 * they sense what their mother did. */
MOR_FN double mor_cell_pressure(const mor_entry *me)
{
    MOR_GLOBAL const mor_cycle_columns *columns = &me->tissue->cycle;
    if (columns->settled_at && me->now->start < mor_agent_old_real(&me->agent, columns->settled_at))
        return mor_agent_old_real(&me->agent, columns->birth_pressure);
    return mor_contact_pressure(me);
}

/* A rate that is held for the rest of the step is best taken from the middle of that time. */
MOR_FN double mor_clock_lead(const mor_entry *me, const mor_cell *cell)
{
    return me->tissue->clock_is_centred ? (me->now->dt - cell->time) / 2 : 0;
}

MOR_FN double mor_signal_of(const mor_entry *me, const mor_cell *cell,
                            MOR_GLOBAL const mor_rule_row *rule)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    switch (rule->signal) {
    case MOR_VOLUME:
        return mor_sphere_volume(mor_agent_diameter(&me->agent));
    case MOR_DAMAGE:
        return mor_real_if_any(me, tissue->damage);
    case MOR_DEAD:
        return cell->life != MOR_ALIVE;
    case MOR_APOPTOTIC:
        return cell->life == MOR_APOPTOTIC_BODY;
    case MOR_NECROTIC:
        return cell->life == MOR_NECROTIC_BODY;
    case MOR_TIME:
        return me->now->start +
               (tissue->clock_is_centred ? cell->time + mor_clock_lead(me, cell) : 0);
    case MOR_ATTACKING:
        return tissue->victim && mor_agent_old_u64(&me->agent, tissue->victim) != MOR_NOBODY;
    case MOR_LEVEL:
        return mor_entry_sense(me, (uint32_t)rule->subject);
    case MOR_GRADIENT:
        return mor_vec3_length(mor_entry_sense_gradient(me, (uint32_t)rule->subject));
    case MOR_AGE:
        return cell->age + mor_clock_lead(me, cell);
    case MOR_IN_PHASE:
        return cell->phase == rule->subject;
    case MOR_CUSTOM_SIGNAL:
        return rule->reads_integers ? mor_agent_old_int(&me->agent, rule->subject)
                                    : mor_agent_old_real(&me->agent, rule->subject);
    case MOR_PRESSURE:
        return mor_cell_pressure(me);
    case MOR_CONTACT_LIVE:
    case MOR_CONTACT_DEAD:
    case MOR_CONTACT_APOPTOTIC:
    case MOR_CONTACT_NECROTIC:
    case MOR_CONTACT_TYPE:
        return mor_contact_signal(me, rule->signal, rule->subject);
#ifndef MOR_KERNEL
    case MOR_ADDED_SIGNAL: /* A feature's own function gives it, so its cells stay on the host. */
        return mor_entry_sense_added(me, rule->subject);
#endif
    default:
        return 0;
    }
}

/* Applies the rules of a response that has some. */
MOR_CALLED double mor_apply_rules(const mor_entry *me, const mor_cell *cell,
                                  MOR_GLOBAL const mor_response_row *response, double base)
{
    MOR_GLOBAL const mor_rule_row *rule =
        MOR_ROWS_AT(mor_rule_row, me->tissue, me->tissue->rules) + response->first_rule;
    mor_hill sum = {base, base, base, 0, 0, mor_maths_for(me)};
    for (uint32_t k = 0; k < response->rule_count; k++, rule++) {
        const bool counts = cell->life == MOR_ALIVE || rule->curve.applies_to_dead;
        const double signal = counts ? mor_signal_of(me, cell, rule) : 0;
        const mor_hill_curve curve = rule->curve;
        mor_hill_add(&sum, &curve, signal);
    }
    return mor_hill_value(&sum);
}

MOR_FN double mor_respond(const mor_entry *me, const mor_cell *cell,
                          MOR_GLOBAL const mor_response_row *response, double base)
{
    if (cell->life != MOR_ALIVE && !response->lasts_in_death && !response->acts_on_dead)
        return 0;
    return response->rule_count ? mor_apply_rules(me, cell, response, base) : base;
}

/* The base value from a cell's table, or else that of its type. */
MOR_FN double mor_base_of(const mor_entry *me, const mor_cell *cell,
                          MOR_GLOBAL const mor_response_row *response)
{
    const double own = response->override && !cell->transformed
                           ? mor_agent_old_real(&me->agent, response->override)
                           : MOR_BLANK;
    return own == MOR_BLANK ? response->base : own;
}

/* A cell's value in a channel. It is 0 for a dead cell, unless a rule applies to the dead or the
 * channel is adhesion or repulsion. */
MOR_FN double mor_cell_value(const mor_entry *me, const mor_cell *cell, uint32_t channel)
{
    MOR_GLOBAL const mor_response_row *response = mor_response_in(me->tissue, cell->type, channel);
    return mor_respond(me, cell, response, mor_base_of(me, cell, response));
}

/* Rates are capped, so that their sum stays finite. */
MOR_FN double mor_cell_rate(const mor_entry *me, const mor_cell *cell, uint32_t channel)
{
    const double rate = mor_cell_value(me, cell, channel), most = 1e100;
    return rate < most ? rate : most;
}

#endif
