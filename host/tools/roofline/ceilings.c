/* Measures what a backend can read and compute. Each figure is the best of several tries. */
#include "host/tools/roofline/roofline.h"

#include "core/os/os.h"
#include "device/queue.h"
#include "kernels_cpu/probe.h"

#include <unistd.h>

enum {
    TRIES = 5,
    MEMORY_BYTES = 1 << 29,
    READ_BYTES = 1 << 30,
    ROUNDS = 1 << 24,
    PROBE_THREADS = 1 << 23
};

typedef struct cpu_probe {
    const mor_probe_kernel *kernel;
    char *data;
    size_t bytes; /* for each thread; 0 to compute instead */
    double work;  /* of one thread */
} cpu_probe;

static void run_probe(void *context, size_t index, size_t end, int thread)
{
    cpu_probe *probe = context;
    const size_t passes = probe->bytes ? mor_divide_up(READ_BYTES, probe->bytes) : 0;
    double work = (double)(passes * probe->bytes);
    if (probe->bytes)
        probe->kernel->read(probe->data + index * probe->bytes, probe->bytes, passes);
    else
        work = probe->kernel->compute(ROUNDS);
    if (index == 0)
        probe->work = work;
}

static double cpu_rate(mor_team *team, cpu_probe probe)
{
    double best = 0;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        const double start = mor_seconds();
        mor_team_for(team, (size_t)team->threads, 1, run_probe, &probe);
        best = fmax(best, probe.work * team->threads / (mor_seconds() - start));
    }
    return best;
}

static mor_status measure_cpu(mor_sim *sim, mor_roofline *roofline)
{
    mor_team *team = &sim->world.team;
    const long threads = team->threads;
    const long shared = mor_os_cache_size(3), second = mor_os_cache_size(2);
    /* Each thread's working set lies well within its level and well beyond the one before. */
    const long sets[MOR_MOST_MEMORY_LEVELS] = {mor_os_cache_size(1) / 2, second / 2,
                                               MOR_MIN(shared / 2 / threads, 4 * second),
                                               MOR_MAX(MEMORY_BYTES, 4 * shared) / threads};
    static const char *const names[MOR_MOST_MEMORY_LEVELS] = {"L1", "L2", "L3", "memory"};
    mor_buffer data = {0};
    MOR_TRY(mor_buffer_reserve(&data, (size_t)threads, (size_t)sets[3], &sim->world.error));
    mor_team_zero(team, data.data, (size_t)(threads * sets[3]));
    for (int precision = 0; precision < 2; precision++) {
        cpu_probe probe = {
            .kernel =
                mor_cpu_build_of((mor_cpu_kernel)sim->cpu_kernel, (mor_precision)precision).probes,
            .data = data.data};
        roofline->peaks[precision] = cpu_rate(team, probe);
        for (int level = 0; precision == MOR_FLOAT && level < MOR_MOST_MEMORY_LEVELS; level++) {
            probe.bytes = (size_t)MOR_MAX(sets[level], 0) / 512 * 512;
            if (probe.bytes)
                roofline->levels[roofline->level_count++] = (mor_memory_level){
                    names[level], (double)probe.bytes * (double)threads, cpu_rate(team, probe)};
        }
    }
    mor_buffer_free(&data);
    return MOR_OK;
}

/* Launches a second. With `blocks` the probe reads, and with 0 it computes. */
static double device_rate(mor_device *device, const mor_device_memory *data, uint32_t blocks)
{
    const uint32_t mask = blocks - 1;
    double best = 0;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        const double start = mor_seconds();
        if (blocks)
            MOR_LAUNCH(device, MOR_KERNEL_probe_memory, PROBE_THREADS, MOR_MEMORY(*data),
                       MOR_MEMORY(*data), MOR_VALUE(mask));
        else
            MOR_LAUNCH(device, MOR_KERNEL_probe_arithmetic, PROBE_THREADS, MOR_MEMORY(*data));
        mor_device_wait(device);
        best = fmax(best, 1 / (mor_seconds() - start));
    }
    return best;
}

/* Drivers do not all tell their caches' sizes, so these are working sets that suit current GPUs. */
static mor_status probe_device(mor_device *device, mor_device_memory *data, mor_roofline *roofline)
{
    static const mor_memory_level levels[] = {
        {"L1", 1 << 14, 0}, {"L2", 1 << 20, 0}, {"memory", MEMORY_BYTES, 0}};
    const double block = (double)MOR_PROBE_READS * MOR_GROUP_SIZE * sizeof(float);
    MOR_TRY(mor_device_reserve(device, data, MEMORY_BYTES, false));
    mor_device_zero(device, data, MEMORY_BYTES);
    roofline->peaks[device->precision] =
        2.0 * MOR_PROBE_CHAINS * MOR_PROBE_ROUNDS * PROBE_THREADS * device_rate(device, data, 0);
    for (size_t i = 0; device->precision == MOR_FLOAT && i < MOR_COUNT_OF(levels); i++) {
        roofline->levels[roofline->level_count] = levels[i];
        roofline->levels[roofline->level_count++].rate =
            block * PROBE_THREADS / MOR_GROUP_SIZE *
            device_rate(device, data, (uint32_t)(levels[i].bytes / block));
    }
    return mor_error_status(device->error);
}

mor_status mor_ceilings_measure(mor_sim *sim, mor_roofline *roofline)
{
    if (!sim->backend->device)
        return measure_cpu(sim, roofline);
    for (int precision = !sim->backend->device->info.doubles; precision < 2; precision++) {
        mor_device device;
        mor_device_memory data = {0};
        if (mor_device_open(&device, sim->backend->name, sim->backend->device->index,
                            (mor_precision)precision, NULL, &sim->world.error) == MOR_OK)
            probe_device(&device, &data, roofline);
        mor_device_release(&device, &data);
        mor_device_close(&device);
        MOR_TRY(mor_error_status(&sim->world.error));
    }
    return MOR_OK;
}
