/* Chooses the backend. One that is named and cannot run is an error, never a fallback. */
#include "host/sim/sim.h"

#include "kernels_common/device_backend.h"
#include "kernels_common/queue.h"
#include "kernels_cpu/cpu.h"

#include <stdlib.h>

enum { AUTO, CPU, OPENCL, CUDA };
static const char *const names[] = {"auto", "cpu", "opencl", "cuda"};

mor_status mor_sim_open_backend(mor_sim *sim)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_cpu_check((mor_cpu_kernel)sim->cpu_kernel, &world->error));
    int choice = sim->backend_choice;
    if (choice == AUTO)
        choice = mor_devices_share("cuda", world->precision, 0) >= 0     ? CUDA
                 : mor_devices_share("opencl", world->precision, 0) >= 0 ? OPENCL
                                                                         : CPU;
    if (choice == CPU && sim->device_choice > 0)
        return mor_settings_reject(&sim->settings, "run.device",
                                   "the cpu backend has only device 0; see 'morula devices'");
    if (choice == CPU)
        return mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &sim->backend);
    /* The ranks of a machine, or the jobs of a sweep, take its GPUs in turn. */
    const char *slot = getenv("MORULA_JOB_SLOT");
    const int turn = world->cluster ? world->cluster->network->node_rank
                     : slot         ? (int)(strtoul(slot, NULL, 10) % 65536)
                                    : 0;
    const int index = sim->device_choice < 0 && turn > 0
                          ? mor_devices_share(names[choice], world->precision, turn)
                          : (int)MOR_MIN(sim->device_choice, INT32_MAX);
    return mor_device_backend_open(world, names[choice], index, sim->device_kernel,
                                   &sim->mechanics.plan, &sim->backend);
}
