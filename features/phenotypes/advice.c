#include "features/phenotypes/advice.h"

#include "core/step/tally.h"
#include "features/arrays/biology.h"
#include "features/phenotypes/clock_advice.h"
#include "features/phenotypes/cycle/advice.h"
#include "features/phenotypes/cycle/division.h"
#include "features/phenotypes/keys.h"
#include "features/phenotypes/resident/terms.h"
#include "features/rules/binding.h"
#include "host/formats/text/hints.h"
#include "host/sim/advice/mechanics.h"
#include "host/sim/advice/watch.h"
#include "host/sim/experiment/census.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <stdio.h>

/* What the cells of one type can ever be or do, by their keys, rules and table. */
enum {
    EXISTS = 1,
    APOPTOTIC = 2, /* The type leaves apoptotic bodies. */
    NECROTIC = 4,
    DAMAGED = 8,
    ATTACKS = 16,
    BODIES = APOPTOTIC | NECROTIC,
    KEPT = EXISTS | DAMAGED | ATTACKS /* A cell keeps these through a change of type. */
};

enum { REASON_SIZE = 400 };

typedef struct review {
    mor_sim *sim;
    const mor_phenotypes *all;
    size_t types;
    uint8_t *can; /* for each type */
    unsigned any; /* over all types that exist */
} review;

static const mor_response *response_of(const review *job, int32_t type, size_t channel)
{
    return &mor_phenotype_of(job->all, type)->responses[channel];
}

static bool can_be_positive(const review *job, int32_t type, size_t channel)
{
    return mor_channel_highest(job->all, type, channel) > 0 ||
           mor_channel_at(job->all, channel)->override;
}

static bool can_divide(const review *job, int32_t type)
{
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    return keys->division_diameter > 0 || keys->cycle.count ||
           can_be_positive(job, type, MOR_CYCLE_ENTRY) || mor_program_may_divide(job->all);
}

/* The body of a cell that a schedule kills counts as apoptotic. */
static bool can_be_apoptotic(const review *job, int32_t type)
{
    char kill[MOR_LONGEST_KEY];
    snprintf(kill, sizeof kill, "type.%s.kill", mor_type_name(job->all->cells, type));
    return can_be_positive(job, type, MOR_APOPTOSIS) ||
           mor_settings_foresee(&job->sim->settings, kill);
}

/* Adds what the cells that are there now show, on all ranks, and the types that a schedule
 * brings. */
static mor_status read_cells(const review *job)
{
    mor_phenotypes *all = mor_phenotypes_of(job->sim);
    const uint32_t bins = all->necrotic ? 2 : 1;
    MOR_TRY(mor_population_tally(all->cells, all->necrotic, bins, &all->tally));
    const uint64_t *counts = all->tally.data;
    for (int32_t type = 0; (size_t)type < job->types; type++) {
        unsigned found = 0;
        for (uint32_t is_necrotic = 0; is_necrotic < bins; is_necrotic++) {
            const uint64_t *lives = counts + MOR_TALLY_SLOT(type, is_necrotic, bins, 0);
            found |= lives[0] + lives[1] > 0 ? EXISTS : 0;
            if (all->dead && lives[1] > 0)
                found |= is_necrotic ? NECROTIC : APOPTOTIC;
        }
        if (found && all->damage && !(job->can[type] & DAMAGED) &&
            mor_type_reduce(all, type, MOR_OF_DAMAGE).max > 0)
            found |= DAMAGED;
        found |= mor_schedule_adds_type(job->sim, type) ? EXISTS : 0;
        job->can[type] |= (uint8_t)found;
    }
    return mor_error_status(&job->sim->world.error);
}

/* Gives a type some abilities, and returns whether any of them was new to it. */
static bool pass_on(const review *job, int32_t type, unsigned given)
{
    const bool is_new = (given & ~(unsigned)job->can[type]) != 0;
    job->can[type] |= (uint8_t)given;
    return is_new;
}

/* Adds the abilities that follow from one type's behaviours, and returns whether another type has
 * gained any. */
