/* Kernel text: loops that measure a device's peak bandwidth and arithmetic. `morula roofline`
 * launches them. */
#ifndef MOR_KERNELS_COMMON_PROBES_H
#define MOR_KERNELS_COMMON_PROBES_H

#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"

/* Each group reads a block of MOR_PROBE_READS rows of reals. The working set has `mask` + 1 blocks,
 * which is a power of two. */
MOR_KERNEL void probe_memory(MOR_GLOBAL const real *data, MOR_GLOBAL real *out, uint32_t mask)
{
    MOR_GLOBAL const real *own =
        data + (uint64_t)(MOR_GROUP & mask) * MOR_PROBE_READS * MOR_GROUP_SIZE + MOR_LANE;
    real sum = 0;
#pragma unroll
    for (uint64_t k = 0; k < MOR_PROBE_READS; k++)
        sum += own[k * MOR_GROUP_SIZE];
    /* The sum is never negative, but the compiler cannot know that, and so must keep the loads. */
    if (sum < 0)
        out[MOR_THREAD] = sum;
}

/* Each thread runs independent chains of fused multiply-adds, which hide each other's latency. */
MOR_KERNEL void probe_arithmetic(MOR_GLOBAL real *out)
{
    const real factor = (real)0.5;
    real chains[MOR_PROBE_CHAINS];
#pragma unroll
    for (uint32_t k = 0; k < MOR_PROBE_CHAINS; k++)
        chains[k] = (real)(MOR_LANE + k);
#pragma unroll
    for (int round = 0; round < MOR_PROBE_ROUNDS; round++)
#pragma unroll
        for (int k = 0; k < MOR_PROBE_CHAINS; k++)
            chains[k] = MOR_MATH(fma)(chains[k], factor, factor);
    real sum = 0;
#pragma unroll
    for (int k = 0; k < MOR_PROBE_CHAINS; k++)
        sum += chains[k];
    if (sum < 0)
        out[MOR_THREAD] = sum;
}

#endif
