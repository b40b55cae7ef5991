#include "host/run/residence.h"

#include "core/agents/statistics.h"
#include "core/agents/zorder.h"
#include "core/step/behaviours.h"
#include "core/step/commit.h"
#include "core/step/launcher.h"
#include "core/step/prepare.h"
#include "device/store/commit.h"
#include "device/store/reductions.h"
#include "diffusion/device/exchange.h"
#include "diffusion/placement.h"
#include "host/run/beside.h"
#include "host/run/forces.h"
#include "host/sim/notices.h"
#include "host/sim/step_list.h"

/* A run that could not have expected resident cells gets a notice only if it has this many, since
 * fewer cross the bus in about the time of a step's launches. */
enum { LEAST_EXPLAINED_CELLS = 50000 };

/* Every attempt at the behaviours makes some room larger, so this many mean a fault. */
enum { MOST_ATTEMPTS = 32 };

static const char *why_feature_on_host(mor_feature feature, char text[MOR_REASON_SIZE])
{
    const mor_hooks *hooks = feature.hooks;
    if (hooks->why_on_host)
        return hooks->why_on_host(feature.state);
    for (int event = MOR_ON_BEFORE_BEHAVIOURS; event <= MOR_ON_SYNCHRONISE; event++)
        if (hooks->on[event] && !hooks->on_store[event]) {
            snprintf(text, MOR_REASON_SIZE,
                     "the model uses a feature that only the host can run (%s)",
                     hooks->name ? hooks->name : "its own");
            return text;
        }
    return NULL;
}

static const char *why_model_on_host(mor_sim *sim, char text[MOR_REASON_SIZE])
{
    const mor_world *world = &sim->world;
    const char *reason = NULL;
    for (size_t i = 0; !reason && i < world->features.count; i++)
        reason = why_feature_on_host(mor_feature_at(world, i), text);
    if (!reason && world->populations.count > 1)
        reason = "the model has other agents beside the cells";
    const mor_step_entry *entries = sim->step_list.items.data;
    for (size_t i = 0; !reason && i < sim->step_list.count; i++)
        if (!entries[i].launch) {
            snprintf(text, MOR_REASON_SIZE, "only the host can run the part '%s' of the step",
                     entries[i].pass.name);
            reason = text;
        }
    if (!reason)
        reason = mor_forces_why_on_host(sim);
    return reason ? reason : mor_behaviours_why_on_host(sim->cells, text);
}

/* What the model lacks comes before run.maths, so that the key is not set in vain. */
static const char *why_on_host(mor_sim *sim, char text[MOR_REASON_SIZE])
{
    if (sim->residence.refusal)
        return sim->residence.refusal;
    if (sim->world.cluster)
        return "the run has several ranks; if one GPU holds them all, run without mpirun";
    if (!sim->backend->device->info.doubles)
        return "the device has no double precision";
    const char *reason = why_model_on_host(sim, text);
    if (reason)
        return reason;
    if (sim->world.maths == MOR_PORTABLE_MATHS)
        return mor_launchers_why_on_host(sim->cells);
    return "a device cannot round as the system's functions do; set run.maths = portable, which "
           "changes the last digits of the results";
}

static void explain(mor_sim *sim, const char *reason)
{
    snprintf(sim->residence.reason, sizeof sim->residence.reason, "%s", reason);
    const bool is_expected = sim->world.maths == MOR_PORTABLE_MATHS && !sim->world.cluster;
    if (sim->residence.has_explained ||
        (!is_expected && mor_population_count(sim->cells) < LEAST_EXPLAINED_CELLS))
        return;
    sim->residence.has_explained = true;
    mor_notice(sim, "the cells stay on the host%s, as %s",
               sim->mechanics.enabled ? ", and cross to the device in every step" : "", reason);
}

static mor_status leave(mor_sim *sim)
{
    const bool was_resident = sim->cells->store != NULL;
    mor_behaviours_take_back(sim);
    mor_store_close(sim->residence.store, true);
    mor_field_exchange_release(&sim->diffusion);
    mor_batches_measure(sim->cells);
    MOR_TRY(mor_error_status(&sim->world.error));
    return was_resident ? mor_resident_hooks_run(&sim->world, MOR_ON_STORE_CLOSED) : MOR_OK;
}

