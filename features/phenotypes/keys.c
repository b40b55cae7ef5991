#include "features/phenotypes/keys.h"

#include "host/sim/keys.h"

static bool fill_usual(mor_sim *sim, mor_phenotype *type)
{
    type->bases = mor_sim_alloc(
        sim, mor_field_channel(MOR_TAXIS, mor_phenotypes_of(sim)->field_count) * sizeof(double));
    for (int act = 0; type->bases && act < MOR_TAXIS; act++)
        type->bases[act] = mor_act_kinds[act].usual;
    return type->bases;
}

mor_phenotype *mor_phenotype_make(mor_sim *sim, int32_t type)
{
    mor_list *types = &mor_phenotypes_of(sim)->types;
    mor_phenotype *made = mor_sim_alloc(sim, sizeof *made);
    if (type < 0 || !made || !fill_usual(sim, made) ||
        mor_buffer_reserve(&types->items, (size_t)type + 1, sizeof(mor_phenotype *),
                           &sim->world.error) != MOR_OK)
        return NULL;
    types->count = MOR_MAX(types->count, (size_t)type + 1);
    return ((mor_phenotype **)types->items.data)[type] = made;
}

static void declare(mor_sim *sim, double *value, const char *name, mor_act act)
{
    mor_key_real(sim, value, name, mor_act_kinds[act].usual, mor_act_kinds[act].flags,
                 mor_act_kinds[act].unit, mor_act_kinds[act].help);
}

/* There could be a key for each pair of types, so only those that are set are declared. */
static void declare_pair_keys(mor_sim *sim, int32_t type, mor_act act)
{
    const char *start =
        mor_key_name(sim, "type.%s.%s.", mor_type_name(sim->cells, type), mor_act_kinds[act].leaf);
    for (size_t i = 0; start && i < sim->settings.all.count; i++) {
        const mor_setting *key = ((mor_setting **)sim->settings.all.items.data)[i];
        if (key->parse || strncmp(key->name, start, strlen(start)) != 0)
            continue;
        double *value = mor_sim_alloc(sim, sizeof *value);
        mor_pair_key *added = value ? mor_list_push(&mor_phenotypes_of(sim)->pair_keys,
                                                    sizeof *added, &sim->world.error)
                                    : NULL;
        if (!added)
            return;
        *added = (mor_pair_key){type, act, key->name, key->name + strlen(start), value};
        declare(sim, value, key->name, act);
    }
}

static void declare_type(mor_sim *sim, const char *name)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const int32_t number = mor_type_add(sim->cells, name);
    mor_phenotype *type = mor_phenotype_make(sim, number);
    if (!type)
        return;
    mor_key_real(sim, &type->growth, mor_key_name(sim, "type.%s.growth", name), 0,
                 MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "um^3/min", "volume gained");
    mor_key_real(sim, &type->division_diameter,
                 mor_key_name(sim, "type.%s.division_diameter", name), NAN,
                 MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um", "the size at which a cell divides");
    mor_key_real(sim, &type->dead_duration, mor_key_name(sim, "type.%s.dead_duration", name), 0,
                 MOR_KEY_NON_NEGATIVE, "min", "how long a dead cell stays, shrinking");
    for (mor_act act = 0; act < MOR_TAXIS; act++)
        declare(sim, &type->bases[act],
                mor_key_name(sim, "type.%s.%s", name, mor_act_kinds[act].leaf), act);
    for (size_t k = 0; k < all->field_count; k++)
        for (mor_act act = MOR_TAXIS; act < MOR_TRANSFORM; act++)
            declare(sim, &type->bases[mor_field_channel(act, k)],
                    mor_key_name(sim, "type.%s.%s.%s", name, mor_act_kinds[act].leaf,
                                 mor_field_name(all->fields[k])),
                    act);
    for (mor_act act = MOR_TRANSFORM; act < MOR_ACTS; act++)
        declare_pair_keys(sim, number, act);
    if (type->dead_duration > 0)
        mor_phenotypes_of(sim)->dead = mor_dead_column(sim->cells);
}

void mor_phenotypes_declare_keys(mor_sim *sim)
{
    fill_usual(sim, &mor_phenotypes_of(sim)->usual);
    const char *const *names = mor_key_names(sim, "type", MOR_TYPE_GROUPS);
    declare_type(sim, "cell"); /* the type of a cell that is given none */
    for (; *names; names++)
        if (strcmp(*names, "cell") != 0)
            declare_type(sim, *names);
}
