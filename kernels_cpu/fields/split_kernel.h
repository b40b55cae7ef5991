/* The loops of features/physicell/substrates/splitting.h, for one instruction set and precision.
 * Every `void *` points to an aligned array of that precision, and every width is a multiple of
 * MOR_SPLIT_BLOCK. */
#ifndef MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H
#define MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { MOR_SPLIT_BLOCK = 8 };

/* A tridiagonal matrix, factored for the Thomas algorithm. In the forward pass a voxel becomes its
 * weight times itself, plus its coupling times the voxel before it. In the backward pass it gains
 * its coupling times the voxel after it. */
typedef struct mor_tridiagonal {
    const void *weights, *couplings;
    size_t size;
} mor_tridiagonal;

typedef struct mor_split_kernel {
    /* Solves `width` lines that lie side by side, and whose voxels are `stride` apart. */
    void (*solve_columns)(void *first, size_t width, size_t stride, const mor_tridiagonal *matrix);
    /* Solves `count` consecutive rows. `scratch` has room for as many rows. */
    void (*solve_rows)(void *first, size_t count, size_t pitch, const mor_tridiagonal *matrix,
                       void *scratch);
    /* In the listed blocks, adds each value u to `exposures` unless that is NULL, and then changes
     * it to u - loss * u + gain. */
    void (*exchange)(void *values, const void *losses, const void *gains, void *exposures,
                     const uint32_t *blocks, size_t count);
    /* Sets the value at each of the `places` to the matching entry of `held`. */
    void (*hold)(void *values, const uint32_t *places, const void *held, size_t count);
} mor_split_kernel;

#endif
