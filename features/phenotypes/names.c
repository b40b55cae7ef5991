#include "features/phenotypes/names.h"

#include "features/phenotypes/values/signals.h"
#include "host/formats/text/text.h"

#include <fnmatch.h>
#include <stdio.h>
#include <strings.h>

/* The naming of each kind in turn, and then NULL. */
typedef const mor_naming *(*dictionary)(int kind);

static const mor_naming *behaviours(int kind)
{
    return kind <= MOR_EAT_DEAD ? &mor_behaviour_keys[kind].naming : NULL;
}

static const mor_naming *signals(int kind)
{
    return kind < MOR_TISSUE_SIGNALS ? &mor_signal_kinds[kind].naming : NULL;
}

static const mor_naming *types(int kind)
{
    static const mor_naming plain = {MOR_OF_TYPE, {"*"}};
    return kind == 0 ? &plain : NULL;
}

enum { NAME_SIZE = MOR_MAX_TYPE_NAME + 64 };

typedef struct lookup {
    const char *text;
    mor_hint *hint; /* or NULL */
    mor_meant exact, loose;
    size_t loose_count;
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
        if (mor_same_name(name, job->text) &&
            (job->loose.kind != kind || job->loose.subject != k)) {
            job->loose = (mor_meant){kind, k};
            job->loose_count++;
        }
        if (job->hint)
            mor_hint_offer(job->hint, name);
    }
}

/* An exact name wins. Otherwise one that differs only in case and spacing does, if it is the only
 * one. */
static mor_meant search(mor_sim *sim, dictionary patterns, const char *text, mor_hint *hint)
{
    lookup job = {text, hint, .exact = {-1, 0}, .loose = {-1, 0}};
    for (mor_subject of = MOR_OF_NOTHING; of <= MOR_OF_TYPE; of++)
        for (int kind = 0; patterns(kind); kind++)
            for (int i = 0;
                 i < MOR_MOST_NAMES && patterns(kind)->of == of && patterns(kind)->names[i]; i++)
                try_pattern(sim, &job, kind, of, patterns(kind)->names[i]);
    return job.exact.kind < 0 && job.loose_count == 1 ? job.loose : job.exact;
}

/* Edit distances are slow, so they are taken only for a name that is not there. */
static mor_meant find(mor_sim *sim, dictionary patterns, const char *text, mor_hint *hint)
{
    const mor_meant found = search(sim, patterns, text, NULL);
    if (hint)
        *hint = (mor_hint){.typed = text};
    return found.kind < 0 && hint ? search(sim, patterns, text, hint) : found;
}

mor_meant mor_find_behaviour(mor_sim *sim, const char *text, mor_hint *hint)
{
    return find(sim, behaviours, text, hint);
}

mor_meant mor_find_signal(mor_sim *sim, const char *text, mor_hint *hint)
{
    return find(sim, signals, text, hint);
}

mor_meant mor_find_type(mor_sim *sim, const char *text, mor_hint *hint)
{
    return find(sim, types, text, hint);
}

/* The patterns are written as mor_name_normalise() writes names. */
static bool matches_any(const char *const *patterns, const char *text)
{
    char name[MOR_HEADING_SIZE];
    mor_name_normalise(text, name);
    while (*patterns && fnmatch(*patterns, name, 0) != 0)
        patterns++;
    return *patterns;
}

bool mor_is_lacking_behaviour(const char *text)
{
    static const char *const patterns[] = {"*_secretion_target",
                                           "*_secretion_saturation_density",
                                           "*_export",
                                           "exit_from_cycle_phase_*",
                                           "adhesive_affinity_to_*",
                                           "relative_maximum_adhesion_distance",
                                           "cell_cell_adhesion_elastic_constant",
                                           "cell_attachment_rate",
                                           "cell_detachment_rate",
                                           "maximum_number_of_cell_attachments",
                                           "cell_bm_*",
                                           "cell_membrane_adhesion",
                                           "cell_membrane_repulsion",
                                           "phagocytos*_other_dead_cell*",
                                           "immunogenicity_to_*",
                                           "fuse_to_*",
                                           "asymmetric_division_to_*",
                                           "*_cell_type_[0-9]*",
                                           "custom_*",
                                           "is_movable",
                                           "movable",
                                           NULL};
    return matches_any(patterns, text);
}

bool mor_is_lacking_signal(const char *text)
{
    static const char *const patterns[] = {"intracellular_*",
                                           "internalized_*",
                                           "total_attack_time",
                                           "contact_with_other_dead_cell*",
                                           "contact_with_basement_membrane",
                                           "contact_with_bm",
                                           "contact_with_cell_type_[0-9]*",
                                           "damage_delivered",
                                           "total_damage_delivered",
                                           "custom_*",
                                           NULL};
    return matches_any(patterns, text);
}

/* What follows the name of an act that is about a type, if the text starts with one; else NULL. */
static const char *type_after(mor_tissue_behaviour behaviour, const char *text)
{
    const mor_naming *naming = behaviours((int)behaviour);
    for (int i = 0; i < MOR_MOST_NAMES && naming->of == MOR_OF_TYPE && naming->names[i]; i++)
        if (strncasecmp(text, naming->names[i], strlen(naming->names[i]) - 1) == 0)
            return text + strlen(naming->names[i]) - 1;
    return NULL;
}

bool mor_names_behaviour(mor_sim *sim, const char *text)
{
    for (mor_tissue_behaviour behaviour = 0; behaviour < MOR_ACTS; behaviour++)
        if (type_after(behaviour, text))
            return true;
    return find(sim, behaviours, text, NULL).kind >= 0;
}

const char *mor_transform_target(const char *text)
{
    return type_after(MOR_TRANSFORM, text);
}
