/* Chooses among the builds of the CPU kernels. */
#include "kernels_cpu/cpu.h"

#include "kernels_cpu/fields/field_kernel.h"
#include "kernels_cpu/fields/split_kernel.h"
#include "kernels_cpu/forces/list_kernel.h"
#include "kernels_cpu/forces/tiles.h"
#include "kernels_cpu/probe.h"

#define DECLARE(set)                                                                   \
    extern const mor_tile_kernel mor_##set##_double, mor_##set##_float;                \
    extern const mor_field_kernel mor_fields_##set##_double, mor_fields_##set##_float; \
    extern const mor_list_kernel mor_listed_##set##_double, mor_listed_##set##_float;  \
    extern const mor_split_kernel mor_splits_##set##_double, mor_splits_##set##_float; \
    extern const mor_probe_kernel mor_probes_##set##_double, mor_probes_##set##_float
#define BUILD(set, precision)                                                 \
    {                                                                         \
        &mor_##set##_##precision, &mor_fields_##set##_##precision,            \
            &mor_probes_##set##_##precision, &mor_listed_##set##_##precision, \
            &mor_splits_##set##_##precision                                   \
    }

DECLARE(portable);
#ifdef __x86_64__
DECLARE(avx2);
DECLARE(avx512);
#endif

mor_cpu_build mor_cpu_build_of(mor_cpu_kernel kernel, mor_precision precision)
{
    static const mor_cpu_build builds[][2] = {
#ifdef __x86_64__
        [MOR_CPU_AVX512] = {BUILD(avx512, double), BUILD(avx512, float)},
        [MOR_CPU_AVX2] = {BUILD(avx2, double), BUILD(avx2, float)},
#endif
        [MOR_CPU_PORTABLE] = {BUILD(portable, double), BUILD(portable, float)},
        [MOR_CPU_REFERENCE] = {BUILD(portable, double), BUILD(portable, float)}};
    return builds[mor_cpu_resolve(kernel)][precision];
}

const char *mor_cpu_kernel_name(mor_cpu_kernel kernel)
{
    static const char *const names[] = {"auto", "avx512", "avx2", "portable", "reference"};
    return names[kernel];
}

mor_cpu_kernel mor_cpu_resolve(mor_cpu_kernel kernel)
{
    if (kernel != MOR_CPU_AUTO)
        return kernel;
    return mor_cpu_can_run(MOR_CPU_AVX512) ? MOR_CPU_AVX512
           : mor_cpu_can_run(MOR_CPU_AVX2) ? MOR_CPU_AVX2
                                           : MOR_CPU_PORTABLE;
}

mor_status mor_cpu_check(mor_cpu_kernel kernel, mor_error *error)
{
    if (mor_cpu_can_run(kernel))
        return MOR_OK;
    return MOR_FAIL(error, MOR_ERR_DEVICE,
                    "cpu.kernel = %s: this processor lacks those instructions; it can run %s",
                    mor_cpu_kernel_name(kernel),
                    mor_cpu_kernel_name(mor_cpu_resolve(MOR_CPU_AUTO)));
}
