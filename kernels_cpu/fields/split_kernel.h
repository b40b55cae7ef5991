/* The loops of features/physicell/substrates/splitting.h, for one instruction set and precision.
 * Every `void *` points to an aligned array of that precision. Every pitch is a multiple of
 * MOR_SPLIT_BLOCK, and the lines that a loop solves are followed by padding up to such a multiple.
 */
#ifndef MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H
#define MOR_KERNELS_CPU_FIELDS_SPLIT_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MOR_SPLIT_BLOCK = 16 };

/* A tridiagonal matrix, factored for the Thomas algorithm; see kernels_common/splitting/steps.h.
 * Zeros follow the weights and the couplings, up to a multiple of MOR_SPLIT_BLOCK. */
typedef struct mor_tridiagonal {
    const void *weights, *couplings;
    size_t size;
} mor_tridiagonal;

/* What the cells of each voxel take and give. Bit k of `occupied` is clear if both are 0 throughout
 * block k. `gains` may be NULL if they are all 0, and `exposures` if they are not wanted. */
typedef struct mor_split_terms {
    const void *losses, *gains;
    void *exposures;
    const uint64_t *occupied;
} mor_split_terms;

typedef struct mor_split_kernel {
    /* Solves `width` lines that lie side by side, and whose voxels are `stride` apart. */
    void (*solve_columns)(void *first, size_t width, size_t stride, const mor_tridiagonal *matrix);
    /* Solves `count` consecutive rows. It leaves rubbish in their padding. */
    void (*solve_rows)(void *first, size_t count, size_t pitch, const mor_tridiagonal *matrix);
    /* Applies the terms to the blocks from `begin` to `end`. It first adds the values to the
     * exposures, which it takes to be 0 if this `is_first`. */
    void (*exchange)(void *values, const mor_split_terms *terms, size_t begin, size_t end,
                     bool is_first);
    /* Sets the value at each of the `places` to the matching entry of `held`. */
    void (*hold)(void *values, const uint32_t *places, const void *held, size_t count);
    /* These two take a slab of size[0] by size[1] voxels. The first copies it into an array without
     * padding, which need not be aligned, and turns -0 into 0. The second gives its total. */
    void (*copy_out)(void *to, const void *first, size_t pitch, const size_t size[2]);
    double (*sum)(const void *first, size_t pitch, const size_t size[2]);
} mor_split_kernel;

#endif
