/* The exact propagator as a convolution, axis by axis. Zeros stay zero. It is a row of the table
 * in methods.c.
 *
 * Along y and z a pass multiplies whole rows by a banded matrix. A wide kernel goes as two passes
 * of half its spread: the first keeps only every M-th row, and the second fills the rest in again.
 * That is exact to the tolerance, since the kernel leaves no mode that M rows cannot carry, and it
 * costs about 30 products a voxel however wide the kernel is. The other axes then have M times
 * less to do. */
#ifndef MOR_DIFFUSION_PROPAGATORS_DIRECT_H
#define MOR_DIFFUSION_PROPAGATORS_DIRECT_H

#include "diffusion/voxels/grid.h"

typedef struct mor_band_pass {
    int axis;
    size_t from[3], to[3]; /* shapes */
    /* For each block of MOR_BLOCK_ROWS rows, the rows it reads and their weights: */
    mor_buffer starts, rows, weights;
    bool convolves; /* each line along x, once it is made */
} mor_band_pass;

/* A pass across the planes reads those of other ranks as a halo, unless that would be thicker than
 * a slab. Then the ranks transpose the field. The bits are the same either way. */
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
    mor_buffer taps, images; /* along x */
    size_t radius;
} mor_direct;

/* Products for each voxel. */
double mor_direct_cost(const mor_propagator *step);

/* mor_direct_free() is due even after a failure. */
mor_status mor_direct_plan(mor_direct *direct, const mor_propagator *step, mor_error *error);
void mor_direct_free(mor_direct *direct);

mor_field_work mor_direct_work(const mor_direct *direct);

/* Propagates in place, adds `response` (or NULL), and measures into `found` (or NULL). */
mor_status mor_direct_apply(const mor_direct *direct, mor_world *world, mor_field_scratch *scratch,
                            void *values, const void *response, mor_extremes *found);

#endif
