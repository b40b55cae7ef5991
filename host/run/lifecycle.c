/* These are the public calls that make, start, advance and destroy a simulation. */
#include "core/domains/ghosts.h"
#include "core/step/prepare.h"
#include "core/world/hooks.h"
#include "host/formats/text/terminal.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/run/residence.h"
#include "host/run/run.h"
#include "host/run/start.h"
#include "host/run/step.h"
#include "host/sim/backends.h"
#include "host/sim/cluster/border_forces.h"
#include "host/sim/steering/steering.h"
#include <stdlib.h>

static void print_notice(const char *text, void *context)
{
    mor_print_line(stderr, "note: %s", text);
}

mor_sim *mor_sim_create(const mor_model *model)
{
    mor_sim *sim = calloc(1, sizeof *sim);
    if (!sim)
        return NULL;
    sim->model = model ? *model : (mor_model){0};
    sim->model.name = sim->model.name ? sim->model.name : "model";
    sim->notices.handler = print_notice;
    sim->diffusion.world = &sim->world;
    sim->state = mor_sim_alloc(sim, sim->model.state_size);
    mor_settings_init(&sim->settings, &sim->world.arena, &sim->world.error);
    if (sim->state)
        return sim;
    mor_sim_destroy(sim);
    return NULL;
}

void mor_sim_destroy(mor_sim *sim)
{
    if (!sim)
        return;
    mor_world *world = &sim->world;
    mor_session_close(sim);
    mor_resumption_free(sim->resumption);
    mor_residence_free(sim);
    mor_features_free(world);
    mor_diffusion_free(&sim->diffusion);
    mor_backends_free(&sim->backends);
    mor_mechanics_free(&sim->mechanics);
    mor_border_free(sim->border);
    mor_ghosts_free(world);
    mor_cluster_free(world);
    for (size_t i = 0; i < world->populations.count; i++)
        mor_population_free(mor_world_population(world, i));
    mor_workers_free(world);
    mor_buffer_free(&world->populations.items);
    mor_buffer_free(&world->digit_places);
    mor_buffer_free(&world->bin_counts);
    mor_buffer_free(&sim->step_list.items);
    mor_buffer_free(&sim->operations.items);
    mor_buffer_free(&sim->series.items);
    mor_buffer_free(&sim->kept.items);
    mor_buffer_free(&sim->profile.events.items);
    mor_buffer_free(&sim->notices.kept.text);
    mor_buffer_free(&sim->inputs.text);
    mor_steering_free(&sim->steering);
    mor_settings_free(&sim->settings);
    mor_team_free(&world->team);
    mor_arena_free(&world->arena);
    free(sim);
}

mor_status mor_sim_advance(mor_sim *sim, uint64_t steps)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    mor_status status = mor_sim_ensure_started(sim);
    for (uint64_t i = 0; i < steps && status == MOR_OK; i++)
        status = mor_sim_take_step(sim);
    return mor_sim_leave(sim, status);
}

mor_status mor_sim_act(mor_sim *sim, const char *action)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    mor_error refusal = {0};
    mor_status status = mor_sim_ensure_started(sim);
    status = mor_sim_leave(
        sim, status == MOR_OK ? mor_steer(sim, action ? action : "", "", &refusal) : status);
    if (mor_error_status(&refusal) != MOR_OK)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s", refusal.message);
    return status;
}

mor_status mor_sim_start(mor_sim *sim)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    return mor_sim_leave(sim, mor_sim_ensure_started(sim));
}
