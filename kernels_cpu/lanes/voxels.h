/* Vectors of voxels. It is a part of field_kernel.c. */
#ifndef MOR_KERNELS_CPU_LANES_VOXELS_H
#define MOR_KERNELS_CPU_LANES_VOXELS_H

#include "kernels_cpu/lanes/lanes.h"

typedef real loose_lanes
    __attribute__((vector_size(LANES_BYTES), aligned(sizeof(real)), may_alias));

LANES_FN lanes load(const real *at)
{
    return *(const loose_lanes *)at;
}

LANES_FN void store(real *at, lanes value)
{
    *(loose_lanes *)at = value;
}

LANES_FN lanes spread(real value)
{
    return value - (lanes){0};
}

/* Tails fade into subnormal numbers, which some processors take a hundred times as long over. */
#ifdef __x86_64__
#define FLUSH_BEGIN()                                \
    const unsigned mode_ = __builtin_ia32_stmxcsr(); \
    __builtin_ia32_ldmxcsr(mode_ | 0x8040)
#define FLUSH_END() __builtin_ia32_ldmxcsr(mode_)
#else
#define FLUSH_BEGIN() (void)0
#define FLUSH_END() (void)0
#endif

#endif
