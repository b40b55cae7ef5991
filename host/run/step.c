#include "host/run/step.h"

#include "core/agents/zorder.h"
#include "core/base/numbers.h"
#include "core/domains/domains.h"
#include "core/domains/migration.h"
#include "core/mechanics/mechanics.h"
#include "core/step/batch.h"
#include "core/step/commit.h"
#include "core/step/pass.h"
#include "device/queue.h"
#include "host/sim/advice/watch.h"
#include "host/sim/backends.h"
#include "host/sim/cluster/border_forces.h"
#include "host/sim/steering/schedule.h"

static mor_status run_operations(mor_sim *sim, mor_when when, uint64_t step)
{
    const mor_operation_data *operations = sim->operations.items.data;
    for (size_t i = 0; i < sim->operations.count && mor_error_status(&sim->world.error) == MOR_OK;
         i++)
        if (operations[i].when == when && step % operations[i].every == 0)
            operations[i].run(sim, operations[i].context);
    return mor_error_status(&sim->world.error);
}

static mor_status prepare_forces(mor_sim *sim)
{
    const mor_force_plan *forces = &sim->mechanics.plan;
    if (sim->border && mor_forces_due(forces))
        MOR_TRY(mor_border_send(sim->border));
    return !forces->idle && sim->backend->prepare ? sim->backend->prepare(sim->backend, forces)
                                                  : MOR_OK;
}

static mor_status plan(mor_sim *sim)
{

    MOR_TRY(mor_mechanics_plan(&sim->mechanics, sim->cells));
    MOR_TRY(mor_diffusion_prepare(&sim->diffusion));
    return prepare_forces(sim);
}

typedef struct feeding {
    mor_sim *sim;
    mor_interval took;
} feeding;

static void feed_device(void *context)
{
    feeding *job = context;
    mor_sim *sim = job->sim;
    job->took.begin = mor_phase_enter(MOR_PHASE_DEVICE);
    mor_device_lock(mor_sim_device(sim));
    if (!sim->mechanics.plan.idle && sim->backend->feed)
        sim->backend->feed(sim->backend, &sim->mechanics.plan);
    mor_diffusion_feed(&sim->diffusion);
    mor_device_wait(mor_sim_device(sim));
    mor_device_unlock(mor_sim_device(sim));
    job->took.end = mor_phase_leave();
}

/* One thread feeds the device while the others run behaviours; when it is done it joins them. */
static mor_status behave(mor_sim *sim)
{
    feeding fed = {.sim = sim};
    mor_job job = {mor_sim_device(sim) ? feed_device : NULL, &fed};
    if (job.run && !sim->overlap) {
        job.run(job.context);
        job.run = NULL;
    }
    mor_phase_enter(MOR_PHASE_BEHAVIOURS);
    const mor_interval behaved = mor_behaviours_run(&sim->world, job);
    mor_phase_leave();
    mor_profile_add(&sim->profile, MOR_PHASE_BEHAVIOURS, behaved);
    mor_profile_add(&sim->profile, MOR_PHASE_DEVICE, fed.took);
    sim->profile.hidden +=
        fmax(0, fmin(fed.took.end, behaved.end) - fmax(fed.took.begin, behaved.begin));
    return mor_error_status(&sim->world.error);
}

typedef struct pushing {
    mor_sim *sim;
    bool again;     /* in a later substep, which is not prepared yet */
    double seconds; /* that the backend took, which waits for no other rank */
} pushing;

static mor_status add_forces(void *context)
{
    pushing *job = context;
    mor_sim *sim = job->sim;
    const mor_force_plan *forces = &sim->mechanics.plan;
    if (!mor_forces_due(forces))
        return MOR_OK;
    if (job->again)
        MOR_TRY(prepare_forces(sim));
    const double start = mor_seconds();
    if (job->again && !forces->idle && sim->backend->feed)
        MOR_TRY(sim->backend->feed(sim->backend, forces));
    job->again = sim->cells->pending.pushed = true;
    if (sim->border)
        mor_border_keep_moves(sim->border);
    if (!forces->idle)
        MOR_TRY(sim->backend->finish(sim->backend, forces));
    job->seconds += mor_seconds() - start;
    return sim->border ? mor_border_finish(sim->border) : MOR_OK;
}

