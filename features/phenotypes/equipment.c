#include "features/phenotypes/equipment.h"

#include "core/step/commit.h"
#include "features/phenotypes/adhesion.h"
#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/cycle/placement.h"
#include "features/phenotypes/events/outlook.h"
#include "features/phenotypes/resident/outlook.h"
#include "host/sim/step_list.h"

/* Whether any cell can have a value other than the default in a channel. A channel that is about a
 * type exists only because a key, a rule or a table names it. */
static bool is_used(const mor_phenotypes *all, size_t index)
{
    const mor_channel *channel = mor_channel_at(all, index);
    bool used = channel->override || all->scheduled_behaviours >> channel->behaviour & 1 ||
                channel->behaviour >= MOR_TRANSFORM;
    for (int32_t type = 0; (size_t)type < all->types.count; type++) {
        const mor_response *response = &mor_phenotype_of(all, type)->responses[index];
        used |= response->rules || *response->base != *all->defaults.responses[index].base;
    }
    return used;
}

static unsigned find_needs(const mor_phenotypes *all)
{
    unsigned found = all->affinity_keys.count ? MOR_NEEDS_LAW : 0;
    found |= all->formulas_touch ? MOR_NEEDS_CONTACTS : 0;
    for (size_t i = 0; i < all->channels.count; i++) {
        found |= is_used(all, i) ? mor_behaviour_keys[mor_channel_at(all, i)->behaviour].needs : 0;
        for (int32_t type = 0; (size_t)type < all->types.count; type++)
            for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[i].rules; rule;
                 rule = rule->next)
                found |= mor_signal_needs[rule->signal.word];
    }
    return found;
}

static void set_range_of_contacts(mor_sim *sim, void *context)
{
    mor_phenotypes *all = context;
    if (mor_world_synchronise(&sim->world) != MOR_OK)
        return;
    const double range = mor_largest(all->cells) + mor_contact_gap(all);
    if (range > 0)
        mor_neighbourhood_set_radius(all->near, range);
}

/* Makes the outlook, and bounds the force. This comes before the choice of substeps, so that the
 * forces follow the rules from the first step on. */
static mor_status look_ahead(void *state, const mor_pass *pass)
{
    mor_phenotypes *all = state;
    mor_world *world = all->cells->world;
    MOR_TRY(all->cells->store ? mor_outlook_launch(all) : mor_outlook_make(all));
    if (all->adhesion)
        mor_adhesion_update(mor_sim_of(world));
    return mor_error_status(&world->error);
}

static void place_new_cells(mor_sim *sim, void *context)
{
    mor_cycle_place_cells(context);
}

/* Adds a column that results leave out. It is optional, since older checkpoints lack it and 0
 * serves in its place. */
static mor_column add_hidden(mor_population *cells, const char *name, mor_kind kind, bool unseen)
{
    const mor_column added = mor_column_add(
        cells, &(mor_column_def){.name = name, .kind = kind, .hidden = true, .unseen = unseen});
    if (added > 0)
        cells->columns[added].optional = true;
    return added;
}

static void equip_to_leave_bodies(mor_phenotypes *all)
{
    if (all->dead && !all->early)
        all->early = add_hidden(all->cells, "body_goes_early", MOR_REAL, true);
}

mor_status mor_phenotypes_time_bodies(mor_sim *sim)
{
    if (sim->steering.cuts) {
        equip_to_leave_bodies(mor_phenotypes_of(sim));
        sim->cells->goes_early = mor_phenotypes_of(sim)->early;
    }
    return mor_error_status(&sim->world.error);
}

static void equip_to_attack(mor_phenotypes *all)
{
    mor_population *cells = all->cells;
    all->victim = mor_link_add(cells, "victim", cells);
    if (all->victim > 0)
        cells->columns[all->victim].def.reset = true;
    all->outlook.alive_until = add_hidden(cells, "outlook_alive_until", MOR_REAL, false);
    all->outlook.type_until = add_hidden(cells, "outlook_type_until", MOR_REAL, false);
    all->outlook.last_type = add_hidden(cells, "outlook_last_type", MOR_INT, false);
    all->outlook.repair = add_hidden(cells, "outlook_repair", MOR_REAL, false);
}

static void equip_to_eat(mor_sim *sim, mor_phenotypes *all)
{
    mor_channel *channels = all->channels.items.data;
    for (size_t i = 0; i < all->channels.count; i++)
        if (mor_behaviour_keys[channels[i].behaviour].needs & MOR_NEEDS_EATING && is_used(all, i)) {
            channels[i].eating_rate = add_hidden(
                all->cells, mor_key_name(sim, "outlook_appetite_%zu", i), MOR_REAL, false);
            all->eats_living |= channels[i].behaviour == MOR_EAT;
        }
    all->outlook.hungry_until = add_hidden(all->cells, "outlook_hungry_until", MOR_REAL, false);
    if (all->eats_living)
        all->eater = add_hidden(all->cells, "outlook_eater", MOR_INT, true);
}

/* The three columns are consecutive. They are reset at birth, so a daughter chooses her own
 * direction. */
