#include "features/phenotypes/cycle/advice.h"

#include "core/base/numbers.h"
#include "features/phenotypes/cycle/division.h"
#include "features/phenotypes/resident/terms.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

#include <morula/series.h>

#include <stdio.h>

/* Rate times time, after which cells that never grow have lost a quarter of their mean volume. */
#define SHRINKING_DIVISIONS 0.3

/* Cells are swollen if their mean volume is this many times that of freely dividing ones. */
#define SWOLLEN 2.5

/* The share of the daughters, or of a cell's life, that the pressure of a birth may spoil. */
#define MOST_SPOILT_DAUGHTERS 0.02
#define MOST_SPOILT_LIFE 0.1

/* Diameters that differ by less than this share draw no notice. */
#define LIKE_DIAMETERS 0.1

typedef struct topic {
    char text[32];
} topic;

static topic topic_of(const char *fault, int32_t type)
{
    topic made;
    snprintf(made.text, sizeof made.text, "%s %d", fault, (int)type);
    return made;
}

/* Whether anything but the pictures depends on a type's size. */
static bool size_matters(mor_sim *sim, int32_t type)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    bool matters = sim->mechanics.enabled || all->near;
    for (size_t k = 0; k < all->field_count; k++)
        matters |= mor_channel_is_active(all, type, mor_field_channel(MOR_UPTAKE, k));
    return matters;
}

/* Whether its cells may do their growing as another type, or by a rule. */
static bool grows_otherwise(const mor_phenotypes *all, int32_t type)
{
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    bool grows = all->growth_channel && mor_channel_varies(all, type, all->growth_channel);
    for (int k = 0; keys->divides_into && k < 2; k++)
        grows |=
            keys->offspring[k] != type && mor_phenotype_of(all, keys->offspring[k])->growth != 0;
    MOR_FOR_CHANNELS (channel, all, MOR_TRANSFORM)
        grows |= mor_channel_is_active(all, type, channel) &&
                 mor_phenotype_of(all, mor_channel_at(all, channel)->subject)->growth != 0;
    return grows;
}

/* Cells that divide at a rate tend to a mean volume of their growth over that rate. */
static void advise_on_shrinking(mor_sim *sim, int32_t type)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    const double rate = keys->growth > 0 ? keys->bases[MOR_CYCLE_ENTRY]
                                         : mor_channel_highest(all, type, MOR_CYCLE_ENTRY);
    const double needed = rate * mor_sphere_volume(mor_type_diameter(all->cells, type));
    if (rate * mor_sim_time(sim) < SHRINKING_DIVISIONS || keys->growth >= needed / 3 ||
        (all->regrows && keys->growth == 0) || !size_matters(sim, type) ||
        grows_otherwise(all, type))
        return;
    const char *name = mor_type_name(all->cells, type);
    mor_notice_on(sim, topic_of("shrinking", type).text,
                  "cells of type '%s' divide but do not grow back, so they get ever smaller; set "
                  "type.%s.growth = %.3g, or leave it at 0 and set division.regrowth = true",
                  name, name, needed);
}

/* That of a type's living cells, or 0 if there are none. */
static double mean_volume(const mor_phenotypes *all, int32_t type)
{
    const double count = mor_type_reduce(all, type, MOR_OF_LIFE).sum;
    const double sum = mor_type_reduce(all, type, MOR_OF_VOLUME).sum;
    return count > 0 ? sum / count : 0;
}

/* Regrowth ends at the type's size, which cells from a table need not have. */
static void advise_on_regrowth(mor_sim *sim, int32_t type)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    if (!all->regrows || sim->world.step > 0 || mor_phenotype_of(all, type)->growth != 0 ||
        !mor_channel_is_active(all, type, MOR_CYCLE_ENTRY))
        return;
    const double mean = mean_volume(all, type), own = mor_type_diameter(all->cells, type);
    const char *name = mor_type_name(all->cells, type);
    if (mean > 0 && fabs(log(mean / mor_sphere_volume(own))) > M_LN2)
        mor_notice_on(sim, topic_of("regrowth", type).text,
                      "cells of type '%s' start at about %.3g um, but their growth after a "
                      "division ends at the type's %g um; set type.%s.diameter",
                      name, mor_sphere_diameter(mean), own, name);
}