/* Keeps the failure on record as the reason why the cells stay on the host from now on. */
static mor_status give_up(mor_sim *sim, mor_device *device, const char *what)
{
    mor_error cause = {0};
    MOR_TRY(mor_device_forget_failure(device, &cause));
    char text[2 * MOR_REASON_SIZE];
    snprintf(text, sizeof text, "%s (%.200s)", what, cause.message);
    sim->residence.refusal = mor_arena_copy(&sim->world.arena, text, &sim->world.error);
    sim->residence.has_explained = false;
    MOR_TRY(mor_error_status(&sim->world.error));
    explain(sim, sim->residence.refusal);
    return MOR_OK;
}

const char *mor_residence_load(mor_sim *sim, int program)
{
    mor_device *device = sim->backend->device;
    if (mor_error_status(&sim->world.error) == MOR_OK && mor_device_load(device, program) != MOR_OK)
        give_up(sim, device, "the device cannot compile the model's kernels");
    return sim->residence.refusal;
}

bool mor_residence_fall_back(mor_sim *sim, mor_status status)
{
    mor_device *device = sim->residence.store->device;
    if (status == MOR_OK && sim->residence.objection) {
        sim->residence.refusal = sim->residence.objection;
        sim->residence.objection = NULL;
        sim->residence.has_explained = false;
        explain(sim, sim->residence.refusal);
        return leave(sim) == MOR_OK;
    }
    /* The forces may have turned to the CPU by themselves. */
    if (status == MOR_OK)
        return !sim->backend->device && leave(sim) == MOR_OK;
    return device->was_refused &&
           give_up(sim, device, "the device has no room to keep the cells") == MOR_OK &&
           leave(sim) == MOR_OK;
}

static mor_status enter(mor_sim *sim)
{
    mor_residence *own = &sim->residence;
    mor_device *device = sim->backend->device;
    MOR_TRY(mor_error_status(&sim->world.error));
    if (mor_device_load(device, MOR_PROGRAM_store) != MOR_OK ||
        (mor_field_count(sim) > 0 && mor_device_load(device, MOR_PROGRAM_exchange) != MOR_OK))
        return give_up(sim, device,
                       "the device cannot compile the kernels that would keep the cells");
    if (!own->store)
        own->store = mor_sim_alloc(sim, sizeof *own->store);
    if (!own->store)
        return MOR_ERR_MEMORY;
    /* Whatever fails from here on closes the store, which needs these two. */
    own->store->device = device;
    own->store->cells = sim->cells;
    MOR_TRY(mor_fields_follow_cells(&sim->diffusion, device));
    MOR_TRY(mor_store_open(own->store));
    return mor_store_reductions_open(own->store);
}

static mor_status begin_exchange(mor_sim *sim)
{
    return mor_field_exchange_begin(&sim->diffusion, sim->cells->store->device, sim->cells->count,
                                    sim->cells->behaviours.count > 0);
}

mor_status mor_residence_choose(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    const bool is_wanted = sim->backend->device && sim->residence.is_allowed;
    char text[MOR_REASON_SIZE];
    const char *reason = is_wanted ? why_on_host(sim, text) : NULL;
    if (reason)
        explain(sim, reason);
    if (!is_wanted || reason)
        return cells->store ? leave(sim) : MOR_OK;
    MOR_TRY(mor_pass_synchronise(&sim->world));
    mor_status status = cells->store ? mor_store_send(cells->store) : enter(sim);
    if (status == MOR_OK && cells->store)
        status = begin_exchange(sim);
    if (status != MOR_OK && sim->residence.store && mor_residence_fall_back(sim, status))
        return MOR_OK;
    return status;
}

mor_status mor_resident_hooks_run(mor_world *world, mor_event event)
{
    MOR_FOR_HOOKS (feature, world, on_store[event])
        MOR_TRY(feature.hooks->on_store[event](feature.state));
    return MOR_OK;
}

/* Ends a piece of work on the store. A hook may have edited cells on the host. */
static mor_status send_or_fall_back(mor_sim *sim, mor_status status)
{
    if (status == MOR_OK)
        status = mor_pass_synchronise(&sim->world);
    if (status == MOR_OK)
        status = mor_store_send(sim->cells->store);
    return mor_residence_fall_back(sim, status) ? MOR_OK : status;
}

mor_status mor_resident_prepare(mor_sim *sim, mor_event event)
{
    MOR_TRY(send_or_fall_back(sim, MOR_OK));
    for (size_t i = 0; i < sim->world.features.count; i++) {
        const mor_feature feature = mor_feature_at(&sim->world, i);
        bool is_done = false;
        if (sim->cells->store && feature.hooks->on_store[event]) {
            const mor_status status = feature.hooks->on_store[event](feature.state);
            is_done = status == MOR_OK;
            MOR_TRY(send_or_fall_back(sim, status));
        }
        if (!sim->cells->store && !is_done && feature.hooks->on[event])
            MOR_TRY(feature.hooks->on[event](feature.state));
    }
    return mor_error_status(&sim->world.error);
}

