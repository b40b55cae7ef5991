/* Kernel text: the two loops of diffusion/saturation.c over the sinks of a saturating uptake. */
#ifndef MOR_KERNELS_COMMON_SOLVER_SATURATING_H
#define MOR_KERNELS_COMMON_SOLVER_SATURATING_H

#include "kernels_common/solver/tangent.h"
#include "kernels_common/solver/totals.h"

/* `common` has the half level of all these sinks, and the cap on their rates. */
MOR_FN mor_tangent tangent_of(mor_tangent common, MOR_GLOBAL const void *rates, uint32_t sink,
                              MOR_GLOBAL const void *old, uint32_t voxel, uint32_t is_single)
{
    common.rate = fmin(mor_field_real(rates, is_single, sink), common.rate);
    common.old = mor_field_real(old, is_single, voxel);
    return common;
}

MOR_KERNEL void add_tangent(MOR_GLOBAL double *vector, MOR_GLOBAL const uint32_t *voxels,
                            MOR_GLOBAL const void *rates, MOR_GLOBAL const void *old,
                            mor_level_shape layout, mor_terms_shape shape, mor_tangent common,
                            uint32_t is_loss)
{
    if (MOR_THREAD >= shape.count)
        return;
    const uint32_t voxel = voxels[MOR_THREAD] - shape.first_voxel;
    const mor_tangent at = tangent_of(common, rates, MOR_THREAD, old, voxel, shape.is_single);
    vector[mor_place_of(&layout, voxel)] += mor_tangent_term(at, is_loss);
}

/* Sums what the tangent has missed at the new values, or else what was taken. Each sink counts as a
 * row of its own, so that the sum is exact. */
MOR_KERNEL void measure_tangent(MOR_GLOBAL const double *vector, MOR_GLOBAL const uint32_t *voxels,
                                MOR_GLOBAL const void *rates, MOR_GLOBAL const void *old,
                                MOR_GLOBAL int64_t *totals, mor_level_shape layout,
                                mor_terms_shape shape, mor_tangent common, mor_row_cut cut,
                                uint32_t is_missed)
{
    MOR_SHARED mor_row_stage stage;
    mor_row_sum sum = mor_row_sum_start(cut, 1, 1, shape.count);
    for (; mor_row_sum_terms(&sum) > 0; mor_row_sum_add_piece(&sum, &stage))
        if (MOR_LANE < mor_row_sum_terms(&sum)) {
            const uint32_t sink = sum.row + MOR_LANE, voxel = voxels[sink] - shape.first_voxel;
            const mor_tangent at = tangent_of(common, rates, sink, old, voxel, shape.is_single);
            const double value = vector[mor_place_of(&layout, voxel)];
            const double term =
                is_missed ? mor_tangent_missed(at, value) : mor_tangent_taken(at, value);
            mor_row_sum_put(&sum, &stage, MOR_LANE, term, term);
        }
    mor_row_sum_end(&sum, &stage, totals);
}

#endif
