#include "host/run/forces.h"

#include "core/cluster/cluster.h"
#include "device/backend/backend.h"
#include "device/backend/forces.h"
#include "device/backend/survey.h"
#include "host/run/crawling.h"
#include "host/sim/advice/substeps.h"
#include "host/sim/backends.h"
#include "host/sim/cluster/border_forces.h"

/* With a longer mechanics.max_step, in um, the substeps could call for more than one grid holds. */
#define LONGEST_RESIDENT_MOVE 1e6

const char *mor_forces_why_on_host(mor_sim *sim)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    /* Without forces a walk takes substeps only to go round the corners of a mask. */
    const bool crawls = mechanics->crawlers.state && mechanics->crawls_in_substeps;
    if (!mechanics->enabled && !(crawls && sim->world.space.wall.shape == MOR_SHAPE_MASK))
        return NULL;
    if (mechanics->enabled && mechanics->own.law)
        return "the model has a force law of its own";
    if (mechanics->enabled && sim->substeps < 0 && !mor_survey_has_text(mechanics))
        return "only the host can find mechanics.substeps = auto for this law when cells differ in "
               "adhesion; set mechanics.law = quadratic, or a number of substeps";
    if (mechanics->enabled && mechanics->rules.max_step > LONGEST_RESIDENT_MOVE)
        return "mechanics.max_step sets no bound on a cell's move; lower it";
    /* Other maths keep the cells on the host anyway, and so need no more kernels. */
    if (sim->world.maths == MOR_PORTABLE_MATHS && !mor_has_able_device(sim))
        return "the device cannot compile the kernels that would move the cells";
    return NULL;
}

/* The count of the cells that may be outliers comes down with the step's first wait. */
static mor_status prepare_on_store(mor_sim *sim)
{
    const mor_force_plan *forces = &sim->mechanics.plan;
    if (!mor_moves_due(&sim->mechanics) || sim->cells->count == 0)
        return MOR_OK;
    MOR_TRY(mor_device_forces_reserve(mor_device_backend_forces(sim->backend), forces));
    double least = 0;
    const uint32_t limits = forces->idle ? 0 : mor_outlier_limits(forces, &least);
    if (limits == 0)
        return MOR_OK;
    return mor_device_count_begin(mor_device_backend_survey(sim->backend), &sim->mechanics,
                                  sim->cells, MOR_COUNT_LARGER, least, limits);
}

static mor_status launch_on_store(mor_sim *sim)
{
    mor_force_plan *forces = &sim->mechanics.plan;
    if (sim->mechanics.awaits_survey) {
        mor_substeps_conclude(sim);
        MOR_TRY(mor_mechanics_plan(&sim->mechanics, sim->cells));
    }
    if (!mor_moves_due(&sim->mechanics) || sim->cells->count == 0)
        return MOR_OK;
    if (!forces->idle)
        mor_outliers_choose(forces, mor_device_counts(mor_device_backend_survey(sim->backend)));
    sim->cells->pending.pushed = true;
    return mor_device_forces_launch(mor_device_backend_forces(sim->backend));
}

mor_status mor_forces_check(mor_sim *sim)
{
    return mor_device_forces_check(mor_device_backend_forces(sim->backend));
}

/* Ranks wait for each other in every substep, so a search on one takes the time of all. They
 * therefore renew their kept pairs together. */
static mor_status agree_on_renewal(mor_sim *sim)
{
    mor_force_plan *forces = &sim->mechanics.plan;
    forces->renews_pairs = false;
    if (!forces->keep_pairs)
        return MOR_OK;
    if (!forces->idle && sim->backend->review_pairs)
        MOR_TRY(sim->backend->review_pairs(sim->backend, forces, &forces->renews_pairs));
    return mor_allreduce_any(&sim->world, &forces->renews_pairs, "the kept pairs");
}