static bool read_behaviours(const review *job, int32_t type)
{
    const mor_phenotypes *all = job->all;
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    bool changed = false;
    if (keys->dead_duration > 0 && mor_behaviours_may_kill(&job->sim->world))
        job->can[type] |= BODIES;
    else if (keys->dead_duration > 0)
        job->can[type] |= (uint8_t)((can_be_apoptotic(job, type) ? APOPTOTIC : 0) |
                                    (can_be_positive(job, type, MOR_NECROSIS) ? NECROTIC : 0));
    job->can[type] |= can_be_positive(job, type, MOR_DAMAGE_RATE) ? DAMAGED : 0;
    for (size_t i = mor_field_channel(MOR_TAXIS, all->field_count); i < all->channels.count; i++) {
        const mor_channel *channel = mor_channel_at(all, i);
        if ((channel->behaviour != MOR_TRANSFORM && channel->behaviour != MOR_ATTACK) ||
            !can_be_positive(job, type, i))
            continue;
        job->can[type] |= channel->behaviour == MOR_ATTACK ? ATTACKS : 0;
        changed |= pass_on(job, channel->subject,
                           channel->behaviour == MOR_ATTACK ? DAMAGED : job->can[type] & KEPT);
    }
    for (int k = 0; keys->divides_into && can_divide(job, type) && k < 2; k++)
        changed |= pass_on(job, keys->offspring[k], job->can[type] & KEPT);
    return changed;
}

static const char *name_of(const review *job, int32_t type)
{
    return mor_type_name(job->all->cells, type);
}

/* Writes the reason for a notice, and is true. Each check below returns whether it has found a
 * fault. */
#define SAY(reason, ...) (snprintf(reason, REASON_SIZE, __VA_ARGS__) > 0)

static unsigned bodies_of(int signal)
{
    return signal == MOR_APOPTOTIC || signal == MOR_CONTACT_APOPTOTIC ? APOPTOTIC
           : signal == MOR_NECROTIC || signal == MOR_CONTACT_NECROTIC ? NECROTIC
           : signal == MOR_DEAD || signal == MOR_CONTACT_DEAD         ? BODIES
                                                                      : 0;
}

static bool lacks_own_body(const review *job, int32_t type, const mor_rule *rule, char *reason)
{
    const unsigned bodies = bodies_of(rule->signal.word);
    if (!rule->curve.applies_to_dead)
        return SAY(reason, "its signal is 0 in living cells, and its last column keeps it from the "
                           "dead; set that to 1");
    if (job->can[type] & bodies)
        return false;
    if (mor_phenotype_of(job->all, type)->dead_duration == 0)
        return SAY(reason, "dead cells go at once while type.%.100s.dead_duration is 0; raise that",
                   name_of(job, type));
    return SAY(reason, "no cell of its type dies that way; set type.%.100s.%s", name_of(job, type),
               bodies == NECROTIC ? "necrosis" : "death");
}

static bool lacks_bodies(const review *job, unsigned bodies, char *reason)
{
    return !(job->any & bodies) &&
           SAY(reason,
               "no type leaves such a body; that takes its %s and its dead_duration above 0",
               bodies == NECROTIC ? "necrosis" : "death");
}

static bool lacks_type(const review *job, int32_t type, char *reason)
{
    return !(job->can[type] & EXISTS) &&
           SAY(reason, "no cell has the type '%.100s' or turns into it; set type.%.100s.count",
               name_of(job, type), name_of(job, type));
}

static bool lacks_damage(const review *job, int32_t type, char *reason)
{
    return !(job->can[type] & DAMAGED) &&
           SAY(reason,
               "nothing damages its cells; set type.%.100s.damage_rate, or an attack on them",
               name_of(job, type));
}

static bool lacks_attack(const review *job, int32_t type, char *reason)
{
    return !(job->can[type] & ATTACKS) &&
           SAY(reason, "its cells attack nothing; set type.%.100s.attack.TYPE", name_of(job, type));
}

