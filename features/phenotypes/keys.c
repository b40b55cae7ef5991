/* The keys of cell types, which are the base values of their behaviour. */
#include "features/phenotypes/binding.h"

#include "host/sim/keys.h"

enum { FIXED = MOR_KEY_NON_NEGATIVE, LIVE = FIXED | MOR_KEY_LIVE };

/* A key that decides which columns the cells need cannot be live. */
static const struct {
    const char *leaf;
    double usual;
    unsigned flags;
    const char *unit, *help;
} keys[MOR_ACTS] = {
    [MOR_CYCLE_ENTRY] = {"division", 0, LIVE, "1/min", "rate of division, whatever the size"},
    [MOR_APOPTOSIS] = {"death", 0, LIVE, "1/min", "rate of apoptosis"},
    [MOR_NECROSIS] = {"necrosis", 0, FIXED, "1/min", "rate of necrosis"},
    [MOR_SPEED] = {"speed", 0, LIVE, "um/min", "of migration"},
    [MOR_BIAS] = {"bias", 1, LIVE | MOR_KEY_FRACTION, "", "multiplies each taxis"},
    [MOR_ADHESION] = {"adhesion", MOR_USUAL_ADHESION, FIXED, "",
                      "scales mechanics.attraction, which holds at 0.4"},
    [MOR_REPULSION] = {"repulsion", MOR_USUAL_REPULSION, FIXED, "",
                       "scales mechanics.repulsion, which holds at 10"},
    [MOR_ATTACK_DAMAGE] = {"attack_damage", 1, LIVE, "1/min", "dealt during an attack"},
    [MOR_ATTACK_DURATION] = {"attack_duration", 30, LIVE, "min", "the mean length of an attack"},
    [MOR_DAMAGE_RATE] = {"damage_rate", 0, FIXED, "1/min", "damage from other causes"},
    [MOR_REPAIR_RATE] = {"damage_repair", 0, LIVE, "1/min", "the share of damage that is mended"},
    [MOR_EAT_APOPTOTIC] = {"phagocytose.apoptotic", 0, FIXED, "1/min",
                           "rate of eating each such cell in contact"},
    [MOR_EAT_NECROTIC] = {"phagocytose.necrotic", 0, FIXED, "1/min",
                          "rate of eating each such cell in contact"},
    [MOR_TAXIS] = {"taxis", 0, MOR_KEY_UNIT | MOR_KEY_LIVE, "",
                   "bias of migration up the gradient, from -1 to 1"},
    [MOR_SECRETION] = {"secrete", 0, LIVE, "amount/min", "secreted by each cell"},
    [MOR_UPTAKE] = {"uptake", 0, LIVE, "1/min", "rate of uptake, over the cell's volume"},
    [MOR_TRANSFORM] = {"transform", 0, LIVE, "1/min", "rate of turning into that type"},
    [MOR_ATTACK] = {"attack", 0, LIVE, "1/min", "rate of attacking each such cell in contact"},
    [MOR_EAT] = {"phagocytose", 0, LIVE, "1/min",
                 "rate of eating each such living cell in contact"}};

static bool fill_usual(mor_sim *sim, mor_phenotype *type)
{
    type->bases = mor_sim_alloc(sim, mor_field_channel(MOR_TAXIS, sim->phenotypes->field_count) *
                                         sizeof(double));
    for (int act = 0; type->bases && act < MOR_TAXIS; act++)
        type->bases[act] = keys[act].usual;
    return type->bases;
}

mor_phenotype *mor_phenotype_make(mor_sim *sim, int32_t type)
{
    mor_list *types = &sim->phenotypes->types;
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
    mor_key_real(sim, value, name, keys[act].usual, keys[act].flags, keys[act].unit,
                 keys[act].help);
}

