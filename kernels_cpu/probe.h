/* Loops that measure the processor's peak bandwidth and arithmetic. `morula roofline` times
 * them. */
#ifndef MOR_KERNELS_CPU_PROBE_H
#define MOR_KERNELS_CPU_PROBE_H

#include <stddef.h>

typedef struct mor_probe_kernel {
    /* Reads aligned memory `passes` times. `bytes` is a multiple of 512. Returns the sum. */
    double (*read)(const void *data, size_t bytes, size_t passes);
    /* Multiplies and adds in registers, and returns the number of floating-point operations. */
    double (*compute)(size_t rounds);
} mor_probe_kernel;

#endif
