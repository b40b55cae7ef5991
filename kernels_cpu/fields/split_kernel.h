/* The loops of features/physicell/substrates/splitting.h, for one instruction set and precision.
 * Every `void *` is an aligned array of that precision, and every width is a whole number of
 * blocks. */
#ifndef MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H
#define MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { MOR_SPLIT_BLOCK = 8 };

/* A tridiagonal matrix, factored for Thomas's algorithm. Going forward a voxel becomes its weight
 * times itself, plus its coupling times the one before. Going back it gains its coupling times the
 * one after. */
typedef struct mor_tridiagonal {
    const void *weights, *couplings;
    size_t size;
} mor_tridiagonal;

typedef struct mor_split_kernel {
    /* Solves `width` lines that lie side by side, and whose voxels are `stride` apart. */
    void (*solve_columns)(void *first, size_t width, size_t stride, const mor_tridiagonal *matrix);
    /* Solves `count` consecutive rows. `scratch` has room for as many. */
    void (*solve_rows)(void *first, size_t count, size_t pitch, const mor_tridiagonal *matrix,
                       void *scratch);
    /* In the listed blocks, adds the values to `exposures` if there are any, and then takes each
     * value u to u - loss * u + gain. */
    void (*exchange)(void *values, const void *losses, const void *gains, void *exposures,
                     const uint32_t *blocks, size_t count);
    void (*hold)(void *values, const uint32_t *places, const void *held, size_t count);
} mor_split_kernel;

#endif
