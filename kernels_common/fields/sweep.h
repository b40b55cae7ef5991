/* The formula that each sweep of a field's solver applies to a voxel. The host and the devices both
 * compile this text. diffusion/solver/passes.h says what the sweeps are for. */
#ifndef MOR_KERNELS_COMMON_FIELDS_SWEEP_H
#define MOR_KERNELS_COMMON_FIELDS_SWEEP_H

#include "kernels_common/dialect.h"

enum {
    MOR_SWEEP_BLEND,
    MOR_SWEEP_MIX,
    MOR_SWEEP_FILL,
    MOR_SWEEP_CLAMP,
    MOR_SWEEP_RELAX_ZERO,
    MOR_SWEEP_RELAX,
    MOR_SWEEP_RATE
};

/* The coefficients of a sweep. mor_sweep_value() shows how each kind of sweep uses them. */
typedef struct mor_sweep {
    mor_wide keep, self, product, add, link;
} mor_sweep;

typedef struct mor_swept {
    MOR_GLOBAL const mor_wide *to, *from, *other, *diagonal;
    uint64_t y, z; /* The strides along y and z. The second is 0 in 2D. */
} mor_swept;

/* Returns the sum of `from` over a voxel's four neighbours, or over six if the field is `solid`,
 * that is, in 3D. */
MOR_FN mor_wide mor_around(const mor_swept *of, uint64_t i, bool solid)
{
    MOR_GLOBAL const mor_wide *u = of->from;
    const mor_wide flat = (u[i - 1] + u[i + 1]) + (u[i - of->y] + u[i + of->y]);
    return solid ? flat + (u[i - of->z] + u[i + of->z]) : flat;
}

/* Returns the second difference of `u` along one axis. The differences are taken before they are
 * added, so a level field gives exactly 0. */
MOR_FN mor_wide mor_bend(MOR_GLOBAL const mor_wide *u, uint64_t i, uint64_t stride)
{
    return (u[i - stride] - u[i]) + (u[i + stride] - u[i]);
}

/* Returns the value that a sweep gives to place `i`. The two kinds that relax are weighted Jacobi
 * iterations with the weight `self`. */
MOR_INLINED mor_wide mor_sweep_value(int kind, const mor_sweep *by, const mor_swept *of, uint64_t i,
                                     bool solid)
{
    switch (kind) {
    case MOR_SWEEP_BLEND:
        return ((by->self + by->product * of->diagonal[i]) * of->from[i] -
                by->product * by->link * mor_around(of, i, solid)) +
               (by->keep * of->to[i] + by->add * of->other[i]);
    case MOR_SWEEP_MIX:
        return by->keep * of->to[i] + by->self * of->from[i] + by->add;
    case MOR_SWEEP_FILL:
        return by->self;
    case MOR_SWEEP_CLAMP:
        return of->to[i] < by->self ? by->self : of->to[i];
    case MOR_SWEEP_RELAX_ZERO:
        return by->self * of->other[i] / of->diagonal[i];
    case MOR_SWEEP_RELAX:
        return (1 - by->self) * of->from[i] +
               by->self * (of->other[i] + by->link * mor_around(of, i, solid)) / of->diagonal[i];
    default: /* MOR_SWEEP_RATE */
        return by->self * (mor_bend(of->from, i, 1) + mor_bend(of->from, i, of->y) +
                           mor_bend(of->from, i, of->z)) -
               of->diagonal[i] * of->from[i];
    }
}

#endif
