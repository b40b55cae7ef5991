/* Kernel text: the scalars of the preconditioned conjugate gradient method, and the rule by which
 * it stops. diffusion/solver/multigrid.c follows them on the host, and rounds.h on a device.
 *
 * In the usual notation r is the residual, z the preconditioned residual, and p the direction. */
#ifndef MOR_KERNELS_COMMON_SOLVER_CONJUGATE_H
#define MOR_KERNELS_COMMON_SOLVER_CONJUGATE_H

#include "kernels_common/dialect.h"
#include "kernels_common/maths/exact.h"

enum { MOR_MOST_ITERATIONS = 500, MOR_MOST_SOLVES = 48 };

/* An iteration may stop once its error is below both `absolute` and `relative` times the solution's
 * size. It may always stop below `floor`, where rounding takes over. */
typedef struct mor_target {
    double relative, absolute, floor;
} mor_target;

MOR_FN double mor_target_error(mor_target target, double size)
{
    return fmax(fmin(target.relative * size, target.absolute), target.floor);
}

/* The solves that a device takes in a row. It is a lone solve if `terms` is 0. Otherwise they are
 * that many steps of the rational series' recurrence. */
typedef struct mor_solves {
    mor_target target;
    double total_loss; /* This sums the losses with the shift over all voxels. */
    double scale, coefficients[MOR_MOST_SOLVES];
    int32_t terms, is_closed;
} mor_solves;

enum {
    MOR_ITERATING,
    MOR_CONVERGED,
    MOR_SOLVED_EXACTLY, /* Nothing is left of the residual, or of the direction. */
    MOR_NOT_CONVERGED,
    MOR_ALL_SOLVED /* A device has finished all the solves that it was given. */
};

typedef struct mor_iteration {
    double r_dot_z, alpha, beta;
    double size; /* The largest update so far stands for the solution's size. */
    int32_t stage;
    int32_t count;  /* This solve has made so many updates. */
    int32_t terms;  /* On a device, so many steps of the recurrence are left. */
    int32_t cycles; /* This counts the V-cycles, also those of a device's earlier solves. */
} mor_iteration;

/* A device keeps an iteration's scalars as they are at each of these points of a round. */
enum { MOR_AT_START, MOR_AT_TURN, MOR_AT_UPDATE, MOR_POINTS_OF_ROUND };

/* The infinite product makes beta 0 in the first iteration. */
MOR_FN mor_iteration mor_iteration_start(int32_t terms, int32_t cycles)
{
    const mor_iteration first = {MOR_INFINITY, 0, 0, 0, MOR_ITERATING, 0, terms, cycles};
    return first;
}

/* Follows a V-cycle, and finds the beta of p = z + beta p. */
MOR_FN void mor_iteration_turn(mor_iteration *now, double r_dot_z)
{
    now->cycles++;
    now->beta = r_dot_z / now->r_dot_z;
    now->r_dot_z = r_dot_z;
    if (r_dot_z <= 0)
        now->stage = MOR_SOLVED_EXACTLY;
}

/* Finds the alpha of the update alpha p, from the product of p and A p, and the extremes of p. Each
 * iteration cuts the error several times over, so the size of its update bounds the error that is
 * left. The update is to be made unless the stage becomes MOR_SOLVED_EXACTLY. */
MOR_FN void mor_iteration_update(mor_iteration *now, double energy, double min, double max,
                                 mor_target target)
{
    if (energy <= 0) {
        now->stage = MOR_SOLVED_EXACTLY;
        return;
    }
    now->alpha = now->r_dot_z / energy;
    const double update = now->alpha * (max > -min ? max : -min);
    now->size = fmax(now->size, update);
    now->count++;
    /* The test is negated so that a NaN ends the iteration too. The step's own check reports it. */
    if (!(update > 2 * mor_target_error(target, now->size)))
        now->stage = MOR_CONVERGED;
    else if (now->count == MOR_MOST_ITERATIONS)
        now->stage = MOR_NOT_CONVERGED;
}

#endif
