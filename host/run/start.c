#include "host/run/start.h"

#include "core/step/batch.h"
#include "core/step/prepare.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/text.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/io/input/cells/agents_read.h"
#include "host/io/input/fields_read.h"
#include "host/run/step.h"
#include "host/sim/advice/watch.h"
#include "host/sim/backends.h"
#include "host/sim/cluster/border_forces.h"
#include "host/sim/experiment/census.h"
#include "host/sim/experiment/experiment.h"
#include "host/sim/file_hooks.h"
#include "host/sim/formulas/force.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/identity.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/steering/placement.h"
#include "host/sim/steering/plan_file.h"
#include "host/sim/steering/schedule.h"
#include "host/view/picture/legend.h"

#include <string.h>

mor_status mor_sim_begin_defining(mor_sim *sim)
{
    mor_world *world = &sim->world;
    world->stage = MOR_DEFINING;
    MOR_TRY(mor_sim_list_step(sim));
    mor_declare_run_keys(sim);
    mor_topology topology;
    mor_topology_detect(&topology);
    MOR_TRY(mor_error_status(&world->error));
    if (sim->steering.path && !sim->resumption)
        MOR_TRY(mor_plan_file_read(sim));
    MOR_TRY(mor_team_init(&world->team, (int)sim->threads, &topology, &world->error));
    sim->cells = mor_population_create(world, "cells");
    if (!sim->cells)
        return mor_error_status(&world->error);
    sim->cells->on_type = mor_declare_type_keys;
    return MOR_OK;
}

mor_status mor_sim_define(mor_sim *sim)
{
    mor_world *world = &sim->world;
    if (!sim->cells)
        MOR_TRY(mor_sim_begin_defining(sim));
    if (sim->model.define)
        sim->model.define(sim, sim->state);
    mor_declare_engine_keys(sim);
    mor_force_formula_declare(sim);
    mor_experiment_declare(sim);
    mor_placement_declare(sim);
    mor_parameters_declare_rest(sim);
    mor_watch_open(sim);
    MOR_TRY(mor_error_status(&world->error));
    MOR_TRY(mor_settings_check(&sim->settings));
    MOR_TRY(mor_identity_compare_ranks(sim));
    MOR_TRY(mor_resolve_engine_keys(sim));
    MOR_TRY(mor_resolve_field_keys(sim));
    MOR_TRY(mor_hooks_run(world, MOR_ON_KEYS_KNOWN));
    if (sim->resumption)
        MOR_TRY(mor_resumption_check_keys(sim));
    world->stage = MOR_BETWEEN_STEPS;
    return MOR_OK;
}

static mor_status scatter_types(mor_sim *sim)
{
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
        const mor_type_data *data = mor_type_at(sim->cells, type);
        if (data->count == 0)
            continue;
        const char *name = mor_key_name(sim, "type.%s.count", data->name);
        const mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
        /* A table takes the place of the cells that the model would place by default. */
        if (sim->agents_path && key && strcmp(key->value, key->fallback) == 0)
            continue;
        if (!sim->world.space.bounded)
            mor_key_reject(sim, name, "placing cells at random needs space.min and space.max");
        MOR_TRY(mor_cells_place(sim, type, (size_t)data->count));
    }
    return MOR_OK;
}

static bool user_set_keys_of(mor_sim *sim, const char *type)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    const size_t length = strlen(type);
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const char *name = keys[i]->name;
        if (strncmp(name, "type.", 5) == 0 && strncmp(name + 5, type, length) == 0 &&
            name[5 + length] == '.' && strcmp(name + 5 + length, ".count") != 0 &&
            strcmp(keys[i]->value, keys[i]->fallback) != 0)
            return true;
    }
    return false;
}

/* Keys for a type that has no cells do nothing, and the likely cause is a misspelt name. */
static void notice_empty_types(mor_sim *sim, size_t defined_types)
{
    mor_population *cells = sim->cells;
    for (int32_t type = 0; (size_t)type < defined_types; type++) {
        const char *name = mor_type_name(cells, type);
        if (!mor_type_at(cells, type)->starts_empty || !user_set_keys_of(sim, name))
            continue;
        mor_hint hint = {.typed = name};
        for (int32_t other = (int32_t)defined_types; (size_t)other < cells->types.count; other++)
            mor_hint_offer(&hint, mor_type_name(cells, other));
        mor_notice(sim, "keys are set for type '%s', but no cell starts with that type%s", name,
                   hint.text);
    }
}

