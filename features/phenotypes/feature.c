/* Adds phenotypes to a simulation: their keys, their behaviours and their hooks. */
#include "features/phenotypes/binding.h"
#include "features/phenotypes/equipment.h"
#include "features/phenotypes/events/behaviours.h"
#include "features/phenotypes/keys.h"
#include "features/phenotypes/names.h"
#include "host/files/archive.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"

static mor_sim *sim_of(const mor_phenotypes *all)
{
    return mor_sim_of(all->cells->world);
}

static mor_status bind(void *state)
{
    return mor_phenotypes_bind(sim_of(state));
}

static void claim_column(void *state, const char *name)
{
    mor_phenotype_state(((mor_phenotypes *)state)->cells, name);
}

static bool overrides(void *state, const char *heading)
{
    return mor_names_behaviour(sim_of(state), heading);
}

static bool makes_type(void *state, int32_t type)
{
    const mor_phenotypes *all = state;
    bool made = false;
    for (size_t i = 0; i < all->channels.count; i++)
        made |=
            mor_channel_at(all, i)->act == MOR_TRANSFORM && mor_channel_at(all, i)->subject == type;
    return made;
}

/* A checkpoint holds the rules, so that a resumed run does not depend on their file. */
static void transfer(void *state, mor_archive *archive)
{
    mor_archive_words(archive, "rules", &((mor_phenotypes *)state)->rules);
}

static void free_phenotypes(void *state)
{
    mor_phenotypes *all = state;
    mor_buffer_free(&all->channels.items);
    mor_buffer_free(&all->types.items);
    mor_buffer_free(&all->rules.text);
    mor_buffer_free(&all->pair_keys.items);
    mor_lists_free(all->scratch, all->cells->world->team.threads);
}

static const mor_file_hooks file_hooks = {.claim_column = claim_column,
                                          .overrides = overrides,
                                          .makes_type = makes_type,
                                          .transfer = transfer};

static const mor_hooks hooks = {
    .on = {[MOR_ON_CELLS_LOADED] = bind}, .free = free_phenotypes, .files = &file_hooks};

mor_status mor_phenotypes_add(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    if (mor_phenotypes_of(sim))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call %s once", __func__);
    mor_field **fields = mor_sim_alloc(sim, mor_field_count(sim) * sizeof(mor_field *));
    mor_phenotypes *all = fields ? mor_feature_new(&sim->world, &hooks, sizeof *all) : NULL;
    if (!all)
        return MOR_ERR_MEMORY;
    *all = (mor_phenotypes){.cells = sim->cells,
                            .forces = &sim->mechanics.rules,
                            .fields = fields,
                            .field_count = mor_field_count(sim),
                            .scratch = mor_world_lists(&sim->world)};
    for (size_t k = 0; k < all->field_count; k++)
        fields[k] = mor_field_get(sim, k);
    sim->cells->columns[MOR_TYPE].feature = all;
    all->rules_path =
        mor_declare_path_key(sim, "rules.file", "a cell_rules.csv as PhysiCell reads it");
    mor_phenotypes_declare_keys(sim);
    for (const mor_behaviour *behaviour = mor_phenotype_behaviours; *behaviour; behaviour++)
        mor_behaviour_add(sim->cells, *behaviour, all);
    return mor_error_status(&sim->world.error);
}
