/* Reads the keys of the cells' equations, and plugs their systems into the engine. */
#include "core/world/hooks.h"
#include "features/equations/networks.h"
#include "features/equations/resident.h"
#include "features/equations/sbml.h"
#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/keys.h"

#include <morula/equations.h>

typedef struct equations {
    mor_resident_systems systems;
    double relative, absolute;
} equations;

/* The columns of a table are there by now, and the rules are bound. */
static mor_status bind(void *state)
{
    const equations *own = state;
    for (mor_cell_system *system = own->systems.first; system; system = system->next)
        MOR_TRY(mor_cell_system_bind(system, own->relative, own->absolute));
    return MOR_OK;
}

static mor_status advise(void *state)
{
    for (const mor_cell_system *system = ((const equations *)state)->systems.first; system;
         system = system->next)
        MOR_TRY(mor_pace_watch_advise(&system->watch));
    return MOR_OK;
}

static void behave(mor_batch *batch, const void *state)
{
    for (const mor_cell_system *system = ((const equations *)state)->systems.first; system;
         system = system->next)
        mor_cell_system_step(system, batch);
}

static void free_systems(void *state)
{
    for (mor_cell_system *system = ((equations *)state)->systems.first; system;
         system = system->next)
        mor_cell_system_free(system);
}

static const mor_hooks hooks = {.name = "equations",
                                .on = {[MOR_ON_CELLS_LOADED] = bind, [MOR_ON_ADVICE] = advise},
                                .on_store = {[MOR_ON_COMMITTED] = mor_resident_systems_report},
                                .free = free_systems};

static equations *equations_of(mor_sim *sim)
{
    equations *own = mor_feature_find(&sim->world, &hooks);
    if (own || !(own = mor_feature_new(&sim->world, &hooks, sizeof *own)))
        return own;
    mor_key_real(
        sim, &own->relative, "equations.tolerance", 1e-6, MOR_KEY_POSITIVE | MOR_KEY_UNIT, "",
        "the error allowed in an inner step of the cells' equations, as a share of each variable");
    mor_key_real(sim, &own->absolute, "equations.absolute_tolerance", 1e-12, MOR_KEY_POSITIVE, "",
                 "the error that is allowed in a variable near 0");
    mor_behaviour_add(sim->cells, behave, own);
    mor_resident_systems_open(&own->systems, sim, "the cells' equations",
                              "the equations of a cell cannot be solved there");
    return own;
}

/* A type's SBML model and its ODEs share one system. */
static mor_cell_system *system_of(mor_sim *sim, int32_t type)
{
    equations *own = equations_of(sim);
    for (mor_cell_system *system = own ? own->systems.first : NULL; system; system = system->next)
        if (system->type == type)
            return system;
    mor_cell_system *system = own ? mor_sim_alloc(sim, sizeof *system) : NULL;
    if (!system)
        return NULL;
    *system = (mor_cell_system){sim, type, .next = own->systems.first};
    own->systems.first = system;
    return mor_tree_open(&system->tree, &sim->world.error) == MOR_OK ? system : NULL;
}

static void add_variable(mor_cell_system *system, const char *key, const char *name)
{
    mor_sim *sim = system->sim;
    const mor_expr input = mor_tree_input(&system->tree, name);
    const mor_cell_variable variable = {
        input,
        mor_formula_key(sim, &system->tree, key, "the rate of change of that column, per min",
                        MOR_TOUCHING_FUNCTIONS),
        key, input};
    mor_input_name *named =
        variable.input ? mor_node_at(&system->tree, variable.input).named : NULL;
    if (named && !named->source)
        *named = (mor_input_name){named->name, key, 1, variable.input};
    mor_cell_system_claim(system, key, name, 0);
    mor_list_append(&system->variables, &variable, 1, sizeof variable, &sim->world.error);
}

/* The variables are in the order of their names, so that no order of the keys changes a result. */
static void read_odes(mor_sim *sim, int32_t type)
{
    const char *start = mor_key_name(sim, "type.%s.ode.", mor_type_name(sim->cells, type));
    const char *key = start ? mor_settings_next_undeclared(&sim->settings, start, "") : NULL;
    mor_cell_system *system = key ? system_of(sim, type) : NULL;
    if (!system)
        return;
    for (; key && mor_error_status(&sim->world.error) == MOR_OK;
         key = mor_settings_next_undeclared(&sim->settings, start, key))
        add_variable(system, key, key + strlen(start));
    mor_cell_system_ask_for_contacts(system);
}

static void read_sbml(mor_sim *sim, int32_t type)
{
    const char *key = mor_key_name(sim, "type.%s.sbml", mor_type_name(sim->cells, type));
    if (!key || !mor_settings_find(&sim->settings, key))
        return;
    const char *path = mor_declare_path_key(sim, key, "an SBML model, which each cell runs");
    mor_cell_system *system = path ? system_of(sim, type) : NULL;
    if (system)
        mor_type_sbml_add(system, key, path, equations_of(sim)->absolute);
}

mor_status mor_equations_add(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    if (!mor_phenotypes_of(sim))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call mor_phenotypes_add before %s",
                        __func__);
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++)
        read_sbml(sim, type);
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++)
        read_odes(sim, type);
    mor_type_sbml_join_all(sim);
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++)
        mor_cell_network_declare(sim, type);
    return mor_error_status(&sim->world.error);
}
