/* What all methods of diffusion share: a field's voxels and faces, and the exact 1D propagator. */
#ifndef MOR_DIFFUSION_VOXELS_GRID_H
#define MOR_DIFFUSION_VOXELS_GRID_H

#include "core/cluster/slabs.h"
#include "core/world/world.h"
#include "kernels_cpu/fields/field_kernel.h"

typedef struct mor_voxel_grid {
    int dimensions;
    size_t size[3], voxels;
    int32_t signs[3][2]; /* of the faces; see kernels_common/fields/images.h */
    double values[3][2]; /* on those that are fixed */
} mor_voxel_grid;

/* One application of the propagator. */
typedef struct mor_propagator {
    const mor_voxel_grid *grid;
    double spread; /* D * dt / h^2 */
    double decay;  /* the rate times dt */
    mor_precision precision;
    const mor_field_kernel *kernel;
} mor_propagator;

/* What one application computes, and the least that it moves to and from memory. */
typedef struct mor_field_work {
    double flops, bytes;
} mor_field_work;

/* Memory that the fields use in turn. */
typedef struct mor_field_scratch {
    mor_buffer volumes[2];
    mor_buffer columns[2]; /* of a transpose */
    mor_list *lines;       /* for each thread */
    mor_buffer pieces;     /* of mor_extremes, for each task */
} mor_field_scratch;

static inline mor_slabs mor_grid_slabs(const mor_voxel_grid *grid)
{
    return mor_slabs_of(grid->size, grid->dimensions);
}

/* The voxels of this rank. */
static inline mor_range mor_own_voxels(const mor_world *world, const mor_voxel_grid *grid)
{
    return mor_own_items(world, mor_grid_slabs(grid));
}

static inline mor_image mor_grid_image(const mor_voxel_grid *grid, int axis, int64_t place)
{
    return mor_image_at((int32_t)place, (int32_t)grid->size[axis], grid->signs[axis][0],
                        grid->signs[axis][1]);
}

/* After this many voxels the field and its images repeat. */
size_t mor_grid_period(const mor_voxel_grid *grid, int axis);

/* The share of a field that one application may misplace. */
static inline double mor_tolerance(mor_precision precision)
{
    return precision == MOR_FLOAT ? 2e-8 : 1e-14;
}

/* How far the propagator spreads along an axis; capped where the field comes out level anyway. */
double mor_axis_spread(const mor_propagator *step, int axis);

/* The symmetric kernel of a spread, at[0..radius], which sums to 1. */
typedef struct mor_taps {
    mor_buffer buffer;
    double *at;
    size_t radius;
} mor_taps;

/* The kernel is exp(-2a) I_k(2a), cut where its tail falls below the tolerance. With a `period`,
 * it is folded onto that, so its radius is at most half of it. `taps` is all zero or was made
 * before, and its buffer must be freed even after a failure. */
mor_status mor_taps_make(mor_taps *taps, double spread, size_t period, mor_precision precision,
                         mor_error *error);

/* About the radius of the unfolded kernel, for weighing costs. */
double mor_taps_reach(double spread, mor_precision precision);

/* The length of a transform along an axis: the shorter of a whole number of periods and room for
 * the kernel on both sides, among those with small prime factors. It is at least `least`. */
mor_status mor_padded_size(const mor_propagator *step, int axis, size_t least, size_t *padded,
                           mor_error *error);

/* Writes the gain of each of `padded` modes, in the step's precision. They include the transform's
 * scale and, along x, the decay. */
mor_status mor_gains_make(const mor_propagator *step, int axis, size_t padded, void *gains,
                          mor_error *error);

/* Multiplies by `scale`, adds `response` (or NULL), and measures. No partition affects the sum. */
mor_status mor_voxels_finish(mor_world *world, const mor_propagator *step,
                             mor_field_scratch *scratch, void *values, const void *response,
                             double scale, mor_extremes *found);

/* Joins the pieces of all ranks, with an exact sum. */
mor_status mor_extremes_total(mor_world *world, const mor_extremes *pieces, size_t count,
                              mor_extremes *found);

/* The same for what this rank has joined: the negated least and the greatest value, the sum, and
 * the number of pieces that were not finite. */
mor_status mor_extremes_reduce(mor_world *world, mor_reduction *all, mor_extremes *found);

/* Joins the first `count` pieces in order. */
mor_extremes mor_extremes_merge(const mor_extremes *pieces, size_t count);

#endif
