/* PhysiCell's names for signals and behaviours. */
#include "features/phenotypes/binding.h"

#include "host/text/text.h"

#include <stdio.h>
#include <strings.h>

typedef enum subject { NOTHING, FIELD, TYPE } subject;

typedef struct pattern {
    const char *before, *after;
    int kind;
    subject of;
} pattern;

#define PLAIN(name, kind)       \
    {                           \
        name, "", kind, NOTHING \
    }

static const pattern behaviours[] = {PLAIN("cycle entry", MOR_CYCLE_ENTRY),
                                     PLAIN("apoptosis", MOR_APOPTOSIS),
                                     PLAIN("necrosis", MOR_NECROSIS),
                                     PLAIN("migration speed", MOR_SPEED),
                                     PLAIN("migration bias", MOR_BIAS),
                                     PLAIN("cell-cell adhesion", MOR_ADHESION),
                                     PLAIN("adhesion", MOR_ADHESION),
                                     PLAIN("cell-cell repulsion", MOR_REPULSION),
                                     PLAIN("repulsion", MOR_REPULSION),
                                     PLAIN("attack damage rate", MOR_ATTACK_DAMAGE),
                                     PLAIN("attack duration", MOR_ATTACK_DURATION),
                                     PLAIN("damage rate", MOR_DAMAGE_RATE),
                                     PLAIN("damage repair rate", MOR_REPAIR_RATE),
                                     PLAIN("phagocytose apoptotic cell", MOR_EAT_APOPTOTIC),
                                     PLAIN("phagocytose necrotic cell", MOR_EAT_NECROTIC),
                                     PLAIN("phagocytose dead cell", MOR_EAT_DEAD),
                                     {"chemotactic response to ", "", MOR_TAXIS, FIELD},
                                     {"chemotactic sensitivity to ", "", MOR_TAXIS, FIELD},
                                     {"", " secretion", MOR_SECRETION, FIELD},
                                     {"", " uptake", MOR_UPTAKE, FIELD},
                                     {"transform to ", "", MOR_TRANSFORM, TYPE},
                                     {"transition to ", "", MOR_TRANSFORM, TYPE},
                                     {"attack ", "", MOR_ATTACK, TYPE},
                                     {"phagocytose ", "", MOR_EAT, TYPE},
                                     {0}};

static const pattern signals[] = {PLAIN("pressure", MOR_PRESSURE),
                                  PLAIN("volume", MOR_VOLUME),
                                  PLAIN("damage", MOR_DAMAGE),
                                  PLAIN("dead", MOR_DEAD),
                                  PLAIN("apoptotic", MOR_APOPTOTIC),
                                  PLAIN("necrotic", MOR_NECROTIC),
                                  PLAIN("time", MOR_TIME),
                                  PLAIN("attacking", MOR_ATTACKING),
                                  PLAIN("contact with live cell", MOR_CONTACT_LIVE),
                                  PLAIN("contact with dead cell", MOR_CONTACT_DEAD),
                                  PLAIN("contact with apoptotic cell", MOR_CONTACT_APOPTOTIC),
                                  PLAIN("contact with necrotic cell", MOR_CONTACT_NECROTIC),
                                  {"", "", MOR_LEVEL, FIELD},
                                  {"", " gradient", MOR_GRADIENT, FIELD},
                                  {"contact with ", "", MOR_CONTACT_TYPE, TYPE},
                                  {0}};

static const pattern types[] = {{"", "", 0, TYPE}, {0}};

/* An exact name wins. Otherwise one that differs only in case and spacing does, if it is the only
 * one. */
static mor_meant search(mor_sim *sim, const pattern *patterns, const char *text,
                        const char **nearest)
{
    mor_meant loose = {-1, 0};
    size_t loose_count = 0, least = SIZE_MAX;
    char name[MOR_MAX_TYPE_NAME + 64], best[sizeof name] = "";
    for (const pattern *one = patterns; one->before; one++) {
        const size_t count = one->of == FIELD  ? mor_field_count(sim)
                             : one->of == TYPE ? sim->cells->types.count
                                               : 1;
        for (int32_t k = 0; (size_t)k < count; k++) {
            snprintf(name, sizeof name, "%s%s%s", one->before,
                     one->of == FIELD  ? mor_field_name(mor_field_get(sim, (size_t)k))
                     : one->of == TYPE ? mor_type_name(sim->cells, k)
                                       : "",
                     one->after);
            if (strcmp(name, text) == 0)
                return (mor_meant){one->kind, k};
            if (mor_same_name(name, text) && loose_count++ == 0)
                loose = (mor_meant){one->kind, k};
            const size_t distance = nearest ? mor_edit_distance(text, name) : SIZE_MAX;
            if (distance < least)
                memcpy(best, name, sizeof best);
            least = MOR_MIN(least, distance);
        }
    }
    if (nearest && loose_count != 1)
        *nearest = mor_key_name(sim, "%s", best);
    return loose_count == 1 ? loose : (mor_meant){-1, 0};
}

/* Edit distances are slow, so they are taken only for a name that is not there. */
static mor_meant find(mor_sim *sim, const pattern *patterns, const char *text, const char **nearest)
{
    const mor_meant found = search(sim, patterns, text, NULL);
    return found.kind < 0 && nearest ? search(sim, patterns, text, nearest) : found;
}

mor_meant mor_find_behaviour(mor_sim *sim, const char *text, const char **nearest)
{
    return find(sim, behaviours, text, nearest);
}

mor_meant mor_find_signal(mor_sim *sim, const char *text, const char **nearest)
{
    return find(sim, signals, text, nearest);
}

mor_meant mor_find_type(mor_sim *sim, const char *text, const char **nearest)
{
    return find(sim, types, text, nearest);
}

static const pattern *pattern_with_type(const char *text)
{
    for (const pattern *one = behaviours; one->before; one++)
        if (one->of == TYPE && strncasecmp(text, one->before, strlen(one->before)) == 0)
            return one;
    return NULL;
}

bool mor_names_behaviour(mor_sim *sim, const char *text)
{
    return pattern_with_type(text) || find(sim, behaviours, text, NULL).kind >= 0;
}

const char *mor_transform_target(const char *text)
{
    const pattern *one = pattern_with_type(text);
    return one && one->kind == MOR_TRANSFORM ? text + strlen(one->before) : NULL;
}