/* Says whether the engine's own passes can change no cell and step no field in this step, as when a
 * feature's passes do all the work. They then need no wait. */
static bool has_nothing_to_launch(const mor_sim *sim)
{
    bool has_work = sim->mechanics.enabled || mor_moves_due(&sim->mechanics);
    for (size_t i = 0; i < sim->cells->behaviours.count; i++)
        has_work |= mor_behaviour_is_due(sim->cells, i);
    for (size_t i = 0; i < mor_field_count(sim); i++)
        has_work |= !mor_field_get(sim, i)->own_method;
    return !has_work;
}

mor_status mor_resident_attempt(mor_sim *sim, int attempt)
{
    if (attempt == MOST_ATTEMPTS)
        return MOR_FAIL(&sim->world.error, MOR_ERR_DEVICE,
                        "the cells keep running out of room on the device; set run.resident = "
                        "false");
    MOR_TRY(mor_store_begin(sim->cells->store, attempt));
    return mor_resident_hooks_run(&sim->world, MOR_ON_PASS);
}

mor_status mor_resident_behave(mor_sim *sim)
{
    mor_store *store = sim->cells->store;
    if (has_nothing_to_launch(sim)) {
        mor_store_pass_over(store);
        return mor_resident_hooks_run(&sim->world, MOR_ON_PASS);
    }
    bool again = true;
    for (int attempt = 0; again; attempt++) {
        MOR_TRY(mor_resident_attempt(sim, attempt));
        MOR_TRY(begin_exchange(sim));
        MOR_TRY(mor_behaviours_take_turns(sim));
        if (sim->residence.objection)
            return MOR_OK;
        if (attempt == 0)
            MOR_TRY(mor_diffusion_launch(&sim->diffusion));
        mor_field_exchange_download(&sim->diffusion);
        MOR_TRY(mor_store_count_requests(store, &again));
        MOR_TRY(mor_field_exchange_check(&sim->diffusion, &again));
    }
    return mor_behaviours_settle(sim);
}

mor_status mor_resident_commit(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_store *store = sim->cells->store;
    MOR_TRY(mor_resident_hooks_run(world, MOR_ON_REQUESTS));
    const double substeps = sim->cells->pending.pushed ? sim->mechanics.rules.substeps : 1;
    const bool is_due = !has_nothing_to_launch(sim);
    if (is_due)
        mor_store_apply(store, true);
    MOR_TRY(mor_resident_hooks_run(world, MOR_ON_VALUES));
    MOR_TRY(mor_diffusion_begin_commit(&sim->diffusion));
    if (is_due) {
        MOR_TRY(mor_store_turn_over(store));
        MOR_TRY(mor_store_measure(store, substeps));
        MOR_TRY(mor_forces_check(sim));
    }
    return mor_resident_hooks_run(world, MOR_ON_COMMITTED);
}

mor_status mor_resident_begin_commit(mor_sim *sim, const mor_column_set *written)
{
    mor_store *store = sim->cells->store;
    MOR_TRY(mor_resident_hooks_run(&sim->world, MOR_ON_REQUESTS));
    mor_store_apply_to(store, written);
    MOR_TRY(mor_resident_hooks_run(&sim->world, MOR_ON_VALUES));
    const bool has_turnover =
        mor_store_word(store, MOR_REPORT_BIRTHS) || mor_store_word(store, MOR_REPORT_DEATHS);
    return has_turnover ? mor_store_turn_over(store) : MOR_OK;
}

mor_status mor_resident_end_commit(mor_sim *sim)
{
    MOR_TRY(mor_store_measure(sim->cells->store, 1));
    return mor_resident_hooks_run(&sim->world, MOR_ON_COMMITTED);
}

mor_status mor_resident_sort(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    MOR_TRY(mor_population_synchronise(cells));
    if (mor_zorder_is_due(cells, sim->sort_interval, sim->mechanics.enabled)) {
        const mor_status status = mor_store_send(cells->store);
        if (status != MOR_OK)
            return mor_residence_fall_back(sim, status) ? MOR_OK : status;
        mor_store_sort(cells->store);
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    return mor_world_synchronise(&sim->world);
}

void mor_residence_free(mor_sim *sim)
{
    mor_buffer_free(&sim->residence.marks.items);
    if (sim->residence.store)
        mor_store_close(sim->residence.store, false);
}
