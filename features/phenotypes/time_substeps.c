#include "features/phenotypes/time_substeps.h"

#include "diffusion/field/field.h"
#include "features/phenotypes/events/crawling.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"

enum { MOST_SUBSTEPS = 10000 };

/* In a substep a cell crawls at most this share of the distance at which it touches its like. It
 * then misses about 1% of the cells along a straight path. */
#define MOST_TRAVEL 0.5

/* Few animal cells crawl faster than this, in um/min. */
#define FASTEST_CRAWL 30.0

void mor_time_substeps_declare(mor_sim *sim)
{
    mor_declare_substeps_key(sim, &mor_phenotypes_of(sim)->time_substeps, "time.substeps",
                             MOST_SUBSTEPS,
                             "takes each step as this many shorter ones; auto takes enough that "
                             "cells which crawl skip no contact and no voxel that they sense");
    mor_declare_substep_factor_key(sim, &mor_phenotypes_of(sim)->time_substep_factor,
                                   "time.substep_factor");
}

static bool senses(const mor_rule *rule, int32_t owner, int32_t type)
{
    switch (rule->signal.word) {
    case MOR_CONTACT_LIVE:
        return true;
    case MOR_CONTACT_TYPE:
        return owner == type || rule->signal.subject == type;
    case MOR_CONTACT_DEAD:
    case MOR_CONTACT_APOPTOTIC:
    case MOR_CONTACT_NECROTIC:
        return owner == type;
    default:
        return false;
    }
}

static bool acts_on(const mor_channel *channel, int32_t owner, int32_t type)
{
    if (channel->behaviour == MOR_ATTACK || channel->behaviour == MOR_EAT)
        return owner == type || channel->subject == type;
    return owner == type &&
           (channel->behaviour == MOR_EAT_APOPTOTIC || channel->behaviour == MOR_EAT_NECROTIC);
}

bool mor_contacts_matter(const mor_phenotypes *all, int32_t type)
{
    if (all->formulas_touch)
        return true;
    for (int32_t owner = 0; (size_t)owner < all->cells->types.count; owner++)
        for (size_t i = 0; i < all->channels.count; i++) {
            if (acts_on(mor_channel_at(all, i), owner, type) &&
                mor_channel_is_active(all, owner, i))
                return true;
            for (const mor_rule *rule = mor_phenotype_of(all, owner)->responses[i].rules; rule;
                 rule = rule->next)
                if (senses(rule, owner, type))
                    return true;
        }
    return false;
}

static bool senses_field(const mor_phenotypes *all, int32_t type, size_t field)
{
    bool found = mor_channel_is_active(all, type, mor_field_channel(MOR_TAXIS, field));
    for (size_t i = 0; i < all->channels.count; i++)
        for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[i].rules; rule;
             rule = rule->next)
            found |= (rule->signal.word == MOR_LEVEL || rule->signal.word == MOR_GRADIENT) &&
                     (size_t)rule->signal.subject == field;
    return found;
}

double mor_sensed_length(const mor_phenotypes *all, int32_t type, double diameter)
{
    double finest = INFINITY;
    for (size_t k = 0; k < all->field_count; k++)
        if (senses_field(all, type, k))
            finest = fmin(finest, all->fields[k]->def.spacing);
    return fmax(finest, diameter);
}

double mor_share_of_top_speed(const mor_phenotypes *all, int32_t type, double top)
{
    const mor_response *response = &mor_phenotype_of(all, type)->responses[MOR_SPEED];
    const double likely = fmax(*response->base, FASTEST_CRAWL);
    return response->rules && top > likely ? likely / top : 1;
}

/* Raises `count` to the number of substeps that such a cell needs. */
static void allow_for(const mor_phenotypes *all, int32_t type, double speed, double diameter,
                      double *count)
{
    const double travel = all->time_substep_factor * speed * all->cells->world->dt;
    const double range = diameter + 2 * all->forces->margin;
    const double for_contacts = all->near && range > 0 ? ceil(travel / (MOST_TRAVEL * range)) : 0;
    if (for_contacts > *count && mor_contacts_matter(all, type))
        *count = for_contacts;
    const double likely = travel * mor_share_of_top_speed(all, type, speed);
    if (likely > *count * diameter)
        *count = fmax(*count, ceil(likely / mor_sensed_length(all, type, diameter)));
}

/* The cells of a table may have speeds and sizes of their own. Others are yet to be placed. */
mor_status mor_time_substeps_choose(mor_sim *sim)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    mor_world *world = &sim->world;
    if (all->time_substeps > 0) {
        world->substeps = (uint64_t)all->time_substeps;
        mor_notice_idle_key(sim, mor_settings_find(&sim->settings, "time.substep_factor"),
                            "it needs time.substeps = auto");
    }
    if (all->time_substeps > 0 || sim->resumption)
        return MOR_OK;
    mor_reduction found = {.highest = {1}};
    for (int32_t type = 0; (size_t)type < all->types.count; type++) {
        allow_for(all, type, mor_channel_highest(all, type, MOR_SPEED),
                  mor_type_at(all->cells, type)->diameter, found.highest);
    }
    for (size_t row = 0; row < all->cells->count; row++)
        allow_for(all, MOR_READ_AS(int32_t, all->cells, MOR_TYPE)[row], mor_top_speed_of(all, row),
                  mor_diameters(all->cells)[row], found.highest);
    MOR_TRY(mor_allreduce(world, &found, "the substeps of time"));
    world->substeps = (uint64_t)fmin(found.highest[0], MOST_SUBSTEPS);
    return MOR_OK;
}

void mor_time_substeps_transfer(mor_phenotypes *all, mor_archive *archive)
{
    uint64_t *count = &all->cells->world->substeps;
    if (all->time_substeps > 0)
        return;
    mor_archive_array(archive, "time_substeps", MOR_WORDS64, count, 1, NULL);
    if (*count > MOST_SUBSTEPS)
        mor_archive_refuse(archive, "it has more than %d of time.substeps", MOST_SUBSTEPS);
}