static bool signal_stays_zero(const review *job, int32_t type, const mor_rule *rule, char *reason)
{
    switch (rule->signal.word) {
    case MOR_DEAD:
    case MOR_APOPTOTIC:
    case MOR_NECROTIC:
        return lacks_own_body(job, type, rule, reason);
    case MOR_CONTACT_DEAD:
    case MOR_CONTACT_APOPTOTIC:
    case MOR_CONTACT_NECROTIC:
        return lacks_bodies(job, bodies_of(rule->signal.word), reason);
    case MOR_CONTACT_TYPE:
        return lacks_type(job, rule->signal.subject, reason);
    case MOR_DAMAGE:
        return lacks_damage(job, type, reason);
    case MOR_ATTACKING:
        return lacks_attack(job, type, reason);
    default:
        return false;
    }
}

static bool has_taxis(const review *job, int32_t type)
{
    bool any = mor_has_direction(job->all, type);
    for (size_t k = 0; k < job->all->field_count; k++)
        any |= mor_channel_is_active(job->all, type, mor_field_channel(MOR_TAXIS, k));
    return any;
}

/* Whether a channel's value matters to nothing. */
static bool behaviour_is_idle(const review *job, int32_t type, const mor_channel *channel,
                              char *reason)
{
    switch (channel->behaviour) {
    case MOR_SPEED:
        return mor_type_at(job->all->cells, type)->fixed && !job->all->cells->fixed &&
               SAY(reason, "type.%.100s.fixed is true", name_of(job, type));
    case MOR_BIAS:
    case MOR_PERSISTENCE:
    case MOR_TAXIS:
        if (!can_be_positive(job, type, MOR_SPEED))
            return SAY(reason, "its cells have no speed; set type.%.100s.speed",
                       name_of(job, type));
        if (channel->behaviour == MOR_TAXIS && !can_be_positive(job, type, MOR_BIAS))
            return SAY(reason, "type.%.100s.bias is 0", name_of(job, type));
        return channel->behaviour == MOR_BIAS && !has_taxis(job, type) &&
               SAY(reason, "its cells follow no field; set type.%.100s.taxis.FIELD",
                   name_of(job, type));
    case MOR_ADHESION:
    case MOR_REPULSION:
        return !job->sim->mechanics.enabled && SAY(reason, "mechanics.enabled is false");
    case MOR_ATTACK_DAMAGE:
    case MOR_ATTACK_DURATION:
        return lacks_attack(job, type, reason);
    case MOR_REPAIR_RATE:
        return lacks_damage(job, type, reason);
    case MOR_EAT_APOPTOTIC:
    case MOR_EAT_NECROTIC:
        /* A rule for all dead cells is one for each kind, and acts if either does. */
        return lacks_bodies(job, BODIES, reason);
    case MOR_ATTACK:
    case MOR_EAT:
        return lacks_type(job, channel->subject, reason);
    default:
        return false;
    }
}

/* A rules file holds no base values, and with a wrong one a rule does nothing. */
static bool base_leaves_no_room(const mor_response *response, const mor_rule *rule, char *reason)
{
    bool rises = false, falls = false;
    for (const mor_rule *other = response->rules; other; other = other->next) {
        rises |= other->curve.increases && other->curve.saturation > *response->base;
        falls |= !other->curve.increases && other->curve.saturation < *response->base;
    }
    return !rises && (rule->curve.increases || !falls) &&
           SAY(reason, "it %s to %g a base value of %g; the type's keys set that",
               rule->curve.increases ? "increases" : "decreases", rule->curve.saturation,
               *response->base);
}

/* A signal that is 0 or 1 may never come near a rule's half-max. */
static bool half_max_is_out_of_reach(const mor_rule *rule, char *reason)
{
    const int signal = rule->signal.word;
    const bool is_flag = (signal >= MOR_DEAD && signal <= MOR_NECROTIC) ||
                         signal == MOR_ATTACKING || signal == MOR_IN_PHASE;
    return is_flag && pow(rule->curve.half_max, rule->curve.power) > 1000 &&
           SAY(reason, "its signal is 0 or 1, far below its half-max of %g; set that to 0.5",
               rule->curve.half_max);
}