static mor_status load_cells(mor_sim *sim)
{
    if (sim->resumption)
        return mor_checkpoint_read_layout(sim);
    if (!sim->agents_path || sim->has_read_agents)
        return MOR_OK;
    MOR_FOR_FILE_HOOKS (feature, &sim->world, read_agents)
        if (mor_has_suffix(sim->agents_path, feature.hooks->files->suffixes))
            return feature.hooks->files->read_agents(feature.state, sim->agents_path);
    return mor_agents_read(sim, sim->agents_path);
}

static mor_status populate(mor_sim *sim)
{
    MOR_TRY(mor_start_fields(sim));
    MOR_TRY(scatter_types(sim));
    MOR_TRY(mor_pass_prepare(&sim->world));
    if (sim->model.prepare)
        sim->model.prepare(sim, sim->state);
    MOR_TRY(mor_error_status(&sim->world.error));
    if (!sim->agents_path && sim->model.populate)
        sim->model.populate(sim, sim->state);
    return mor_error_status(&sim->world.error);
}

/* The cells' table and rules come before the backend, since they may bring a force law. */
static mor_status start(mor_sim *sim)
{
    MOR_TRY(mor_sim_define(sim));
    sim->cells->on_type = NULL;
    mor_cluster *cluster = sim->world.cluster;
    if (cluster)
        cluster->has_fields = mor_field_count(sim) > 0;
    const size_t defined_types = sim->cells->types.count;
    MOR_TRY(load_cells(sim));
    MOR_TRY(mor_hooks_run(&sim->world, MOR_ON_CELLS_LOADED));
    MOR_TRY(mor_backends_open(sim));
    if (cluster)
        MOR_TRY(mor_border_open(sim->cells, &sim->mechanics, (mor_cpu_kernel)sim->cpu_kernel,
                                &sim->border));
    MOR_TRY(mor_diffusion_open(&sim->diffusion, mor_sim_device(sim), !sim->backends.is_automatic,
                               (mor_cpu_kernel)sim->cpu_kernel));
    MOR_TRY(mor_hooks_run(&sim->world, MOR_ON_OPEN));
    MOR_TRY(sim->resumption ? mor_checkpoint_read_values(sim) : populate(sim));
    if (cluster) {
        cluster->running = true;
        cluster->placed = UINT64_MAX;
    }
    MOR_TRY(mor_sim_sort(sim));
    MOR_TRY(mor_pass_prepare(&sim->world));
    MOR_TRY(mor_types_survey(sim, defined_types, false));
    MOR_TRY(mor_hooks_run(&sim->world, MOR_ON_STARTED));
    if (sim->resumption)
        MOR_TRY(mor_history_restore_session_series(&sim->resumption->history, sim));
    const char *option = mor_view_fault(sim, &sim->view);
    if (option)
        mor_key_reject(sim, mor_key_name(sim, "view.%s", option), "there is no such %s",
                       strcmp(option, "field") == 0  ? "field, or LATTICE.COLUMN"
                       : strcmp(option, "hide") == 0 ? "type"
                                                     : "column of numbers");
    mor_palette_check(sim, &sim->view);
    MOR_TRY(mor_error_status(&sim->world.error));
    if (!sim->why_only_watched)
        MOR_TRY(mor_sim_in_substeps(sim, mor_watch_state));
    mor_backends_choose(sim);
    if (sim->resumption)
        return mor_resumption_log_keys(sim);
    MOR_TRY(mor_schedule_check_all(sim));
    MOR_TRY(mor_plan_file_check(sim));
    notice_empty_types(sim, defined_types);
    return mor_error_status(&sim->world.error);
}

mor_status mor_sim_ensure_started(mor_sim *sim)
{
    if (sim->started)
        return MOR_OK;
    sim->started = true;
    MOR_TIMED(&sim->profile, MOR_PHASE_START, start(sim));
    return MOR_OK;
}