/* Growth that no size ends goes on in a cell that a rule or a schedule has arrested. */
static void advise_on_swelling(mor_sim *sim, int32_t type, double rate)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    const bool may_divide = rate > 0 || all->scheduled_behaviours >> MOR_CYCLE_ENTRY & 1;
    if (!(keys->growth > 0) || keys->division_diameter > 0 || !may_divide)
        return;
    const double usual = fmax(mor_sphere_volume(mor_type_diameter(all->cells, type)),
                              rate > 0 ? keys->growth / rate * (keys->cycle.count ? 1.5 : 1) : 0);
    if (keys->growth * mor_sim_time(sim) < (SWOLLEN - 1) * usual ||
        mor_has_noticed(sim, topic_of("swelling", type).text))
        return;
    const double mean = mean_volume(all, type);
    const char *name = mor_type_name(all->cells, type);
    if (mean > SWOLLEN * usual)
        mor_notice_on(sim, topic_of("swelling", type).text,
                      "cells of type '%s' keep growing while they do not divide, and have swollen "
                      "to %.3g um; let whatever stops their division stop their growth too, by a "
                      "rule on growth or by type.%s.growth",
                      name, mor_sphere_diameter(mean), name);
}

/* By how much the pressure between two equal daughters moves a response, through its rules on
 * pressure alone. */
static double newborns_change(const mor_phenotypes *all, const mor_phenotype *keys, size_t channel)
{
    const double sizes = 4 * (keys->geometry.keeps_area ? sqrt(0.5) : cbrt(0.5)); /* in radii */
    const double squeeze = fmax(MOR_SQUEEZE(keys->geometry.halves.share, sizes), 0);
    const double base = *keys->responses[channel].base;
    if (isnan(base))
        return 0;
    mor_hill sum = {.base = base, .most = base, .least = base};
    for (const mor_rule *rule = keys->responses[channel].rules; rule; rule = rule->next)
        if (rule->signal.word == MOR_PRESSURE)
            mor_hill_add(&sum, &rule->curve, MOR_PRESSURE_OF(squeeze));
    return mor_hill_value(&sum) - base;
}

/* The share of a type's daughters to which that pressure does something final, or else the share of
 * their life for which it changes a behaviour, each over what is allowed. */
static double harm_to_newborns(const mor_phenotypes *all, int32_t type, double rate)
{
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    const double dt = all->cells->world->dt;
    double harm = 0;
    for (size_t channel = 0; channel < all->channels.count; channel++) {
        const mor_tissue_behaviour behaviour = mor_channel_at(all, channel)->behaviour;
        const double change = newborns_change(all, keys, channel);
        if (change > 0 && (behaviour <= MOR_NECROSIS || behaviour == MOR_TRANSFORM))
            harm = fmax(harm, change * dt / MOST_SPOILT_DAUGHTERS);
        else if (change != 0)
            harm = fmax(harm, rate * dt / MOST_SPOILT_LIFE);
    }
    return harm;
}

static void advise_on_newborns(mor_sim *sim, int32_t type, double rate)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    if (!(rate > 0) || all->settling_time > 0 || !sim->mechanics.enabled)
        return;
    for (int k = 0; k < 2; k++) {
        const int32_t born = keys->divides_into ? keys->offspring[k] : type;
        if (harm_to_newborns(all, born, rate) > 1)
            mor_notice_on(sim, topic_of("newborns", born).text,
                          "daughters of type '%s' are born overlapping, and their rules sense that "
                          "pressure for a whole step of %g min; set division.settling_time = 15, "
                          "or lower time.step",
                          mor_type_name(all->cells, born), sim->world.dt);
    }
}

