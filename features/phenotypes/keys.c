#include "features/phenotypes/keys.h"

#include "diffusion/field/source_terms.h"
#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/names.h"
#include "features/phenotypes/own_columns.h"
#include "host/formats/text/text.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/sim/keys.h"

#include <strings.h>

const char mor_type_key_groups[] =
    "secrete|uptake|uptake_half|taxis|hold|transform|attack|phagocytose|affinity|ode|"
    "boolean_input|boolean_mutation|boolean_parameter|sbml_input|sbml_parameter|sbml_initial";

static bool fill_defaults(mor_sim *sim, mor_phenotype *type)
{
    type->bases = mor_sim_alloc(
        sim, mor_field_channel(MOR_TAXIS, mor_phenotypes_of(sim)->field_count) * sizeof(double));
    for (int behaviour = 0; type->bases && behaviour < MOR_TAXIS; behaviour++)
        type->bases[behaviour] = mor_behaviour_keys[behaviour].default_value;
    type->geometry.halves = mor_division_default();
    return type->bases;
}

mor_phenotype *mor_phenotype_make(mor_sim *sim, int32_t type)
{
    mor_list *types = &mor_phenotypes_of(sim)->types;
    mor_phenotype *made = mor_sim_alloc(sim, sizeof *made);
    if (type < 0 || !made || !fill_defaults(sim, made) ||
        mor_buffer_reserve(&types->items, (size_t)type + 1, sizeof(mor_phenotype *),
                           &sim->world.error) != MOR_OK)
        return NULL;
    types->count = MOR_MAX(types->count, (size_t)type + 1);
    return ((mor_phenotype **)types->items.data)[type] = made;
}

static void declare(mor_sim *sim, double *value, const char *name, mor_tissue_behaviour behaviour)
{
    mor_phenotypes_of(sim)->scheduled_behaviours |=
        (uint32_t)mor_settings_foresee(&sim->settings, name) << behaviour;
    mor_key_real(sim, value, name, mor_behaviour_keys[behaviour].default_value,
                 mor_behaviour_keys[behaviour].flags | MOR_KEY_SCHEDULED,
                 mor_behaviour_keys[behaviour].unit, mor_behaviour_keys[behaviour].help);
}

/* There could be a key for each pair of types, so only those that are set are declared. The pair
 * keys of adhesion are the affinities. */
static void declare_pair_keys(mor_sim *sim, int32_t type, mor_tissue_behaviour behaviour)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    const bool is_affinity = behaviour == MOR_ADHESION;
    mor_list *list = is_affinity ? &all->affinity_keys : &all->pair_keys;
    const char *start = mor_key_name(sim, "type.%s.%s.", mor_type_name(sim->cells, type),
                                     is_affinity ? "affinity" : mor_behaviour_keys[behaviour].leaf);
    for (size_t i = 0; start && i < sim->settings.all.count; i++) {
        const mor_setting *key = ((mor_setting **)sim->settings.all.items.data)[i];
        if (key->parse || strncmp(key->name, start, strlen(start)) != 0)
            continue;
        double *value = mor_sim_alloc(sim, sizeof *value);
        mor_pair_key *added = value ? mor_list_push(list, sizeof *added, &sim->world.error) : NULL;
        if (!added)
            return;
        *added =
            (mor_pair_key){type, behaviour, key->name, key->name + strlen(start), .value = value};
        if (is_affinity)
            mor_key_real(sim, value, key->name, 1, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "",
                         "multiplies the adhesion to that type");
        else
            declare(sim, value, key->name, behaviour);
    }
}

int32_t mor_other_type_of(mor_sim *sim, const mor_pair_key *key)
{
    mor_hint hint;
    const mor_word_ref other = mor_find_type(sim, key->other, &hint);
    if (other.word != MOR_NO_WORD)
        return other.subject;
    mor_key_reject(sim, key->name, "no cell and no key has the type '%s'%s", key->other, hint.text);
    return -1;
}

static void declare_holds(mor_sim *sim, mor_phenotype *type, const char *name)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    type->holds = mor_sim_alloc(sim, all->field_count * sizeof *type->holds);
    for (size_t k = 0; type->holds && k < all->field_count; k++) {
        const char *key =
            mor_key_name(sim, "type.%s.hold.%s", name, mor_field_name(all->fields[k]));
        const mor_setting *given = key ? mor_settings_find(&sim->settings, key) : NULL;
        const bool is_set = given && given->value && strcasecmp(given->value, "none") != 0;
        mor_declare_hold_key(sim, &type->holds[k], key, is_set ? MOR_KEY_LIVE : MOR_KEY_SCHEDULED,
                             "the value at which the voxel of each living cell stays, or none");
        all->may_hold |= !isnan(type->holds[k]) || mor_settings_foresee(&sim->settings, key);
    }
}

/* Each such key costs the field a sum of its own, so only those that are set are declared. */
static void declare_saturations(mor_sim *sim, mor_phenotype *type, const char *name)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    for (size_t k = 0; k < all->field_count; k++) {
        const char *key =
            mor_key_name(sim, "type.%s.uptake_half.%s", name, mor_field_name(all->fields[k]));
        if (!key || !mor_settings_find(&sim->settings, key))
            continue;
        if (!type->saturations)
            type->saturations = mor_sim_alloc(sim, all->field_count * sizeof(mor_saturation *));
        mor_saturation *added = type->saturations ? mor_saturation_add(all->fields[k]) : NULL;
        if (!added)
            return;
        type->saturations[k] = added;
        mor_key_real(sim, &added->half, key, NAN, MOR_KEY_POSITIVE | MOR_KEY_LIVE, "amount/um^3",
                     "makes uptake saturate (Michaelis-Menten): the level at which a cell takes up "
                     "half of the most that it can");
        if (isnan(added->half))
            mor_key_reject(sim, key, "expected a number above 0");
    }
}

