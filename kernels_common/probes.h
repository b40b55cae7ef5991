/* Kernel text: loops that measure a device's peak bandwidth and arithmetic. `morula roofline`
 * launches them. One more lets the tests compare a device's portable maths with the host's. */
#ifndef MOR_KERNELS_COMMON_PROBES_H
#define MOR_KERNELS_COMMON_PROBES_H

#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"
#if !defined(__OPENCL_VERSION__) || defined(cl_khr_fp64)
#include "kernels_common/maths/portable.h"
#endif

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

/* Replaces each x by the function of that number. Only the last reads y. */
MOR_KERNEL void probe_maths(MOR_GLOBAL mor_wide *xs, MOR_GLOBAL const mor_wide *ys, uint32_t count,
                            int32_t function)
{
#if !defined(__OPENCL_VERSION__) || defined(cl_khr_fp64)
    if (MOR_THREAD >= count)
        return;
    MOR_GLOBAL double *x = xs + MOR_THREAD;
    switch (function) {
    case 0:
        *x = mor_portable_exp(*x);
        break;
    case 1:
        *x = mor_portable_expm1(*x);
        break;
    case 2:
        *x = mor_portable_log(*x);
        break;
    case 3:
        *x = mor_portable_log1p(*x);
        break;
    case 4:
        *x = mor_portable_cbrt(*x);
        break;
    case 5:
        *x = mor_portable_sin(*x);
        break;
    case 6:
        *x = mor_portable_cos(*x);
        break;
    default:
        *x = mor_portable_pow(*x, ys[MOR_THREAD]);
    }
#endif
}

#endif
