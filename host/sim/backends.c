#include "host/sim/backends.h"

#include "core/step/launcher.h"
#include "device/backend/backend.h"
#include "device/backend/known_answer.h"
#include "device/queue.h"
#include "diffusion/diffusion.h"
#include "diffusion/placement.h"
#include "host/sim/cluster/launch.h"
#include "host/sim/device_notices.h"
#include "host/sim/notices.h"
#include "host/sim/step_list.h"
#include "kernels_cpu/cpu.h"

#include <omp.h>
#include <stdlib.h>

enum { AUTO, CPU, OPENCL, CUDA };
static const char *const names[] = {"auto", "cpu", "opencl", "cuda"};

/* With fewer agents than these, the CPU finishes the forces, or the searches and behaviours, in
 * about the time of a device's launches, copies and wait. */
enum { LEAST_DEVICE_AGENTS = 10000, LEAST_SEARCHING_AGENTS = 100000 };

static int number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? (int)(strtoul(text, NULL, 10) % 65536) : 0;
}

/* The ranks of a machine, or the jobs of a sweep or a fit, take its GPUs in turn. */
static mor_device_turn turn_of(const mor_world *world)
{
    if (world->cluster)
        return (mor_device_turn){world->cluster->network->node_rank,
                                 world->cluster->network->node_size};
    return (mor_device_turn){number_in("MORULA_JOB_SLOT"), number_in("MORULA_JOB_SLOTS")};
}

static mor_status open_device(mor_sim *sim, int choice, int index)
{
    mor_backends *all = &sim->backends;
    MOR_TRY(mor_device_backend_open(&sim->world, names[choice], index, sim->device_kernel,
                                    &sim->mechanics.plan, all->cpu, &all->device));
    mor_device_share_budget(all->device->device, turn_of(&sim->world), sim->device_choice >= 0);
    mor_device_notice_rounding(sim, all->device->device);
    return MOR_OK;
}

/* Opens a backend's GPU if it passes a test on a known answer. A failure goes to `trouble`, and
 * does not end the run. */
static void try_gpu(mor_sim *sim, int choice, mor_error *trouble)
{
    mor_world *world = &sim->world;
    const int index =
        mor_devices_share(names[choice], world->precision, turn_of(world).place, trouble);
    if (index < 0 ||
        mor_device_check_answer(names[choice], index, world->precision, trouble) != MOR_OK ||
        open_device(sim, choice, index) == MOR_OK)
        return;
    mor_report(trouble, MOR_ERR_DEVICE, "%s", world->error.message);
    if (sim->backends.device)
        sim->backends.device->destroy(sim->backends.device);
    sim->backends.device = NULL;
    mor_error_clear(&world->error);
}

static void look_for_gpu(mor_sim *sim)
{
    sim->backends.has_looked = true;
    for (int choice = CUDA; choice >= OPENCL && !sim->backends.device; choice--) {
        mor_error trouble = {0};
        try_gpu(sim, choice, &trouble);
        mor_device_notice_passed_over(sim, names[choice], &trouble);
    }
}

/* `--device N` without a backend means that device of the first backend that has a usable GPU. */
static int first_backend_with_gpu(mor_sim *sim)
{
    for (int choice = CUDA; choice >= OPENCL; choice--) {
        mor_error trouble = {0};
        if (mor_devices_share(names[choice], sim->world.precision, 0, &trouble) >= 0)
            return choice;
        mor_device_notice_passed_over(sim, names[choice], &trouble);
    }
    return CPU;
}

/* Open MPI binds each rank to one core by default when there are at most two ranks. Whoever has
 * asked for just as many threads as the binding allows has meant it. */
static void notice_binding(mor_sim *sim)
{
    const int share = mor_launch_cores_withheld(&sim->world), bound = omp_get_num_procs();
    const bool are_named =
        getenv("OMP_NUM_THREADS") ||
        strcmp(mor_settings_find(&sim->settings, "run.threads")->value, "auto") != 0;
    if (share > 0 && (!are_named || sim->threads > bound))
        mor_notice(sim,
                   "mpirun has bound each rank to %d of the %d cores that it could have, which "
                   "limits run.threads; give mpirun --bind-to none, or --map-by numa",
                   bound, share);
}

