/* Kernel text: the arithmetic of one voxel in BioFVM's scheme, which
 * features/physicell/substrates/splitting.h describes. The CPU runs it on vectors of voxels, and a
 * device on floats and on doubles, so it is written for any type. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_STEPS_H
#define MOR_KERNELS_COMMON_SPLITTING_STEPS_H

/* A slab is a plane of a field in 3D, and so many rows of one in 2D. A field's total is summed in
 * double: first over the rows of a slab for each x, then over x, and then over the slabs. */
enum { MOR_SLAB_ROWS = 64 };

/* The includer defines MOR_SPLIT_SUM(a, b), MOR_SPLIT_PRODUCT(a, b) and MOR_SPLIT_FMA(a, b, c).
 *
 * These two are the forward and the backward pass of the Thomas algorithm. Each takes the result of
 * the voxel that it comes from, which is 0 at the end of a line. */
#define MOR_ELIMINATE(value, weight, coupling, before) \
    MOR_SPLIT_FMA(coupling, before, MOR_SPLIT_PRODUCT(weight, value))
#define MOR_SUBSTITUTE(value, coupling, after) MOR_SPLIT_FMA(coupling, after, value)

/* This applies the cells of a voxel; see exchange.h. */
#define MOR_EXCHANGE(value, loss, gain) MOR_SPLIT_SUM(value, MOR_SPLIT_FMA(-(loss), value, gain))

#endif
