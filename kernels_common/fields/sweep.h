/* What each sweep of a field's solver does to a voxel, as text that the host and the devices both
 * compile. diffusion/solver/passes.h says what the sweeps are for. */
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

typedef struct mor_sweep {
    mor_wide keep, self, product, add, link;
} mor_sweep;

typedef struct mor_swept {
    MOR_GLOBAL const mor_wide *to, *from, *other, *diagonal;
    uint64_t y, z; /* strides; the second is 0 in 2D */
} mor_swept;

MOR_FN mor_wide mor_around(const mor_swept *of, uint64_t i, bool solid)
{
    MOR_GLOBAL const mor_wide *u = of->from;
    const mor_wide flat = (u[i - 1] + u[i + 1]) + (u[i - of->y] + u[i + of->y]);
    return solid ? flat + (u[i - of->z] + u[i + of->z]) : flat;
}

MOR_FN mor_wide mor_bend(MOR_GLOBAL const mor_wide *u, uint64_t i, uint64_t stride)
{
    return (u[i - stride] - u[i]) + (u[i + stride] - u[i]);
}

/* The new value at place `i`. */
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
    default:
        return by->self * (mor_bend(of->from, i, 1) + mor_bend(of->from, i, of->y) +
                           mor_bend(of->from, i, of->z)) -
               of->diagonal[i] * of->from[i];
    }
}

#endif
