/* The passes over a level that lies on a device, as launches of kernels_common/fields/solver.h.
 * passes.c turns to these. All but the measure return before the device is done. */
#ifndef MOR_DIFFUSION_SOLVER_LAUNCHES_H
#define MOR_DIFFUSION_SOLVER_LAUNCHES_H

#include "diffusion/solver/level.h"

#define MOR_SINGLE 0
#include "kernels_common/fields/sweep.h"

void mor_launch_sweep(const mor_level *level, int kind, mor_vector to, mor_vector from,
                      mor_vector other, mor_sweep by);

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

/* Gives the exact sum and the extremes of a vector over all ranks, or those of its product with
 * `other`, voxel by voxel, unless that is MOR_VECTORS. */
mor_status mor_launch_measure(mor_level *level, mor_vector vector, mor_vector other,
                              mor_extremes *found);

#endif