/* There could be a key for each pair of types, so only those that are set are declared. */
static void declare_pair_keys(mor_sim *sim, int32_t type, mor_act act)
{
    const char *start =
        mor_key_name(sim, "type.%s.%s.", mor_type_name(sim->cells, type), keys[act].leaf);
    for (size_t i = 0; start && i < sim->settings.all.count; i++) {
        const mor_setting *key = ((mor_setting **)sim->settings.all.items.data)[i];
        if (key->parse || strncmp(key->name, start, strlen(start)) != 0)
            continue;
        double *value = mor_sim_alloc(sim, sizeof *value);
        mor_pair_key *added =
            value ? mor_list_push(&sim->phenotypes->pair_keys, sizeof *added, &sim->world.error)
                  : NULL;
        if (!added)
            return;
        *added = (mor_pair_key){type, act, key->name, key->name + strlen(start), value};
        declare(sim, value, key->name, act);
    }
}

static void declare_type(mor_sim *sim, const char *name)
{
    const mor_phenotypes *all = sim->phenotypes;
    const int32_t number = mor_type_add(sim->cells, name);
    mor_phenotype *type = mor_phenotype_make(sim, number);
    if (!type)
        return;
    mor_key_real(sim, &type->growth, mor_key_name(sim, "type.%s.growth", name), 0, LIVE, "um^3/min",
                 "volume gained");
    mor_key_real(sim, &type->division_diameter,
                 mor_key_name(sim, "type.%s.division_diameter", name), NAN,
                 MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um", "the size at which a cell divides");
    mor_key_real(sim, &type->dead_duration, mor_key_name(sim, "type.%s.dead_duration", name), 0,
                 FIXED, "min", "how long a dead cell stays, shrinking");
    for (mor_act act = 0; act < MOR_TAXIS; act++)
        declare(sim, &type->bases[act], mor_key_name(sim, "type.%s.%s", name, keys[act].leaf), act);
    for (size_t k = 0; k < all->field_count; k++)
        for (mor_act act = MOR_TAXIS; act < MOR_TRANSFORM; act++)
            declare(sim, &type->bases[mor_field_channel(act, k)],
                    mor_key_name(sim, "type.%s.%s.%s", name, keys[act].leaf,
                                 mor_field_name(all->fields[k])),
                    act);
    for (mor_act act = MOR_TRANSFORM; act < MOR_ACTS; act++)
        declare_pair_keys(sim, number, act);
    if (type->dead_duration > 0)
        sim->phenotypes->dead = mor_dead_column(sim->cells);
}

mor_status mor_phenotypes_add(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    mor_phenotypes *all = mor_sim_alloc(sim, sizeof *all);
    mor_field **fields = mor_sim_alloc(sim, mor_field_count(sim) * sizeof(mor_field *));
    if (!all || !fields)
        return MOR_ERR_MEMORY;
    *all = (mor_phenotypes){.cells = sim->cells,
                            .forces = &sim->mechanics.rules,
                            .fields = fields,
                            .field_count = mor_field_count(sim),
                            .scratch = mor_world_lists(&sim->world)};
    for (size_t k = 0; k < all->field_count; k++)
        fields[k] = mor_field_get(sim, k);
    if (sim->phenotypes)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call %s once", __func__);
    sim->phenotypes = all;
    fill_usual(sim, &all->usual);
    all->rules_path =
        mor_declare_path_key(sim, "rules.file", "a cell_rules.csv as PhysiCell reads it");
    const char *const *names = mor_key_names(sim, "type", MOR_TYPE_GROUPS);
    declare_type(sim, "cell"); /* the type of a cell that is given none */
    for (; *names; names++)
        if (strcmp(*names, "cell") != 0)
            declare_type(sim, *names);
    for (const mor_behaviour *behaviour = mor_phenotype_behaviours; *behaviour; behaviour++)
        mor_behaviour_add(sim->cells, *behaviour, all);
    return mor_error_status(&sim->world.error);
}

void mor_phenotypes_free(mor_phenotypes *all)
{
    if (!all)
        return;
    mor_buffer_free(&all->channels.items);
    mor_buffer_free(&all->types.items);
    mor_buffer_free(&all->rules.text);
    mor_buffer_free(&all->pair_keys.items);
    mor_lists_free(all->scratch, all->cells->world->team.threads);
}