/* A lone device takes all substeps by itself, unless cells are fixed or walled in. The host never
 * sees where the cells were between them, so it cannot tell which sleep. */
static mor_status finish_forces(mor_sim *sim, pushing *job)
{
    if (!mor_forces_due(&sim->mechanics.plan))
        return MOR_OK;
    if (!sim->backend->device || sim->border || sim->mechanics.plan.device_substeps == 1)
        MOR_TRY(mor_mechanics_substeps(&sim->mechanics, add_forces, job));
    else if (sim->mechanics.plan.rules.substeps > 1)
        mor_sleeping_listen(&sim->mechanics.sleeping, sim->cells, false);
    MOR_TRY(add_forces(job));
    if (sim->border)
        mor_border_weigh(sim->border, sim->backend->work);
    return MOR_OK;
}

static mor_status commit(mor_sim *sim)
{
    MOR_TRY(mor_world_commit(&sim->world));
    return mor_diffusion_commit(&sim->diffusion);
}

mor_status mor_sim_sort(mor_sim *sim)
{
    mor_world *world = &sim->world;
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_population_synchronise(mor_world_population(world, i)));
    if (world->cluster)
        MOR_TRY(mor_cluster_place(world));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_zorder_maintain(mor_world_population(world, i), sim->sort_interval,
                                    sim->mechanics.enabled));
    if (world->cluster)
        world->cluster->placed = mor_world_stamp(world);
    return mor_world_synchronise(world);
}

static mor_status step(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_profile *profile = &sim->profile;
    if (world->step == MOR_MAX_STEPS)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "a run can take up to %u steps",
                        MOR_MAX_STEPS);
    MOR_TRY(mor_schedule_catch_up(sim));
    for (size_t i = 0; i < world->populations.count; i++) {
        mor_world_population(world, i)->births = 0;
        mor_world_population(world, i)->deaths = 0;
    }
    MOR_TIMED(profile, MOR_PHASE_OPERATIONS, run_operations(sim, MOR_BEFORE_STEP, world->step + 1));
    mor_backends_choose(sim);
    MOR_TRY(mor_hooks_run(world, MOR_ON_STEP));
    MOR_TIMED(profile, MOR_PHASE_PLAN, mor_watch_substeps(sim));
    MOR_TIMED(profile, MOR_PHASE_FORCES, mor_hooks_run(world, MOR_ON_BEFORE_BEHAVIOURS));
    MOR_TIMED(profile, MOR_PHASE_NEIGHBOURS, mor_pass_prepare(world));
    world->step++;
    world->applied = 0;
    sim->agent_steps += mor_sim_agent_count(sim);
    MOR_TIMED(profile, MOR_PHASE_PLAN, plan(sim));
    MOR_TIMED(profile, MOR_PHASE_NEIGHBOURS, mor_pass_begin(world, NULL));
    const double start = mor_seconds();
    MOR_TRY(behave(sim));
    const double behaving = mor_seconds() - start;
    pushing pushed = {.sim = sim};
    MOR_TIMED(profile, MOR_PHASE_FORCES, finish_forces(sim, &pushed));
    mor_domains_weigh_time(world, behaving + pushed.seconds);
    MOR_TIMED(profile, MOR_PHASE_FORCES, mor_hooks_run(world, MOR_ON_AFTER_BEHAVIOURS));
    MOR_TIMED(profile, MOR_PHASE_DIFFUSION, mor_diffusion_finish(&sim->diffusion));
    MOR_TIMED(profile, MOR_PHASE_COMMIT, commit(sim));
    MOR_TIMED(profile, MOR_PHASE_OPERATIONS, run_operations(sim, MOR_AFTER_STEP, world->step));
    MOR_TIMED(profile, MOR_PHASE_SORT, mor_sim_sort(sim));
    MOR_TIMED(profile, MOR_PHASE_PLAN, mor_watch_state(sim));
    return MOR_OK;
}

mor_status mor_sim_take_step(mor_sim *sim)
{
    MOR_TIMED(&sim->profile, MOR_PHASE_STEPS, step(sim));
    return MOR_OK;
}
