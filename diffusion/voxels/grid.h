/* What all methods of diffusion share: a field's voxels and faces, and the exact 1D propagator. */
#ifndef MOR_DIFFUSION_VOXELS_GRID_H
#define MOR_DIFFUSION_VOXELS_GRID_H

#include "core/cluster/slabs.h"
#include "core/world/world.h"
#include "kernels_cpu/fields/field_kernel.h"

typedef struct mor_voxel_grid {
    int dimensions;
    size_t size[3], voxels;
    int32_t signs[3][2]; /* The signs of the faces; see kernels_common/fields/images.h. */
    double values[3][2]; /* The values on the faces that are fixed. */
} mor_voxel_grid;

/* One application of the propagator, which is the exact solution of diffusion and decay over dt. */
typedef struct mor_propagator {
    const mor_voxel_grid *grid;
    double spread; /* D * dt / h^2 */
    double decay;  /* The rate of decay, times dt. */
    mor_precision precision;
    const mor_field_kernel *kernel;
    mor_maths maths;
} mor_propagator;

/* The arithmetic of one application, and the least traffic to and from memory that it needs. */
typedef struct mor_field_work {
    double flops, bytes;
} mor_field_work;

/* Scratch memory, which the fields use in turn. */
typedef struct mor_field_scratch {
    mor_buffer volumes[2];
    mor_buffer columns[2]; /* The two sides of a transpose between ranks. */
    mor_list *lines;       /* A list for each thread. */
    mor_buffer pieces;     /* A mor_extremes for each task. */
} mor_field_scratch;

static inline mor_slabs mor_grid_slabs(const mor_voxel_grid *grid)
{
    return mor_slabs_of(grid->size, grid->dimensions);
}

/* Returns the range of this rank's voxels. */
static inline mor_range mor_own_voxels(const mor_world *world, const mor_voxel_grid *grid)
{
    return mor_own_items(world, mor_grid_slabs(grid));
}

static inline mor_image mor_grid_image(const mor_voxel_grid *grid, int axis, int64_t place)
{
    return mor_image_at((int32_t)place, (int32_t)grid->size[axis], grid->signs[axis][0],
                        grid->signs[axis][1]);
}

/* Returns the number of voxels after which the field and its images repeat. */
size_t mor_grid_period(const mor_voxel_grid *grid, int axis);

/* Returns the share of a field that one application may misplace. */
static inline double mor_tolerance(mor_precision precision)
{
    return precision == MOR_FLOAT ? 2e-8 : 1e-14;
}

/* Returns the propagator's spread along an axis. It is capped where the field comes out level
 * anyway, which bounds the number of taps. */
double mor_axis_spread(const mor_propagator *step, int axis);

/* One half of a symmetric kernel of convolution, from the centre at[0] to at[radius]. The whole
 * kernel sums to 1. */
typedef struct mor_taps {
    mor_buffer buffer;
    double *at;
    size_t radius;
} mor_taps;

/* Makes the discrete Gaussian kernel exp(-2a) I_k(2a), where a is the spread and I_k is the
 * modified Bessel function. It is truncated where its tail falls below the tolerance. If `period`
 * is not 0, the kernel is wrapped onto that period, so its radius is at most half of it.
 *
 * `taps` must be all zero or made before, and its buffer must be freed even after a failure. */
mor_status mor_taps_make(mor_taps *taps, double spread, size_t period, mor_precision precision,
                         mor_error *error);

/* Estimates the radius of the kernel before it is wrapped, for comparing the costs of methods. */
double mor_taps_reach(double spread, mor_precision precision);

/* Chooses the length of a transform along an axis. It is the least even length from `least` up that
 * has no prime factor above 7, and that either is a whole number of periods or has room for the
 * kernel on both sides of the field. */
mor_status mor_padded_size(const mor_propagator *step, int axis, size_t least, size_t *padded,
                           mor_error *error);

/* Writes the gain of each of `padded` Fourier modes, in the step's precision. The gains include the
 * transform's normalisation, and those along x also include the decay. */
mor_status mor_gains_make(const mor_propagator *step, int axis, size_t padded, void *gains,
                          mor_error *error);

/* Multiplies the values by `scale`, adds `response` unless it is NULL, and measures the result. The
 * sum does not depend on the threads or the ranks. */
mor_status mor_voxels_finish(mor_world *world, const mor_propagator *step,
                             mor_field_scratch *scratch, void *values, const void *response,
                             double scale, mor_extremes *found);

/* Gives the pieces in which that call measures this rank's voxels. */
mor_segment_shape mor_voxels_pieces(const mor_world *world, const mor_voxel_grid *grid);

/* Joins the pieces of all ranks, with an exact sum. The sum is NaN if that of any piece is not
 * finite. */
mor_status mor_extremes_total(mor_world *world, const mor_extremes *pieces, size_t count,
                              mor_extremes *found);

/* Does the same for pieces that this rank has already joined in `all`. Its highest[0] is the
 * negated minimum, highest[1] is the maximum, and totals[0] counts the pieces that were not
 * finite. */
mor_status mor_extremes_reduce(mor_world *world, mor_reduction *all, mor_extremes *found);

/* Joins the first `count` pieces in order. */
mor_extremes mor_extremes_merge(const mor_extremes *pieces, size_t count);

#endif
