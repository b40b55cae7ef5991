/* Unaligned loads and stores of vectors of voxels. This file is a part of field_kernel.c. */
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

/* Broadcasts a value to all lanes. */
LANES_FN lanes broadcast(real value)
{
    return value - (lanes){0};
}

#endif
