/* Gives the cells the columns, the grid and the force law that their behaviour needs, and no more.
 */
#include "features/phenotypes/binding.h"

#include "core/step/commit.h"

/* The columns hold the root of each cell's factor, so a pair has the geometric mean. */
MOR_FORCE_LAW(scaled_by_cell, {
    return pair.repulsion * (pair.a.value[1] * pair.b.value[1]) * pair.overlap -
           pair.attraction * (pair.a.value[0] * pair.b.value[0]) *
               sqrt(pair.reduced_radius * pair.overlap);
})

typedef struct needs {
    bool acts[MOR_ACTS], signals[MOR_SIGNALS];
} needs;

static needs find_needs(const mor_phenotypes *all)
{
    needs found = {0};
    for (size_t i = 0; i < all->channels.count; i++) {
        const mor_channel *channel = mor_channel_at(all, i);
        found.acts[channel->act] |= channel->override || channel->act >= MOR_TRANSFORM;
        for (int32_t type = 0; (size_t)type < all->types.count; type++) {
            const mor_response *response = &mor_phenotype_of(all, type)->responses[i];
            found.acts[channel->act] |=
                response->rules || *response->base != *all->usual.responses[i].base;
            for (const mor_rule *rule = response->rules; rule; rule = rule->next)
                found.signals[rule->signal] = true;
        }
    }
    return found;
}

/* Rules hold from the first step on, so the forces of a step use the signals at its start. */
static void before_step(mor_sim *sim, void *context)
{
    mor_phenotypes *all = context;
    if (mor_world_synchronise(&sim->world) != MOR_OK)
        return;
    mor_force_rules *forces = &sim->mechanics.rules;
    const double range = mor_largest(all->cells) + 2 * forces->margin;
    if (all->near && range > 0 && all->near->radius != range) {
        all->near->radius = range;
        all->near->version = 0;
    }
    if (!all->adhesion)
        return;
    all->before_step = true;
    mor_population_apply(all->cells, mor_phenotype_forces, all);
    all->before_step = false;
    const double adhesion = mor_column_reduce(all->cells, all->adhesion).max,
                 repulsion = mor_column_reduce(all->cells, all->repulsion).max;
    const double largest = range * fmax(forces->attraction * adhesion * adhesion,
                                        forces->repulsion * repulsion * repulsion);
    forces->largest_force = largest > 0 ? mor_power_above(largest) : 0;
}

static mor_column add_hidden(mor_population *cells, const char *name, bool reset)
{
    return mor_column_add(cells, &(mor_column_def){.name = name, .reset = reset, .hidden = true});
}

static void equip(mor_sim *sim, needs need)
{
    mor_phenotypes *all = sim->phenotypes;
    mor_population *cells = sim->cells;
    if (all->dead && (need.acts[MOR_NECROSIS] || need.signals[MOR_NECROTIC]))
        all->necrotic = mor_phenotype_state(cells, "necrotic");
    if (need.acts[MOR_ATTACK] || need.acts[MOR_DAMAGE_RATE] || need.signals[MOR_DAMAGE])
        all->damage = mor_phenotype_state(cells, "damage");
    if (need.acts[MOR_ATTACK]) {
        all->victim = mor_link_add(cells, "victim", cells);
        all->blow = add_hidden(cells, "blow", true);
        if (all->victim > 0)
            cells->columns[all->victim].def.reset = true;
    }
    if (need.acts[MOR_EAT] || need.acts[MOR_EAT_APOPTOTIC] || need.acts[MOR_EAT_NECROTIC])
        all->eating = mor_pairing_add(cells, cells, mor_phenotype_swallow, all);
    bool touches =
        all->eating || all->victim || need.signals[MOR_PRESSURE] || need.signals[MOR_CONTACT_TYPE];
    for (int signal = MOR_CONTACT_LIVE; signal <= MOR_CONTACT_NECROTIC; signal++)
        touches |= need.signals[signal];
    if (touches)
        all->near = mor_neighbourhood_add(cells, 1); /* each step sets its radius */
    if (need.acts[MOR_ADHESION] || need.acts[MOR_REPULSION]) {
        all->adhesion = add_hidden(cells, "root_adhesion", false);
        all->repulsion = add_hidden(cells, "root_repulsion", false);
        if (sim->mechanics.own.law)
            mor_sim_fail(
                sim, MOR_ERR_ARGUMENT,
                "adhesion and repulsion by type or rule cannot go with a model's own force law");
        mor_law_set(sim, &(mor_law_def){.law = &scaled_by_cell,
                                        .columns = {all->adhesion, all->repulsion}});
    }
    if (all->near || all->adhesion)
        mor_operation_add(sim, MOR_BEFORE_STEP, 1, before_step, all);
}

mor_column mor_phenotype_state(mor_population *cells, const char *name)
{
    const bool is_flag = strcmp(name, "necrotic") == 0;
    if (!is_flag && strcmp(name, "damage") != 0)
        return -1;
    const mor_stage stage = cells->world->stage;
    cells->world->stage = MOR_DEFINING;
    mor_column column = mor_column_find(cells, name);
    if (column < 0)
        column = mor_column_add(
            cells, &(mor_column_def){.name = name, .kind = is_flag ? MOR_INT : MOR_REAL});
    cells->world->stage = stage;
    return column;
}

mor_status mor_phenotypes_equip(mor_sim *sim)
{
    sim->world.stage = MOR_DEFINING;
    equip(sim, find_needs(sim->phenotypes));
    sim->world.stage = MOR_BETWEEN_STEPS;
    return mor_error_status(&sim->world.error);
}