mor_status mor_backends_open(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_backends *all = &sim->backends;
    MOR_TRY(mor_cpu_check((mor_cpu_kernel)sim->cpu_kernel, &world->error));
    notice_binding(sim);
    int choice = sim->backend_choice;
    if (choice == AUTO && sim->device_choice >= 0)
        choice = first_backend_with_gpu(sim);
    if (choice == CPU && sim->device_choice > 0)
        return mor_settings_reject(&sim->settings, "run.device",
                                   "the cpu backend has only device 0; see 'morula devices'");
    all->is_automatic = choice == AUTO;
    const int turn = turn_of(world).place;
    if (choice <= CPU)
        mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &all->cpu);
    else if (sim->device_choice < 0 && turn > 0)
        open_device(sim, choice, mor_devices_share(names[choice], world->precision, turn, NULL));
    else
        open_device(sim, choice, (int)MOR_MIN(sim->device_choice, INT32_MAX));
    sim->backend = all->cpu ? all->cpu : all->device;
    MOR_TRY(mor_error_status(&world->error));
    world->searcher = sim->backend->searcher;
    if (all->is_automatic && mor_diffusion_wants_device(&sim->diffusion))
        look_for_gpu(sim);
    return MOR_OK;
}

static void switch_to(mor_sim *sim, mor_backend *next)
{
    next->work = sim->backend->work;
    sim->backend = next;
    sim->world.searcher = next->searcher;
}

/* Behaviours are work for a GPU only while it keeps the cells. Whether it can is not known until it
 * has been tried, and `reason` then says so. */
static bool may_launch_behaviours(const mor_sim *sim)
{
    char text[MOR_REASON_SIZE];
    return sim->world.maths == MOR_PORTABLE_MATHS && !sim->world.cluster &&
           sim->residence.is_allowed && !sim->residence.reason[0] &&
           mor_behaviours_have_launcher(sim->cells) &&
           !mor_behaviours_why_on_host(sim->cells, text);
}

/* Decides for `auto` whether the GPU may get the work on agents in this step. It looks for a GPU
 * the first time that there is enough such work. */
static bool device_takes_agents(mor_sim *sim)
{
    mor_backends *all = &sim->backends;
    const size_t agents = mor_sim_agent_count(sim) / (size_t)mor_ranks(&sim->world);
    const bool is_enough =
        (sim->mechanics.enabled && agents >= LEAST_DEVICE_AGENTS) ||
        (agents >= LEAST_SEARCHING_AGENTS && (sim->world.searches || may_launch_behaviours(sim)));
    if (is_enough && !all->has_looked)
        look_for_gpu(sim);
    if (!all->device)
        return false;
    const mor_device *device = all->device->device;
    if (mor_error_status(&device->agents_refused) != MOR_OK) {
        /* No answer of the device is in use between steps, and the fields may need the room. */
        mor_device_backend_release(all->device);
        return false;
    }
    if (is_enough && !mor_device_holds_agents(device, agents, sim->world.searches)) {
        if (!all->was_too_small)
            mor_device_notice_too_many(sim, device, agents);
        all->was_too_small = true;
        return false;
    }
    return is_enough;
}

/* The substeps are chosen after the backend. So any setting but 1 counts, and only those reasons
 * for mor_needs_exact_substeps() that cannot lapse in between. */
static bool substeps_may_differ(const mor_sim *sim)
{
    const mor_world *world = &sim->world;
    return sim->substeps != 1 && world->maths != MOR_PORTABLE_MATHS && !world->space.wall.shape &&
           !sim->cells->has_fixed;
}

const char *mor_backends_why_untimed(const mor_sim *sim)
{
    const mor_device *device = sim->backends.device->device;
    if (sim->world.cluster)
        return "the run has several ranks";
    if (device->has_done[MOR_JOB_CONTACTS] ||
        (sim->mechanics.enabled && sim->world.populations.count > 1))
        return "the forces between neurites and cells differ in their last digits";
    if (!sim->mechanics.enabled)
        return NULL;
    if (device->precision == MOR_FLOAT && !device->info.rounds_floats)
        return "the GPU does not round float quotients and roots correctly";
    if (mor_law_inexact_function(sim))
        return "the model's force law calls a function that the GPU rounds otherwise";
    return substeps_may_differ(sim) ? "the GPU rounds the substeps of mechanics otherwise" : NULL;
}

/* Counts the short steps in which every pass, and the output, come round at least once. */
static uint64_t period_of_step(const mor_sim *sim)
{
    const mor_step_entry *entries = sim->step_list.items.data;
    uint64_t period = MOR_MAX(sim->world.substeps, 1);
    for (size_t i = 0; i < sim->step_list.count; i++)
        period = MOR_MAX(period, entries[i].pass.every);
    return period;
}