/* A schedule may change a key that nobody has set, of a type that only a table brings. This gives
 * such a type, or such a key for a pair of types, a default, so that its keys are declared. */
static void mention_foreseen(mor_sim *sim)
{
    const mor_words *foreseen = &sim->settings.foreseen;
    for (size_t offset = 0; offset < foreseen->bytes;) {
        const char *key = mor_words_next(foreseen, &offset), *type = mor_type_in_key(sim, key);
        if (!type || mor_settings_find(&sim->settings, key))
            continue;
        const char *leaf = key + strlen("type.") + strlen(type) + 1;
        const bool is_pair =
            mor_word_index("transform|attack|phagocytose", leaf, strcspn(leaf, ".")) >= 0;
        const bool is_affinity = mor_word_index("affinity", leaf, strcspn(leaf, ".")) >= 0;
        const char *mention =
            is_pair || is_affinity ? key : mor_key_name(sim, "type.%s.count", type);
        if (mention && !mor_settings_find(&sim->settings, mention))
            mor_key_default(sim, mention, is_affinity ? "1" : "0");
    }
}

static bool is_among(const char *const *names, const char *name)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names;
}

/* The key divides_into is declared only for a type for which it is set. */
static void declare_offspring(mor_sim *sim, mor_phenotype *type, const char *name)
{
    const char *key = mor_key_name(sim, "type.%s.divides_into", name);
    if (key && mor_settings_find(&sim->settings, key))
        type->divides_into = mor_declare_text_key(
            sim, key, "the type of both cells after a division, or the type of each");
}

static void declare_type(mor_sim *sim, const char *name)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const int32_t number = mor_type_add(sim->cells, name);
    mor_phenotype *type = mor_phenotype_make(sim, number);
    if (!type)
        return;
    mor_cycle_declare_keys(sim, type, name);
    mor_key_real(sim, &type->growth, mor_key_name(sim, "type.%s.growth", name),
                 type->cycle.count ? NAN : 0, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "um^3/min",
                 "the rate at which a cell gains volume");
    mor_key_real(sim, &type->division_diameter,
                 mor_key_name(sim, "type.%s.division_diameter", name), NAN,
                 MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um", "the diameter at which a cell divides");
    const char *duration = mor_key_name(sim, "type.%s.dead_duration", name);
    mor_key_real(sim, &type->dead_duration, duration, 0, MOR_KEY_NON_NEGATIVE | MOR_KEY_SCHEDULED,
                 "min", "how long a dead cell stays, shrinking");
    for (mor_tissue_behaviour behaviour = 0; behaviour < MOR_TAXIS; behaviour++)
        declare(sim, &type->bases[behaviour],
                mor_key_name(sim, "type.%s.%s", name, mor_behaviour_keys[behaviour].leaf),
                behaviour);
    for (size_t k = 0; k < all->field_count; k++)
        for (mor_tissue_behaviour behaviour = MOR_TAXIS; behaviour < MOR_TRANSFORM; behaviour++)
            declare(sim, &type->bases[mor_field_channel(behaviour, k)],
                    mor_key_name(sim, "type.%s.%s.%s", name, mor_behaviour_keys[behaviour].leaf,
                                 mor_field_name(all->fields[k])),
                    behaviour);
    for (mor_tissue_behaviour behaviour = MOR_TRANSFORM; behaviour <= MOR_EAT; behaviour++)
        declare_pair_keys(sim, number, behaviour);
    declare_pair_keys(sim, number, MOR_ADHESION);
    declare_holds(sim, type, name);
    declare_saturations(sim, type, name);
    mor_declare_direction_key(
        sim, type->direction, mor_key_name(sim, "type.%s.direction", name),
        "a direction x,y,z in which the cells crawl, to the degree of their bias");
    declare_offspring(sim, type, name);
    if (type->dead_duration > 0 || mor_settings_foresee(&sim->settings, duration))
        mor_phenotypes_of(sim)->dead = mor_dead_column(sim->cells);
}

void mor_phenotypes_declare_keys(mor_sim *sim)
{
    fill_defaults(sim, &mor_phenotypes_of(sim)->defaults);
    const char *const *given = mor_key_names(sim, "type", mor_type_key_groups);
    mention_foreseen(sim);
    const bool foresees = sim->settings.foreseen.bytes > 0;
    const char *const *names = foresees ? mor_key_names(sim, "type", mor_type_key_groups) : given;
    /* A type that a program has added without keys has some in its checkpoint. */
    names = mor_resumption_order_types(sim, names);
    declare_type(sim, "cell"); /* A cell that is given no type has this one. */
    for (; *names; names++) {
        if (strcmp(*names, "cell") == 0)
            continue;
        declare_type(sim, *names);
        const int32_t type =
            foresees && !is_among(given, *names) ? mor_type_add(sim->cells, *names) : -1;
        if (type >= 0)
            mor_type_at(sim->cells, type)->only_foreseen = true;
    }
    mor_cycle_declare_common(sim);
    mor_own_columns_declare(sim);
}