static void advise_on_idle_keys(mor_sim *sim, int32_t type, double rate)
{
    static const char *const leaves[] = {"axis", "plane", "spread", "distance", "keeps"};
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    if (!all->cycle.settled_at)
        mor_notice_idle_key(sim, mor_settings_find(&sim->settings, "division.settling_time"),
                            "no rule senses pressure; remove it");
    if (rate > 0 || mor_phenotype_of(all, type)->division_diameter > 0 ||
        mor_channel_varies(all, type, MOR_CYCLE_ENTRY) ||
        all->scheduled_behaviours >> MOR_CYCLE_ENTRY & 1 || mor_program_may_divide(all))
        return;
    for (size_t k = 0; k < MOR_COUNT_OF(leaves); k++) {
        char key[MOR_LONGEST_KEY];
        snprintf(key, sizeof key, "type.%s.division_%s", mor_type_name(all->cells, type),
                 leaves[k]);
        mor_notice_idle_key(
            sim, mor_settings_find(&sim->settings, key),
            "no key or rule divides its cells; give them a cycle or a rate of division%s",
            mor_hint_at_program(all));
    }
}

/* Whether a type's cells come to its diameter, by a cycle or by regrowth, or grow as the user says.
 */
static bool is_sized(const mor_phenotypes *all, int32_t type)
{
    return mor_phenotype_of(all, type)->growth != 0 ||
           (all->growth_channel && mor_channel_varies(all, type, all->growth_channel)) ||
           (all->regrows && mor_channel_is_active(all, type, MOR_CYCLE_ENTRY));
}

static void advise_on_new_type(mor_sim *sim, int32_t from, int32_t to)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const double before = mor_type_diameter(all->cells, from);
    const double wanted = mor_type_diameter(all->cells, to);
    if (is_sized(all, to) || fabs(wanted - before) <= LIKE_DIAMETERS * before)
        return;
    char name[MOR_LONGEST_KEY];
    snprintf(name, sizeof name, "type.%s.diameter", mor_type_name(all->cells, to));
    const mor_setting *key = mor_settings_find(&sim->settings, name);
    if (key && mor_key_is_chosen(sim, key))
        mor_notice_on(sim, topic_of("new type", to).text,
                      "cells that come from type '%s' keep their size, whatever %s is; to make "
                      "them grow, give their new type a cycle or a growth",
                      mor_type_name(all->cells, from), name);
}

/* A type's diameter sizes the cells that are placed, and others only as they go through a cycle or
 * regrow. */
static void advise_on_diameters(mor_sim *sim, int32_t type, double rate)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phenotype *keys = mor_phenotype_of(all, type);
    const bool regrows = all->regrows && mor_channel_is_active(all, type, MOR_CYCLE_ENTRY);
    for (int k = 0; keys->divides_into && rate > 0 && !regrows && k < 2; k++)
        advise_on_new_type(sim, type, keys->offspring[k]);
    MOR_FOR_CHANNELS (channel, all, MOR_TRANSFORM)
        if (mor_channel_is_active(all, type, channel))
            advise_on_new_type(sim, type, mor_channel_at(all, channel)->subject);

    char name[MOR_LONGEST_KEY], added[MOR_LONGEST_KEY];
    snprintf(name, sizeof name, "type.%s.diameter", mor_type_name(all->cells, type));
    snprintf(added, sizeof added, "type.%s.add", mor_type_name(all->cells, type));
    if (mor_settings_foresee(&sim->settings, name) && !isnan(keys->growth) &&
        !(regrows && keys->growth == 0) && !mor_settings_foresee(&sim->settings, added))
        mor_notice_on(sim, topic_of("diameter", type).text,
                      "a change of %s sizes only the cells that are added after it; to make the "
                      "others grow, schedule their growth, or give them a cycle and no growth",
                      name);
}

void mor_advise_on_divisions(mor_sim *sim, int32_t type, double rate)
{
    advise_on_idle_keys(sim, type, rate);
    advise_on_diameters(sim, type, rate);
    advise_on_shrinking(sim, type);
    advise_on_regrowth(sim, type);
    advise_on_swelling(sim, type, rate);
    advise_on_newborns(sim, type, rate);
}