/* The dead secrete, take up, move and push, and do nothing else. */
static bool is_for_the_living(const mor_channel *channel, const mor_rule *rule, char *reason)
{
    const mor_tissue_behaviour behaviour = channel->behaviour;
    const bool of_dead = (behaviour >= MOR_SPEED && behaviour <= MOR_REPULSION) ||
                         (behaviour >= MOR_TAXIS && behaviour <= MOR_UPTAKE) ||
                         behaviour == MOR_ADDED_BEHAVIOUR || behaviour == MOR_CUSTOM;
    return rule->signal.word >= MOR_DEAD && rule->signal.word <= MOR_NECROTIC && !of_dead &&
           SAY(reason, "its signal is 0 in living cells, and the dead cannot do that");
}

static void review_rules(const review *job, int32_t type, size_t index)
{
    const mor_channel *channel = mor_channel_at(job->all, index);
    const mor_response *response = response_of(job, type, index);
    char reason[REASON_SIZE], subject[MOR_MESSAGE_SIZE];
    /* A table, the cycle or regrowth may give each cell a base value of its own. */
    const bool has_one_base =
        !channel->override && !isnan(*response->base) &&
        !(channel->behaviour == MOR_GROWTH && job->all->regrows && *response->base == 0 &&
          !mor_phenotype_of(job->all, type)->cycle.count);
    for (const mor_rule *rule = response->rules; rule; rule = rule->next) {
        if ((has_one_base && base_leaves_no_room(response, rule, reason)) ||
            lacks_type(job, type, reason) || is_for_the_living(channel, rule, reason) ||
            signal_stays_zero(job, type, rule, reason) || half_max_is_out_of_reach(rule, reason) ||
            behaviour_is_idle(job, type, channel, reason)) {
            snprintf(subject, sizeof subject, "%.2000s: the rule", mor_place_of_rule(rule).text);
            mor_notice_idle(job->sim, subject, "%s", reason);
        }
    }
}

static const mor_setting *key_with_target(const mor_sim *sim, const double *target)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++)
        if (keys[i]->target == target)
            return keys[i];
    return NULL;
}

/* A schedule may yet give a type the speed or the prey that its keys lack now. */
static bool schedule_changes_types(const mor_sim *sim)
{
    const mor_words *names = &sim->settings.foreseen;
    for (size_t offset = 0; offset < names->bytes;)
        if (strncmp(mor_words_next(names, &offset), "type.", strlen("type.")) == 0)
            return true;
    return false;
}

/* Whether a key is for eating a kind of body that no type leaves. A type that eats both kinds needs
 * only one. */
static bool lacks_food(const review *job, int32_t type, const mor_channel *channel, char *reason)
{
    const bool eats_both = can_be_positive(job, type, MOR_EAT_APOPTOTIC) &&
                           can_be_positive(job, type, MOR_EAT_NECROTIC);
    return !eats_both &&
           (channel->behaviour == MOR_EAT_APOPTOTIC || channel->behaviour == MOR_EAT_NECROTIC) &&
           lacks_bodies(job, channel->behaviour == MOR_EAT_NECROTIC ? NECROTIC : APOPTOTIC, reason);
}

static void review_key(const review *job, int32_t type, size_t index)
{
    const mor_channel *channel = mor_channel_at(job->all, index);
    const double *base = response_of(job, type, index)->base;
    char reason[REASON_SIZE];
    if (*base != mor_behaviour_keys[channel->behaviour].default_value &&
        (lacks_food(job, type, channel, reason) || behaviour_is_idle(job, type, channel, reason)) &&
        !schedule_changes_types(job->sim))
        mor_notice_idle_key(job->sim, key_with_target(job->sim, base), "%s", reason);
}

static bool lacks_adhesion(const review *job, int32_t type, char *reason)
{
    return !can_be_positive(job, type, MOR_ADHESION) &&
           SAY(reason, "type.%.100s.adhesion is 0; raise that", name_of(job, type));
}

