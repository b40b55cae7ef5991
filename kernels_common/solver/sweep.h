/* The formula that each sweep of a field's solver applies to a voxel. The host and the devices both
 * compile this text. diffusion/solver/passes.h says what the sweeps are for. */
#ifndef MOR_KERNELS_COMMON_SOLVER_SWEEP_H
#define MOR_KERNELS_COMMON_SOLVER_SWEEP_H

#include "kernels_common/dialect.h"

enum {
    MOR_SWEEP_BLEND,
    MOR_SWEEP_MIX,
    MOR_SWEEP_FILL,
    MOR_SWEEP_CLAMP,
    MOR_SWEEP_RELAX_ZERO,
    MOR_SWEEP_RELAX,
    MOR_SWEEP_RECUR,
    MOR_SWEEP_RATE
};

/* Multigrid's smoother is two sweeps of weighted Jacobi, which together form a Chebyshev smoother.
 * The matrix divided by its diagonal has eigenvalues up to 2, and the smoother has to damp those
 * above 1/2. The best weights for that are the reciprocals of the two Chebyshev nodes between 1/2
 * and 2. */
#define MOR_LONG_WEIGHT 1.39
#define MOR_SHORT_WEIGHT 0.56

/* The coefficients of a sweep. mor_sweep_value() shows how each kind of sweep uses them. */
typedef struct mor_sweep {
    double keep, self, product, add, link;
} mor_sweep;

typedef struct mor_swept {
    MOR_GLOBAL const double *to, *from, *other, *diagonal, *base;
    uint64_t y, z; /* The strides along y and z. The second is 0 in 2D. */
} mor_swept;

/* Returns the sum of `from` over a voxel's four neighbours, or over six if the field is `solid`,
 * that is, in 3D. */
MOR_FN double mor_around(const mor_swept *of, uint64_t i, bool solid)
{
    MOR_GLOBAL const double *u = of->from;
    const double flat = (u[i - 1] + u[i + 1]) + (u[i - of->y] + u[i + of->y]);
    return solid ? flat + (u[i - of->z] + u[i + of->z]) : flat;
}

/* Returns the second difference of `u` along one axis. The differences are taken before they are
 * added, so a level field gives exactly 0. */
MOR_FN double mor_bend(MOR_GLOBAL const double *u, uint64_t i, uint64_t stride)
{
    return (u[i - stride] - u[i]) + (u[i + stride] - u[i]);
}

/* Returns a voxel's entry of the product of a matrix and a vector, which has the value `own` there
 * and the sum `around` over the neighbours. */
MOR_FN double mor_times_matrix(double diagonal, double link, double own, double around)
{
    return diagonal * own - link * around;
}

/* These two are a sweep of weighted Jacobi, from a guess of 0 and from any guess. */
MOR_FN double mor_relaxed_zero(double weight, double right, double diagonal)
{
    return weight * right / diagonal;
}

MOR_FN double mor_relaxed(double weight, double right, double diagonal, double link, double own,
                          double around)
{
    return (1 - weight) * own + weight * (right + link * around) / diagonal;
}

/* The rational series is summed by Clenshaw's recurrence, b_k = c_k v + 2 Y b_(k+1) - b_(k+2). Here
 * Y b is 2 * scale * (the solution for b) - b. The step for k = 0 takes Y once. */
MOR_FN mor_sweep mor_recurrence(int k, double scale, double coefficient)
{
    const double twice = k ? 2 : 1;
    const mor_sweep by = {-1, 2 * twice * scale, -twice, coefficient, 0};
    return by;
}

MOR_FN double mor_recurred(const mor_sweep *by, double last_term, double solution, double term,
                           double base)
{
    return by->keep * last_term + by->self * solution + by->product * term + by->add * base;
}

/* Returns the value that a sweep gives to place `i`. */
MOR_INLINED double mor_sweep_value(int kind, const mor_sweep *by, const mor_swept *of, uint64_t i,
                                   bool solid)
{
    switch (kind) {
    case MOR_SWEEP_BLEND:
        return mor_times_matrix(by->self + by->product * of->diagonal[i], by->product * by->link,
                                of->from[i], mor_around(of, i, solid)) +
               (by->keep * of->to[i] + by->add * of->other[i]);
    case MOR_SWEEP_MIX:
        return by->keep * of->to[i] + by->self * of->from[i] + by->add;
    case MOR_SWEEP_FILL:
        return by->self;
    case MOR_SWEEP_CLAMP:
        return of->to[i] < by->self ? by->self : of->to[i];
    case MOR_SWEEP_RELAX_ZERO:
        return mor_relaxed_zero(by->self, of->other[i], of->diagonal[i]);
    case MOR_SWEEP_RELAX:
        return mor_relaxed(by->self, of->other[i], of->diagonal[i], by->link, of->from[i],
                           mor_around(of, i, solid));
    case MOR_SWEEP_RECUR:
        return mor_recurred(by, of->to[i], of->from[i], of->other[i], of->base[i]);
    default: /* MOR_SWEEP_RATE */
        return by->self * (mor_bend(of->from, i, 1) + mor_bend(of->from, i, of->y) +
                           mor_bend(of->from, i, of->z)) -
               of->diagonal[i] * of->from[i];
    }
}

#endif
