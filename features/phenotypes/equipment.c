#include "features/phenotypes/equipment.h"

#include "core/step/commit.h"
#include "features/phenotypes/events/behaviours.h"
#include "features/phenotypes/events/hunting.h"
#include "features/phenotypes/values/signals.h"

/* The columns hold the root of each cell's factor, so a pair has the geometric mean. */
MOR_FORCE_LAW(scaled_by_cell, {
    return pair.repulsion * (pair.a.value[1] * pair.b.value[1]) * pair.overlap -
           pair.attraction * (pair.a.value[0] * pair.b.value[0]) *
               sqrt(pair.reduced_radius * pair.overlap);
})

static unsigned find_needs(const mor_phenotypes *all)
{
    unsigned found = 0;
    for (size_t i = 0; i < all->channels.count; i++) {
        const mor_channel *channel = mor_channel_at(all, i);
        const mor_act_kind *kind = &mor_act_kinds[channel->act];
        bool used = channel->override || kind->naming.of == MOR_OF_TYPE;
        for (int32_t type = 0; (size_t)type < all->types.count; type++) {
            const mor_response *response = &mor_phenotype_of(all, type)->responses[i];
            used |= response->rules || *response->base != *all->usual.responses[i].base;
            for (const mor_rule *rule = response->rules; rule; rule = rule->next)
                found |= mor_signal_kinds[rule->signal].needs;
        }
        found |= used ? kind->needs : 0;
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
    if (all->near && range > 0)
        mor_neighbourhood_set_radius(all->near, range);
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

static void equip(mor_sim *sim, unsigned needs)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    mor_population *cells = sim->cells;
    if (all->dead && needs & MOR_NEEDS_NECROTIC)
        all->necrotic = mor_phenotype_state(cells, "necrotic");
    if (needs & MOR_NEEDS_DAMAGE)
        all->damage = mor_phenotype_state(cells, "damage");
    if (needs & MOR_NEEDS_VICTIM) {
        all->victim = mor_link_add(cells, "victim", cells);
        all->blow = add_hidden(cells, "blow", true);
        if (all->victim > 0)
            cells->columns[all->victim].def.reset = true;
    }
    if (needs & MOR_NEEDS_EATING)
        all->eating = mor_pairing_add(cells, cells, mor_phenotype_swallow, all);
    if (needs & MOR_NEEDS_CONTACTS)
        all->near = mor_neighbourhood_add(cells, 1); /* each step sets its radius */
    if (needs & MOR_NEEDS_LAW) {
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
    equip(sim, find_needs(mor_phenotypes_of(sim)));
    sim->world.stage = MOR_BETWEEN_STEPS;
    return mor_error_status(&sim->world.error);
}
