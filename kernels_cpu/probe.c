/* The loops of probe.h. This file is built once for each instruction set and precision. */
#include "kernels_cpu/probe.h"

#include "kernels_cpu/lanes/lanes.h"

#include <assert.h>

/* These many independent sums and chains hide the latency of a load or a multiply-add. */
enum { STREAMS = 8, CHAINS = 12 };

static double total_of(const lanes *sums, int count)
{
    double total = 0;
    for (int k = 0; k < count; k++)
        for (int lane = 0; lane < LANES; lane++)
            total += sums[k][lane];
    return total;
}

static double read_memory(const void *data, size_t bytes, size_t passes)
{
    assert(bytes % (STREAMS * sizeof(lanes)) == 0);
    const volatile lanes *values = data;
    lanes sums[STREAMS] = {{0}};
    for (size_t pass = 0; pass < passes; pass++)
        for (size_t i = 0; i < bytes / sizeof(lanes); i += STREAMS)
#pragma GCC unroll 8
            for (size_t k = 0; k < STREAMS; k++)
                sums[k] += values[i + k];
    return total_of(sums, STREAMS);
}

static double compute(size_t rounds)
{
    /* The seed is volatile, so that the compiler can neither fold the loop nor drop it. */
    volatile real seed = (real)0.5;
    const lanes half = seed - (lanes){0};
    lanes chains[CHAINS];
    for (int k = 0; k < CHAINS; k++)
        chains[k] = half + (real)k;
    for (size_t round = 0; round < rounds; round++)
#pragma GCC unroll 12
        for (int k = 0; k < CHAINS; k++)
            chains[k] = lanes_fma(chains[k], half, half);
    seed = (real)total_of(chains, CHAINS);
    return 2.0 * CHAINS * LANES * (double)rounds;
}

const mor_probe_kernel MOR_PROBE_KERNEL_NAME = {read_memory, compute};