static void review_affinities(const review *job)
{
    const mor_pair_key *keys = job->all->affinity_keys.items.data;
    char reason[REASON_SIZE];
    for (size_t i = 0; i < job->all->affinity_keys.count; i++)
        if (job->can[keys[i].type] & EXISTS && !schedule_changes_types(job->sim) &&
            (behaviour_is_idle(job, keys[i].type, mor_channel_at(job->all, MOR_ADHESION), reason) ||
             lacks_type(job, keys[i].other_type, reason) ||
             lacks_adhesion(job, keys[i].type, reason) ||
             lacks_adhesion(job, keys[i].other_type, reason)))
            mor_notice_idle_key(job->sim, key_with_target(job->sim, keys[i].value), "%s", reason);
}

/* Reviews the keys that say how a cell dies or divides, in a type that does neither. */
static void review_fates(const review *job, int32_t type)
{
    mor_sim *sim = job->sim;
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    if (schedule_changes_types(sim))
        return;
    if (keys->dead_duration > 0 && !(job->can[type] & BODIES))
        mor_notice_idle_key(sim, key_with_target(sim, &keys->dead_duration),
                            "its cells do not die; set type.%.100s.death", name_of(job, type));
    if (keys->divides_into && !can_divide(job, type))
        mor_notice_idle_key(
            sim,
            mor_settings_find(&sim->settings,
                              mor_key_name(sim, "type.%s.divides_into", name_of(job, type))),
            "no key or rule divides its cells; set type.%.100s.division%s", name_of(job, type),
            mor_hint_at_program(job->all));
}

/* A table may spell a type otherwise than the keys that were meant for it. */
static void review_spelling(const review *job, int32_t type)
{
    const mor_phenotype *none = &job->all->defaults;
    if (mor_phenotype_of(job->all, type) != none)
        return;
    for (int32_t other = 0; (size_t)other < job->all->types.count; other++)
        if (mor_phenotype_of(job->all, other) != none &&
            mor_differ_only_in_form(name_of(job, type), name_of(job, other)))
            mor_notice_on(
                job->sim, name_of(job, type),
                "cells of type '%.100s' do not get the keys of type.%.100s, whose name "
                "differs in its case or its Unicode form; spell both alike if they are one type",
                name_of(job, type), name_of(job, other));
}

static void review_saturations(const review *job, int32_t type)
{
    const mor_phenotypes *all = job->all;
    mor_saturation *const *saturations = mor_phenotype_of(all, type)->saturations;
    for (size_t k = 0; saturations && k < all->field_count; k++)
        if (saturations[k] && !can_be_positive(job, type, mor_field_channel(MOR_UPTAKE, k)) &&
            !schedule_changes_types(job->sim))
            mor_notice_idle_key(job->sim, key_with_target(job->sim, &saturations[k]->half),
                                "its cells take none up; set type.%.100s.uptake.%s",
                                name_of(job, type), mor_field_name(all->fields[k]));
}

/* Whether a type takes random directions, which a cell that only follows gradients does not. */
static bool wanders(const review *job, int32_t type)
{
    double pull = mor_has_direction(job->all, type);
    bool varies = mor_channel_varies(job->all, type, MOR_BIAS);
    for (size_t k = 0; k < job->all->field_count; k++) {
        pull += fabs(*response_of(job, type, mor_field_channel(MOR_TAXIS, k))->base);
        varies |= mor_channel_varies(job->all, type, mor_field_channel(MOR_TAXIS, k));
    }
    return varies || pull * *response_of(job, type, MOR_BIAS)->base < 1 - 1e-12;
}

static void review_direction(const review *job, int32_t type)
{
    const double *given = mor_phenotype_of(job->all, type)->direction;
    char reason[REASON_SIZE];
    if ((given[0] == 0 && given[1] == 0 && !(fabs(given[2]) > 0)) ||
        schedule_changes_types(job->sim))
        return;
    if ((!mor_has_direction(job->all, type) &&
         SAY(reason, "it is along z, and the space is in 2D")) ||
        behaviour_is_idle(job, type, mor_channel_at(job->all, MOR_BIAS), reason) ||
        (!can_be_positive(job, type, MOR_BIAS) &&
         SAY(reason, "type.%.100s.bias is 0; raise that", name_of(job, type))))
        mor_notice_idle_key(job->sim, key_with_target(job->sim, given), "%s", reason);
}

