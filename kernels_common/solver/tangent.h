/* Kernel text: Michaelis and Menten's uptake u(c) = k c K / (K + c) in one voxel, and its tangent
 * at the old value. The host and the devices both compile this text; see diffusion/saturation.h. */
#ifndef MOR_KERNELS_COMMON_SOLVER_TANGENT_H
#define MOR_KERNELS_COMMON_SOLVER_TANGENT_H

#include "kernels_common/dialect.h"

/* This cap keeps a sum over all voxels finite. */
#define MOR_MOST_UPTAKE 1e290

/* `half` is a type in OpenCL C, so K has a longer name here. */
typedef struct mor_tangent {
    double rate, half_level, old;
} mor_tangent;

MOR_FN double mor_saturated_uptake(mor_tangent at, double value)
{
    return value > 0 ? at.rate * value * (at.half_level / (at.half_level + value)) : 0;
}

MOR_FN double mor_tangent_slope(mor_tangent at)
{
    const double vacant = at.old >= 0 ? at.half_level / (at.half_level + at.old) : 0;
    return at.rate * vacant * vacant;
}

/* Returns what the tangent adds to a voxel's loss, which is its slope, or else what it adds to the
 * rate of change. That has lost the slope times the old value, where it should lose u. */
MOR_FN double mor_tangent_term(mor_tangent at, bool is_loss)
{
    const double slope = mor_tangent_slope(at);
    return is_loss ? slope : slope * at.old - mor_saturated_uptake(at, at.old);
}

/* Returns how far the tangent is from u at a new value. */
MOR_FN double mor_tangent_missed(mor_tangent at, double value)
{
    const double tangent =
        mor_saturated_uptake(at, at.old) + mor_tangent_slope(at) * (value - at.old);
    return fmin(fabs(tangent - mor_saturated_uptake(at, value)), MOR_MOST_UPTAKE);
}

/* Returns the mean of u at the old value and at a new one. */
MOR_FN double mor_tangent_taken(mor_tangent at, double value)
{
    return fmin((mor_saturated_uptake(at, at.old) + mor_saturated_uptake(at, value)) / 2,
                MOR_MOST_UPTAKE);
}

#endif
