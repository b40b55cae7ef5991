/* The passes over a level that lies on a device, as launches of kernels_common/solver/passes.h.
 * passes.c turns to these. All but the measures return before the device is done. */
#ifndef MOR_DIFFUSION_SOLVER_LAUNCHES_H
#define MOR_DIFFUSION_SOLVER_LAUNCHES_H

#include "diffusion/solver/level.h"
#include "kernels_common/lists/solver.h"

#define MOR_SINGLE 0
#include "kernels_common/solver/sweep.h"
#include "kernels_common/solver/tangent.h"

/* Makes a kernel's argument of one of a level's vectors. */
#define MOR_VECTOR(level, vector) MOR_MEMORY(*mor_level_memory(level, vector))

mor_level_shape mor_level_layout(const mor_level *level);

/* Says how a device's groups share the sum of `rows` rows of `length` voxels. */
mor_row_cut mor_rows_cut(size_t length, size_t rows);

void mor_launch_sweep(const mor_level *level, int kind, mor_vector to, mor_vector from,
                      mor_vector other, mor_sweep by);

void mor_launch_diffusion(const mor_level *level, mor_diagonal_terms terms);

void mor_launch_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value, bool adds);
void mor_launch_load(const mor_level *level, mor_vector to, double keep,
                     const mor_device_memory *values);
void mor_launch_store(const mor_level *level, mor_vector from, double scale, double least,
                      const mor_device_memory *values);

/* `kernel` restricts or prolongs. `corner` is the place of the coarse voxel over the first fine
 * one. */
void mor_launch_transfer(mor_kernel_id kernel, const mor_level *fine, mor_vector of_fine,
                         const mor_level *coarse, mor_vector of_coarse, size_t corner);

/* These two serve diffusion/saturation.c. `common` has the sinks' half level, and the cap on their
 * rates. The second leaves its totals as mor_launch_sum() does. */
void mor_launch_tangent(const mor_level *level, mor_vector vector, mor_voxel_terms sinks,
                        const mor_device_memory *old, mor_tangent common);
void mor_launch_tangent_sum(const mor_level *level, mor_voxel_terms sinks,
                            const mor_device_memory *old, mor_tangent common, mor_row_cut cut,
                            bool is_missed);

/* Sums a vector, or its product with `other` unless that is MOR_VECTORS. Each group leaves its
 * total in the level's first buffer of totals. */
void mor_launch_sum(const mor_level *level, mor_vector vector, mor_vector other);

/* Joins so many of those totals, and gives the exact sum and the extremes over all ranks. */
mor_status mor_launch_total(mor_level *level, uint32_t groups, mor_extremes *found);

/* Does both. */
mor_status mor_launch_measure(mor_level *level, mor_vector vector, mor_vector other,
                              mor_extremes *found);

#endif