static void review_walk(const review *job, int32_t type)
{
    review_direction(job, type);
    if (!can_be_positive(job, type, MOR_SPEED) || can_be_positive(job, type, MOR_PERSISTENCE) ||
        !wanders(job, type))
        return;
    char topic[32];
    snprintf(topic, sizeof topic, "walk %d", (int)type);
    mor_notice_on(
        job->sim, topic,
        "cells of type '%s' take a new direction in every step of %g min, so how far they "
        "spread depends on time.step; set type.%s.persistence",
        name_of(job, type), job->sim->world.dt, name_of(job, type));
}

/* Checks that the forces can relax between divisions. The rate comes from the keys, since crowding
 * may already have stopped the cells from dividing. */
static void review_division(const review *job, int32_t type)
{
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    const bool by_size = keys->division_diameter > 0 && keys->growth > 0;
    const double rate =
        mor_channel_highest(job->all, type, MOR_CYCLE_ENTRY) +
        (keys->cycle.count ? keys->cycle.phases[0].share * keys->cycle.phases[0].rate : 0) +
        (by_size ? 2 * keys->growth / mor_sphere_volume(keys->division_diameter) : 0);
    mor_advise_on_divisions(job->sim, type, rate);
    if (rate > 0)
        mor_advise_on_relaxation(job->sim, 1 / rate,
                                 by_size ? keys->division_diameter
                                         : mor_column_reduce(job->all->cells, MOR_DIAMETER).mean);
}

/* Spreads the abilities from type to type until nothing changes, and then reviews each type. */
/* Whether the program may yet bring the first cells of some type. What those would do is not known,
 * so nothing is called idle before the run's last step. */
static bool awaits_cells(const review *job)
{
    bool awaits = false;
    for (int32_t type = 0; (size_t)type < job->types; type++)
        awaits |= mor_type_at(job->all->cells, type)->is_expected && !(job->can[type] & EXISTS);
    return awaits && !mor_watch_is_at_end(job->sim);
}

static void review_types(review *job)
{
    for (bool changed = true; changed;) {
        changed = false;
        for (int32_t type = 0; (size_t)type < job->types; type++)
            changed |= job->can[type] & EXISTS && read_behaviours(job, type);
    }
    for (size_t type = 0; type < job->types; type++)
        job->any |= job->can[type];
    const bool can_tell_idle = !awaits_cells(job);
    if (can_tell_idle)
        review_affinities(job);
    for (int32_t type = 0; (size_t)type < job->types; type++) {
        for (size_t i = 0; (size_t)type < job->all->types.count && i < job->all->channels.count;
             i++) {
            if (can_tell_idle)
                review_rules(job, type, i);
            if (can_tell_idle && job->can[type] & EXISTS)
                review_key(job, type, i);
            if (job->can[type] & EXISTS)
                mor_advise_on_clocks(job->sim, type, i);
        }
        if (job->can[type] & EXISTS) {
            review_spelling(job, type);
            review_fates(job, type);
            review_saturations(job, type);
            review_walk(job, type);
            review_division(job, type);
        }
    }
}

/* What a type could once do is remembered, so that its dying out draws no notice. */
void mor_phenotypes_advise(mor_sim *sim)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    review job = {sim, all, .types = sim->cells->types.count};
    if (mor_buffer_reserve(&all->abilities, job.types, 1, &sim->world.error) != MOR_OK)
        return;
    job.can = all->abilities.data;
    if (read_cells(&job) == MOR_OK)
        review_types(&job);
}

void mor_phenotypes_advise_on_events(mor_sim *sim, double too_fast, bool cut_short)
{
    if (too_fast > 0)
        mor_notice_on(
            sim, "division",
            "cells divide at %.3g /min, but at most once in a step that is so long; lower "
            "time.step to %.2g or less",
            too_fast, 0.5 / too_fast);
    if (cut_short)
        mor_notice_on(sim, "events",
                      "in step %llu a cell had more events than a step can hold (256 daughters, or "
                      "30000 changes or attacks), and the rest were left out; lower time.step",
                      (unsigned long long)sim->world.step);
}
