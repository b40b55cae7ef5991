/* Finds which kernels this processor can run. */
#include "kernels_cpu/cpu.h"

bool mor_cpu_can_run(mor_cpu_kernel kernel)
{
#ifdef __x86_64__
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi2");
    if (kernel == MOR_CPU_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return kernel != MOR_CPU_AVX2 || avx2;
#else
    return kernel != MOR_CPU_AVX512 && kernel != MOR_CPU_AVX2;
#endif
}
