#include "host/sim/backends.h"

#include "device/backend.h"
#include "device/known_answer.h"
#include "device/queue.h"
#include "diffusion/diffusion.h"
#include "host/sim/notices.h"
#include "kernels_cpu/cpu.h"

#include <stdlib.h>

enum { AUTO, CPU, OPENCL, CUDA };
static const char *const names[] = {"auto", "cpu", "opencl", "cuda"};

/* The CPU is done with fewer in about the time of a device's launches, copies and wait. */
enum { LEAST_DEVICE_AGENTS = 10000, LEAST_SEARCHING_AGENTS = 100000 };

/* The ranks of a machine, or the jobs of a sweep, take its GPUs in turn. */
static int turn_of(const mor_world *world)
{
    const char *slot = getenv("MORULA_JOB_SLOT");
    return world->cluster ? world->cluster->network->node_rank
           : slot         ? (int)(strtoul(slot, NULL, 10) % 65536)
                          : 0;
}

static mor_status open_device(mor_sim *sim, int choice, int index)
{
    return mor_device_backend_open(&sim->world, names[choice], index, sim->device_kernel,
                                   &sim->mechanics.plan, &sim->backends.device);
}

static void try_gpu(mor_sim *sim, int choice, mor_error *trouble)
{
    mor_world *world = &sim->world;
    const int index = mor_devices_share(names[choice], world->precision, turn_of(world), trouble);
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
        if (mor_error_status(&trouble) != MOR_OK)
            mor_notice(sim, "a GPU is passed over by backend %s: %.600s; see run.backend",
                       names[choice], trouble.message);
    }
}

mor_status mor_backends_open(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_backends *all = &sim->backends;
    MOR_TRY(mor_cpu_check((mor_cpu_kernel)sim->cpu_kernel, &world->error));
    int choice = sim->backend_choice;
    if (choice == AUTO && sim->device_choice >= 0)
        choice = mor_devices_share("cuda", world->precision, 0, NULL) >= 0     ? CUDA
                 : mor_devices_share("opencl", world->precision, 0, NULL) >= 0 ? OPENCL
                                                                               : CPU;
    if (choice == CPU && sim->device_choice > 0)
        return mor_settings_reject(&sim->settings, "run.device",
                                   "the cpu backend has only device 0; see 'morula devices'");
    all->is_automatic = choice == AUTO;
    if (choice <= CPU)
        mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &all->cpu);
    else
        open_device(sim, choice,
                    sim->device_choice < 0 && turn_of(world) > 0
                        ? mor_devices_share(names[choice], world->precision, turn_of(world), NULL)
                        : (int)MOR_MIN(sim->device_choice, INT32_MAX));
    sim->backend = all->cpu ? all->cpu : all->device;
    MOR_TRY(mor_error_status(&world->error));
    world->searcher = sim->backend->searcher;
    if (all->is_automatic && mor_diffusion_wants_device(&sim->diffusion))
        look_for_gpu(sim);
    return MOR_OK;
}

void mor_backends_choose(mor_sim *sim)
{
    mor_backends *all = &sim->backends;
    if (!all->is_automatic)
        return;
    const size_t agents = mor_sim_agent_count(sim) / (size_t)mor_ranks(&sim->world);
    bool wanted = (sim->mechanics.enabled && agents >= LEAST_DEVICE_AGENTS) ||
                  (sim->world.searches && agents >= LEAST_SEARCHING_AGENTS);
    if (wanted && !all->has_looked)
        look_for_gpu(sim);
    wanted &= all->device != NULL;
    if (wanted && !mor_device_holds_agents(all->device->device, agents, sim->world.searches)) {
        if (!all->was_too_small)
            mor_notice(sim,
                       "%zu agents are too many for the GPU's memory, so the CPU takes their "
                       "forces; run.precision = float halves what they need",
                       agents);
        all->was_too_small = true;
        wanted = false;
    }
    mor_backend *next = wanted ? all->device : all->cpu;
    /* A device's substeps wake nobody, so they must start with all awake. */
    if (next != sim->backend)
        mor_sleeping_listen(&sim->mechanics.sleeping, sim->cells, false);
    next->work = sim->backend->work;
    sim->backend = next;
    sim->world.searcher = next->searcher;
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
        [MOR_JOB_DIFFUSION] = "diffusion",   [MOR_JOB_UPTAKE] = "uptake"};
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
    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (mor_field_at(diffusion, i)->is_too_large)
            mor_notice(sim,
                       "field '%s' does not fit the device's memory, so the CPU has stepped it; "
                       "run.precision = float halves what it needs",
                       mor_field_at(diffusion, i)->def.name);
    mor_reduction all = {.totals = {sim->backends.device && !sim->backends.is_automatic,
                                    mor_device_job_done(sim, 0) != NULL}};
    MOR_TRY(mor_allreduce(&sim->world, &all, "the devices' jobs"));
    if (all.totals[0] && !all.totals[1])
        mor_notice(sim,
                   "the device had no job, so run.backend = cpu is as fast. It takes the forces, "
                   "but %s; counts of neighbours and pairing, but %s; and diffusion, but %s",
                   sim->mechanics.enabled ? "no cell could move" : "mechanics.enabled is false",
                   !sim->world.searches ? "the model asked for none after its first step"
                                        : "only pairing without doubles",
                   mor_diffusion_host_reason(diffusion));
    return MOR_OK;
}
