/* In place of kernels_cpu/processor.c: with AVX-512 emulated, that kernel can always run. */
#include "kernels_cpu/cpu.h"

bool mor_cpu_can_run(mor_cpu_kernel kernel)
{
    return kernel != MOR_CPU_AVX2 || __builtin_cpu_supports("avx2");
}
