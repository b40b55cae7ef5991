#include "host/sim/sim.h"

#include "core/world/hooks.h"
#include "host/sim/settings/config.h"

#include <string.h>

const char *mor_version(void)
{
    return MOR_VERSION;
}

mor_status mor_sim_enter(mor_sim *sim, const char *call)
{
    if (!sim)
        return MOR_ERR_ARGUMENT;
    if (sim->busy)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "a model's callback cannot call %s",
                        call);
    if (sim->world.broken)
        return mor_error_status(&sim->world.error);
    mor_error_clear(&sim->world.error);
    sim->busy = true;
    return MOR_OK;
}

mor_status mor_sim_leave(mor_sim *sim, mor_status status)
{
    sim->busy = false;
    sim->world.broken |= status != MOR_OK;
    return status;
}

mor_status mor_sim_set(mor_sim *sim, const char *key, const char *value)
{
    /* An operation may change a live key, as the program around the simulation may. */
    const bool in_operation = sim && sim->busy && sim->world.stage == MOR_BETWEEN_STEPS;
    if (!in_operation)
        MOR_TRY(mor_sim_enter(sim, __func__));
    sim->busy = in_operation;
    if (!key || !value)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s needs a key and a value",
                        __func__);
    if (sim->world.stage != MOR_CREATED)
        return mor_settings_change(&sim->settings, key, value, false);
    return mor_settings_put(&sim->settings, key, value, (mor_origin){.rank = MOR_FROM_USER});
}

mor_status mor_sim_read_config(mor_sim *sim, const char *path)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    sim->busy = false;
    MOR_TRY(mor_world_expect(&sim->world, MOR_CREATED, __func__));
    return mor_config_read(&sim->settings, path ? path : "");
}

const char *mor_sim_error(const mor_sim *sim)
{
    return sim ? sim->world.error.message : "not enough memory for a simulation";
}

void mor_sim_fail(mor_sim *sim, mor_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    mor_vreport(&sim->world.error, status == MOR_OK ? MOR_ERR_ARGUMENT : status, format, arguments);
    va_end(arguments);
}

void *mor_sim_alloc(mor_sim *sim, size_t bytes)
{
    return mor_arena_alloc(&sim->world.arena, bytes, &sim->world.error);
}

void *mor_sim_state(const mor_sim *sim)
{
    return sim->state;
}

mor_status mor_sim_keep(mor_sim *sim, const char *name, double *values, size_t count)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    MOR_TRY(mor_world_check_name(world, "state", name));
    for (size_t i = 0; i < sim->kept.count; i++)
        if (strcmp(((const mor_kept *)sim->kept.items.data)[i].name, name) == 0)
            return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "state '%s' is there already", name);
    name = mor_arena_copy(&world->arena, name, &world->error);
    mor_kept *kept = name ? mor_list_push(&sim->kept, sizeof *kept, &world->error) : NULL;
    if (kept) {
        *kept = (mor_kept){.name = name, .count = values ? count : 0};
        kept->values = values;
    }
    return mor_error_status(&world->error);
}

uint64_t mor_sim_step(const mor_sim *sim)
{
    return sim->world.step;
}

double mor_sim_time(const mor_sim *sim)
{
    const mor_step_part *part = &sim->world.part;
    return (double)sim->world.step * mor_whole_step(&sim->world) +
           (part->is_counted ? -part->after : part->before);
}

int mor_sim_ranks(const mor_sim *sim)
{
    return mor_ranks(&sim->world);
}

uint64_t mor_sim_next_id(const mor_sim *sim)
{
    return sim->world.next_id;
}

int mor_sim_dimensions(const mor_sim *sim)
{
    return sim->world.space.dimensions;
}

bool mor_sim_bounds(const mor_sim *sim, mor_vec3 *min, mor_vec3 *max)
{
    const mor_box *box = &sim->world.space.box;
    *min = (mor_vec3){box->min[0], box->min[1], box->min[2]};
    *max = (mor_vec3){box->max[0], box->max[1], box->max[2]};
    return sim->world.space.bounded;
}

bool mor_sim_has_portable_maths(const mor_sim *sim)
{
    return sim->world.maths == MOR_PORTABLE_MATHS;
}

bool mor_sim_is_periodic(const mor_sim *sim)
{
    bool wraps = false;
    for (int axis = 0; axis < sim->world.space.dimensions; axis++)
        wraps |= sim->world.space.boundary[axis] == MOR_PERIODIC;
    return wraps;
}

mor_random mor_sim_random(const mor_sim *sim, uint64_t index)
{
    return mor_world_random(&sim->world, index, MOR_STREAM_SIM);
}

mor_population *mor_sim_cells(mor_sim *sim)
{
    return sim->cells;
}

mor_population *mor_population_add(mor_sim *sim, const char *name)
{
    if (mor_world_expect(&sim->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    if (name && (strcmp(name, "series") == 0 || strcmp(name, "agents") == 0)) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "population '%s': %s.csv is taken; choose another name",
                     name, name);
        return NULL;
    }
    return mor_population_create(&sim->world, name);
}

int32_t mor_type_body_steps(const mor_sim *sim, int32_t type, double *early)
{
    int32_t steps = sim->cells->body_steps;
    *early = 0;
    MOR_FOR_HOOKS (feature, &sim->world, body_steps)
        steps = feature.hooks->body_steps(feature.state, type, early);
    return steps;
}

size_t mor_sim_agent_count(const mor_sim *sim)
{
    size_t count = 0;
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const mor_population *population = mor_world_population(&sim->world, i);
        count += mor_population_is_spatial(population) ? mor_population_count(population) : 0;
    }
    return count;
}

mor_status mor_operation_add(mor_sim *sim, mor_when when, uint64_t every, mor_operation operation,
                             void *context)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    if (every == 0 || !operation)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s needs an operation, and `every` of 1 or more", __func__);
    mor_operation_data *added = mor_list_push(&sim->operations, sizeof *added, &sim->world.error);
    if (added)
        *added = (mor_operation_data){when, every, operation, .context = context};
    return mor_error_status(&sim->world.error);
}
