/* The direct method, which applies the exact propagator as a separable convolution, one axis at a
 * time. Unlike an FFT it leaves no noise where the field is zero. It is a row of the table in
 * methods.c.
 *
 * Along y and z, a pass multiplies whole rows by a banded matrix. A wide kernel is applied as two
 * passes of half its spread: the first decimates, keeping only every M-th row, and the second
 * interpolates the other rows again. That is exact to the tolerance, since the kernel damps every
 * mode that the coarse rows would alias. It costs about 30 products a voxel however wide the kernel
 * is, and the passes between the two have M times less to do. */
#ifndef MOR_DIFFUSION_PROPAGATORS_DIRECT_H
#define MOR_DIFFUSION_PROPAGATORS_DIRECT_H

#include "diffusion/voxels/grid.h"

typedef struct mor_band_pass {
    int axis;
    size_t from[3], to[3]; /* The field's shape before and after the pass. */
    /* The matrix is in compressed sparse rows, where an entry serves a block of MOR_BLOCK_ROWS
     * rows. Block b reads the `rows` from starts[b] up to starts[b + 1], each with a weight for
     * every row of the block. */
    mor_buffer starts, rows, weights;
    bool convolves; /* The pass also convolves each line along x, once it has made it. */
} mor_band_pass;

/* Tells whether a pass across the ranks' slabs fetches the other ranks' planes as a halo. If the
 * halo would be thicker than a slab, the ranks transpose the field instead. The bits are the same
 * either way. */
static inline bool mor_pass_has_halo(const mor_band_pass *pass, const mor_world *world)
{
    return ((const size_t *)pass->starts.data)[1] <=
           pass->from[pass->axis] / (size_t)mor_ranks(world) + MOR_BLOCK_ROWS;
}

enum { MOR_MOST_PASSES = 4 };

typedef struct mor_direct {
    mor_propagator step;
    mor_band_pass passes[MOR_MOST_PASSES];
    int pass_count;
    mor_buffer taps, images; /* The kernel and the images along x. */
    size_t radius;
} mor_direct;

/* Estimates the method's cost, in products for each voxel. */
double mor_direct_cost(const mor_propagator *step);

/* Call mor_direct_free() even after a failure. */
mor_status mor_direct_plan(mor_direct *direct, const mor_propagator *step, mor_error *error);
void mor_direct_free(mor_direct *direct);

mor_field_work mor_direct_work(const mor_direct *direct);

/* Gives the pieces in which a last pass along this axis measures this rank's voxels. */
mor_segment_shape mor_direct_pieces(const mor_world *world, const mor_voxel_grid *grid, int axis);

/* Propagates the values in place. It adds `response` unless that is NULL, and measures the result
 * into `found` unless that is NULL. */
mor_status mor_direct_apply(const mor_direct *direct, mor_world *world, mor_field_scratch *scratch,
                            void *values, const void *response, mor_extremes *found);

#endif
