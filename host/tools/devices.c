#include "host/tools/commands.h"

#include "device/queue.h"
#include "host/formats/text/terminal.h"
#include "host/run/cli/flags.h"
#include "kernels_cpu/cpu.h"

#include <omp.h>
#include <stdio.h>

static void list_backend(const char *backend)
{
    mor_device_info devices[MOR_MAX_DEVICES];
    int count;
    mor_error error;
    mor_error_clear(&error);
    printf("%s\n", backend);
    if (mor_devices_list(backend, devices, &count, &error) != MOR_OK) {
        printf("  unusable: %s\n", error.message);
        return;
    }
    for (int i = 0; i < count; i++)
        printf("  %d: %s (%s, %.1f GB, %s)%s%s\n", i, devices[i].name,
               devices[i].gpu ? "GPU" : "not a GPU", (double)devices[i].memory / 1e9,
               devices[i].doubles ? "double and float" : "only --precision float",
               devices[i].trouble[0] ? " unusable: " : "", devices[i].trouble);
}

int mor_command_devices(int argc, const char **argv)
{
    if (argc > 1) {
        mor_print_line(stderr, "morula: devices takes no argument, but got '%s'", argv[1]);
        return MOR_EXIT_USAGE;
    }
    mor_topology topology;
    mor_topology_detect(&topology);
    printf("cpu\n  0: %d threads on %d NUMA node%s; kernels:", omp_get_max_threads(),
           topology.count, topology.count > 1 ? "s" : "");
    for (mor_cpu_kernel kernel = MOR_CPU_AVX512; kernel <= MOR_CPU_REFERENCE; kernel++)
        if (mor_cpu_can_run(kernel))
            printf(" %s", mor_cpu_kernel_name(kernel));
    putchar('\n');
    for (mor_cpu_kernel kernel = MOR_CPU_AVX512; kernel <= MOR_CPU_REFERENCE; kernel++)
        if (!mor_cpu_can_run(kernel))
            printf("     %s is unusable: this processor lacks those instructions\n",
                   mor_cpu_kernel_name(kernel));
    list_backend("opencl");
    list_backend("cuda");
    return 0;
}
