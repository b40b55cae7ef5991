/* Chooses the backend. One that is named and cannot run is an error, never a fallback. */
#include "host/sim.h"

#include "kernels_common/device_backend.h"
#include "kernels_common/queue.h"
#include "kernels_cpu/cpu.h"

enum { AUTO, CPU, OPENCL, CUDA };
static const char *const names[] = {"auto", "cpu", "opencl", "cuda"};

static bool has_gpu(const char *backend, mor_precision precision)
{
    mor_device_info devices[MOR_MAX_DEVICES];
    int count;
    mor_error ignored;
    mor_error_clear(&ignored);
    return mor_devices_list(backend, devices, &count, &ignored) == MOR_OK &&
           mor_devices_choose(devices, count, precision, true) >= 0;
}

mor_status mor_sim_open_backend(mor_sim *sim)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_cpu_check((mor_cpu_kernel)sim->cpu_kernel, &world->error));
    int choice = sim->backend_choice;
    if (choice == AUTO)
        choice = has_gpu("cuda", world->precision)     ? CUDA
                 : has_gpu("opencl", world->precision) ? OPENCL
                                                       : CPU;
    if (choice == CPU && sim->device_choice > 0)
        return mor_settings_reject(&sim->settings, "run.device",
                                   "the cpu backend has only device 0; see 'morula devices'");
    if (choice == CPU)
        MOR_TRY(mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &sim->backend));
    else
        MOR_TRY(mor_device_backend_open(world, names[choice],
                                        (int)MOR_MIN(sim->device_choice, INT32_MAX),
                                        sim->device_kernel, &sim->mechanics.plan, &sim->backend));
    return MOR_OK;
}