mor_status mor_forces_prepare(mor_sim *sim)
{
    const mor_force_plan *forces = &sim->mechanics.plan;
    if (sim->cells->store)
        return prepare_on_store(sim);
    if (sim->border && mor_forces_due(forces)) {
        MOR_TRY(agree_on_renewal(sim));
        MOR_TRY(mor_border_send(sim->border));
    }
    if (forces->idle || !sim->backend->prepare)
        return MOR_OK;
    const mor_status status = sim->backend->prepare(sim->backend, forces);
    /* The CPU needs no preparing. */
    return status == MOR_OK || mor_backends_fall_back(sim) ? MOR_OK : status;
}

void mor_feed_device(void *context)
{
    mor_feeding *job = context;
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

typedef struct force_job {
    mor_sim *sim;
    bool is_later_substep; /* The step has prepared and fed only the first substep. */
    double seconds;        /* The backend took this long, without waits for other ranks. */
} force_job;

/* A lone device takes all substeps by itself, unless the host must act between them. */
static bool device_takes_substeps(const mor_sim *sim)
{
    return sim->backend->device && !sim->border && !sim->mechanics.plan.idle &&
           sim->mechanics.plan.device_substeps > 1;
}

/* A device that is refused memory here has added no move yet, so the CPU can take the substep. */
static mor_status finish_substep(mor_sim *sim)
{
    const mor_status status = sim->backend->finish(sim->backend, &sim->mechanics.plan);
    if (status == MOR_OK || device_takes_substeps(sim) || !mor_backends_fall_back(sim))
        return status;
    return sim->backend->finish(sim->backend, &sim->mechanics.plan);
}

/* Adds the moves of one substep to the cells' pending ones, or those of all substeps if the device
 * takes them by itself. */
static mor_status add_forces(void *context)
{
    force_job *job = context;
    mor_sim *sim = job->sim;
    const mor_force_plan *forces = &sim->mechanics.plan;
    if (!mor_forces_due(forces))
        return MOR_OK;
    if (job->is_later_substep)
        MOR_TRY(mor_forces_prepare(sim));
    const double start = mor_seconds();
    if (job->is_later_substep && !forces->idle && sim->backend->feed)
        MOR_TRY(sim->backend->feed(sim->backend, forces));
    sim->cells->pending.pushed = true;
    if (sim->border)
        mor_border_keep_moves(sim->border);
    if (!forces->idle)
        MOR_TRY(finish_substep(sim));
    job->seconds += mor_seconds() - start;
    return sim->border ? mor_border_finish(sim->border) : MOR_OK;
}

static mor_status add_moves(void *context)
{
    force_job *job = context;
    const mor_status status = add_forces(job);
    job->is_later_substep = true;
    if (status == MOR_OK && job->sim->mechanics.added_travel > 0)
        mor_add_crawling_and_walls(job->sim);
    return status;
}

static mor_status finish_forces(mor_sim *sim, force_job *job)
{
    if (!mor_moves_due(&sim->mechanics))
        return MOR_OK;
    if (device_takes_substeps(sim)) {
        /* The host never sees where the cells were between the substeps, so it cannot tell which
         * sleep. */
        mor_sleeping_listen(&sim->mechanics.sleeping, sim->cells, false);
        const mor_status status = add_moves(job);
        if (status == MOR_OK || !mor_backends_fall_back(sim))
            return status;
    }
    MOR_TRY(mor_mechanics_substeps(&sim->mechanics, add_moves, job));
    MOR_TRY(add_moves(job));
    if (sim->border)
        mor_border_weigh(sim->border, sim->backend->work);
    return MOR_OK;
}

mor_status mor_forces_finish(mor_sim *sim, double *seconds)
{
    force_job job = {.sim = sim};
    const mor_status status = sim->cells->store ? launch_on_store(sim) : finish_forces(sim, &job);
    *seconds = job.seconds;
    sim->substeps_taken += (uint64_t)sim->mechanics.rules.substeps;
    return status;
}
