/* The cpu backend, and the choice of its instruction set. A simulation opens the backend as it
 * starts, and fields get their loops from mor_cpu_build_of(). */
#ifndef MOR_KERNELS_CPU_CPU_H
#define MOR_KERNELS_CPU_CPU_H

#include "core/mechanics/backend.h"

#define MOR_CPU_KERNELS "auto|avx512|avx2|portable|reference"
typedef enum mor_cpu_kernel {
    MOR_CPU_AUTO,
    MOR_CPU_AVX512,
    MOR_CPU_AVX2,
    MOR_CPU_PORTABLE,
    MOR_CPU_REFERENCE
} mor_cpu_kernel;

const char *mor_cpu_kernel_name(mor_cpu_kernel kernel);
bool mor_cpu_can_run(mor_cpu_kernel kernel);

/* Turns MOR_CPU_AUTO into the widest kernel that this processor can run, and returns any other
 * kernel as it is. */
mor_cpu_kernel mor_cpu_resolve(mor_cpu_kernel kernel);

/* The kernels for one instruction set and precision. The reference uses the portable ones. */
typedef struct mor_cpu_build {
    const struct mor_tile_kernel *tiles;
    const struct mor_field_kernel *fields;
    const struct mor_probe_kernel *probes;
    const struct mor_list_kernel *listed;
    const struct mor_split_kernel *splits;
} mor_cpu_build;

mor_cpu_build mor_cpu_build_of(mor_cpu_kernel kernel, mor_precision precision);

/* Fails if this processor cannot run the kernel. */
mor_status mor_cpu_check(mor_cpu_kernel kernel, mor_error *error);

mor_status mor_cpu_backend_open(mor_world *world, mor_cpu_kernel kernel, mor_backend **out);

/* The search works in double, whatever the simulation's precision. `grid` is scratch memory. */
mor_status mor_cpu_find_contacts(mor_point_grid *grid, const mor_contact_search *search);

#endif