static void equip_to_persist(mor_phenotypes *all)
{
    static const char *const names[] = {"walk_heading_x", "walk_heading_y", "walk_heading_z"};
    all->heading = all->cells->column_count;
    for (int axis = 0; axis < 3; axis++)
        mor_column_add(
            all->cells,
            &(mor_column_def){.name = names[axis], .reset = true, .hidden = true, .unseen = true});
}

static void equip_to_settle(mor_phenotypes *all)
{
    if (all->cycle.settled_at || !(all->settling_time > 0))
        return;
    const mor_column settled_at = add_hidden(all->cells, "settled_at", MOR_REAL, true);
    const mor_column pressure = add_hidden(all->cells, "pressure_at_birth", MOR_REAL, true);
    if (settled_at < 0 || pressure < 0)
        return;
    all->cycle.settled_at = settled_at;
    all->cycle.birth_pressure = pressure;
}

/* A behaviour's first necrosis adds its column after all others. The resumed run keeps that order,
 * so that its results have the same bytes. */
void mor_phenotypes_claim_saved(mor_phenotypes *all, const char *name)
{
    mor_world *world = all->cells->world;
    if (strcmp(name, "victim") == 0 || strcmp(name, "cycle_age") == 0)
        all->awaits_column |= mor_column_find(all->cells, name) < 0;
    if (all->awaits_column && strcmp(name, "necrotic") == 0)
        all->awaits_necrotic = true;
    else
        mor_phenotype_state(all->cells, name);
    if (strcmp(name, "pressure_at_birth") != 0)
        return;
    const mor_stage stage = world->stage;
    world->stage = MOR_DEFINING;
    equip_to_settle(all);
    world->stage = stage;
}

mor_status mor_phenotypes_sense_pressure(mor_phenotypes *all)
{
    mor_world *world = all->cells->world;
    const mor_stage stage = world->stage;
    world->stage = MOR_DEFINING;
    if (!all->near)
        all->near = mor_neighbourhood_add(all->cells, 1);
    if (all->near)
        equip_to_settle(all);
    world->stage = stage;
    MOR_TRY(mor_error_status(&world->error));
    set_range_of_contacts(mor_sim_of(world), all);
    return mor_error_status(&world->error);
}

/* Whether a table or a checkpoint has brought a column. */
static bool has_column(mor_population *cells, const char *name, mor_kind kind)
{
    const mor_column column = mor_column_find(cells, name);
    return column > 0 && cells->columns[column].def.kind == kind;
}

/* Adds an operation that runs before each step, and before each part of one that is cut. */
static void add_before_parts(mor_sim *sim, mor_operation run, mor_phenotypes *all)
{
    const mor_operation_data added = {MOR_BEFORE_STEP, 1, run, all, .is_for_parts = true};
    mor_list_append(&sim->operations, &added, 1, sizeof added, &sim->world.error);
}

static void equip(mor_sim *sim, unsigned needs)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    mor_population *cells = sim->cells;
    if (all->dead && (needs & MOR_NEEDS_NECROTIC || has_column(cells, "necrotic", MOR_INT)))
        all->necrotic = mor_phenotype_state(cells, "necrotic");
    if (needs & MOR_NEEDS_DAMAGE || has_column(cells, "damage", MOR_REAL))
        all->damage = mor_phenotype_state(cells, "damage");
    equip_to_leave_bodies(all);
    if (needs & MOR_NEEDS_VICTIM)
        equip_to_attack(all);
    if (needs & MOR_NEEDS_EATING)
        equip_to_eat(sim, all);
    if (needs & (MOR_NEEDS_VICTIM | MOR_NEEDS_EATING))
        all->outlook.eventful = add_hidden(cells, "outlook_eventful", MOR_INT, true);
    if (needs & MOR_NEEDS_HEADING)
        equip_to_persist(all);
    if (needs & MOR_NEEDS_AGE)
        mor_cycle_age_column(all);
    if (needs & MOR_NEEDS_SETTLING)
        equip_to_settle(all);
    if (all->awaits_necrotic)
        all->necrotic = mor_phenotype_state(cells, "necrotic");
    if (all->cycle.phase)
        add_before_parts(sim, place_new_cells, all);
    if (needs & MOR_NEEDS_CONTACTS || all->cycle.settled_at)
        all->near = mor_neighbourhood_add(cells, 1); /* Each step sets its radius. */
    sim->mechanics.others_use_margin |= all->near != NULL;
    if (needs & MOR_NEEDS_LAW) {
        all->adhesion = add_hidden(cells, "root_adhesion", MOR_REAL, false);
        all->repulsion = add_hidden(cells, "root_repulsion", MOR_REAL, false);
        mor_adhesion_equip(sim);
    }
    if (all->near)
        add_before_parts(sim, set_range_of_contacts, all);
    static const mor_step_entry outlook = {{"outlook", .changes_rows = true},
                                           MOR_PHASE_OPERATIONS,
                                           .run = look_ahead,
                                           .launch = look_ahead};
    if (mor_has_outlook(all))
        mor_step_insert(sim, MOR_STEP_SUBSTEPS, &outlook, 1, all);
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