/* Gives the kinds of work that the GPU could take in this step, but that timing gives the CPU. */
static unsigned work_timed_to_cpu(mor_sim *sim, bool may_take_agents)
{
    if (!sim->backends.device || sim->world.cluster)
        return 0;
    mor_coming_step coming = {.done = sim->world.step /
                                      (sim->world.is_cut ? MOR_MAX(sim->world.substeps, 1) : 1),
                              .agents = mor_sim_agent_count(sim),
                              .period = period_of_step(sim)};
    if (may_take_agents && !mor_backends_why_untimed(sim))
        coming.open |= MOR_CELL_WORK;
    if (mor_fields_can_yield(&sim->diffusion))
        coming.open |= MOR_FIELD_WORK;
    return mor_tuning_choose(&sim->backends.tuning, coming);
}

void mor_backends_choose(mor_sim *sim)
{
    mor_backends *all = &sim->backends;
    if (all->device)
        mor_device_notice_fallbacks(sim, all->device->device);
    if (!all->is_automatic)
        return;
    const bool may_take_agents = device_takes_agents(sim);
    const unsigned on_cpu = work_timed_to_cpu(sim, may_take_agents);
    mor_fields_yield(&sim->diffusion, on_cpu & MOR_FIELD_WORK);
    mor_backend *next = may_take_agents && !(on_cpu & MOR_CELL_WORK) ? all->device : all->cpu;
    /* A device's substeps wake nobody, so they must start with all awake. */
    if (next != sim->backend)
        mor_sleeping_listen(&sim->mechanics.sleeping, sim->cells, false);
    switch_to(sim, next);
}

bool mor_backends_fall_back(mor_sim *sim)
{
    mor_device *device = sim->backend->device;
    if (!device || !mor_device_recover(device, &device->agents_refused))
        return false;
    switch_to(sim, sim->backends.cpu);
    return true;
}

void mor_backends_free(mor_backends *all)
{
    if (all->device)
        all->device->destroy(all->device);
    if (all->cpu)
        all->cpu->destroy(all->cpu);
}

const char *mor_device_job_done(const mor_sim *sim, size_t place)
{
    static const char *const jobs[] = {
        [MOR_JOB_FORCES] = "forces",         [MOR_JOB_CONTACTS] = "neurite contacts",
        [MOR_JOB_NEIGHBOURS] = "neighbours", [MOR_JOB_PAIRING] = "pairing",
        [MOR_JOB_DIFFUSION] = "diffusion",   [MOR_JOB_UPTAKE] = "uptake",
        [MOR_JOB_CELLS] = "resident cells"};
    const mor_device *device = mor_sim_device(sim);
    for (size_t job = 0; device && job < MOR_COUNT_OF(jobs); job++)
        if (device->has_done[job] && place-- == 0)
            return jobs[job];
    return NULL;
}

mor_status mor_backends_review(mor_sim *sim)
{
    if (sim->agent_steps == 0 && sim->profile.seconds[MOR_PHASE_STEPS] == 0)
        return MOR_OK;
    const mor_diffusion *diffusion = &sim->diffusion;
    if (sim->backends.device)
        mor_device_notice_fallbacks(sim, sim->backends.device->device);
    MOR_TRY(mor_device_notices_gather(sim));
    mor_reduction all = {.totals = {sim->backends.device && !sim->backends.is_automatic,
                                    mor_device_job_done(sim, 0) != NULL}};
    MOR_TRY(mor_allreduce(&sim->world, &all, "the devices' jobs"));
    if (!all.totals[0] || all.totals[1])
        return MOR_OK;
    /* A feature that steps its own fields uses a device only while the cells are resident. */
    if (sim->residence.reason[0] && mor_field_count(sim) > 0 && mor_field_get(sim, 0)->own_method)
        mor_notice(
            sim,
            "the device had no job, so run.backend = cpu is as fast. It can keep the cells, but %s",
            sim->residence.reason);
    else
        mor_notice(sim,
                   "the device had no job, so run.backend = cpu is as fast. It takes the forces, "
                   "but %s; counts of neighbours and pairing, but %s; and diffusion, but %s%s%s",
                   sim->mechanics.enabled ? "no cell could move" : "mechanics.enabled is false",
                   !sim->world.searches ? "the model asked for none after its first step"
                                        : "only pairing without doubles",
                   mor_diffusion_host_reason(diffusion),
                   sim->residence.reason[0] ? ". It can also keep the cells, but " : "",
                   sim->residence.reason);
    return MOR_OK;
}
