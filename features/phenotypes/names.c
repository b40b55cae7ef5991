#include "features/phenotypes/names.h"

#include "features/phenotypes/values/signals.h"
#include "host/text/text.h"

#include <stdio.h>
#include <strings.h>

/* The naming of each kind in turn, and then NULL. */
typedef const mor_naming *(*dictionary)(int kind);

static const mor_naming *behaviours(int kind)
{
    return kind <= MOR_EAT_DEAD ? &mor_act_kinds[kind].naming : NULL;
}

static const mor_naming *signals(int kind)
{
    return kind < MOR_SIGNALS ? &mor_signal_kinds[kind].naming : NULL;
}

static const mor_naming *types(int kind)
{
    static const mor_naming plain = {MOR_OF_TYPE, {"*"}};
    return kind == 0 ? &plain : NULL;
}

enum { NAME_SIZE = MOR_MAX_TYPE_NAME + 64 };

typedef struct lookup {
    const char *text;
    bool wants_nearest;
    mor_meant exact, loose;
    size_t loose_count, least_distance;
    char nearest[NAME_SIZE];
} lookup;

static void try_pattern(mor_sim *sim, lookup *job, int kind, mor_subject of, const char *pattern)
{
    const size_t count = of == MOR_OF_FIELD  ? mor_field_count(sim)
                         : of == MOR_OF_TYPE ? sim->cells->types.count
                                             : 1;
    const int before = (int)strcspn(pattern, "*");
    for (int32_t k = 0; (size_t)k < count && job->exact.kind < 0; k++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%.*s%s%s", before, pattern,
                 of == MOR_OF_FIELD  ? mor_field_name(mor_field_get(sim, (size_t)k))
                 : of == MOR_OF_TYPE ? mor_type_name(sim->cells, k)
                                     : "",
                 pattern + before + (of != MOR_OF_NOTHING));
        if (strcmp(name, job->text) == 0)
            job->exact = (mor_meant){kind, k};
        if (mor_same_name(name, job->text) && job->loose_count++ == 0)
            job->loose = (mor_meant){kind, k};
        const size_t distance = job->wants_nearest ? mor_edit_distance(job->text, name) : SIZE_MAX;
        if (distance < job->least_distance)
            memcpy(job->nearest, name, sizeof name);
        job->least_distance = MOR_MIN(job->least_distance, distance);
    }
}

/* An exact name wins. Otherwise one that differs only in case and spacing does, if it is the only
 * one. */
static mor_meant search(mor_sim *sim, dictionary patterns, const char *text, const char **nearest)
{
    lookup job = {text, nearest != NULL, .exact = {-1, 0}, .least_distance = SIZE_MAX};
    for (mor_subject of = MOR_OF_NOTHING; of <= MOR_OF_TYPE; of++)
        for (int kind = 0; patterns(kind); kind++)
            for (int i = 0; i < 2 && patterns(kind)->of == of && patterns(kind)->names[i]; i++)
                try_pattern(sim, &job, kind, of, patterns(kind)->names[i]);
    if (job.exact.kind >= 0 || job.loose_count == 1)
        return job.exact.kind >= 0 ? job.exact : job.loose;
    if (nearest)
        *nearest = mor_key_name(sim, "%s", job.nearest);
    return job.exact;
}

/* Edit distances are slow, so they are taken only for a name that is not there. */
static mor_meant find(mor_sim *sim, dictionary patterns, const char *text, const char **nearest)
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

/* What follows the name of an act that is about a type, if the text starts with one; else NULL. */
static const char *type_after(mor_act act, const char *text)
{
    const mor_naming *naming = behaviours((int)act);
    for (int i = 0; i < 2 && naming->of == MOR_OF_TYPE && naming->names[i]; i++)
        if (strncasecmp(text, naming->names[i], strlen(naming->names[i]) - 1) == 0)
            return text + strlen(naming->names[i]) - 1;
    return NULL;
}

bool mor_names_behaviour(mor_sim *sim, const char *text)
{
    for (mor_act act = 0; act < MOR_ACTS; act++)
        if (type_after(act, text))
            return true;
    return find(sim, behaviours, text, NULL).kind >= 0;
}

const char *mor_transform_target(const char *text)
{
    return type_after(MOR_TRANSFORM, text);
}
