/* Solves (A + shift) u = f by conjugate gradients, with a multigrid V-cycle as the preconditioner.
 * The number of iterations hardly grows with the lattice or the step. rational.c calls it. */
#ifndef MOR_DIFFUSION_SOLVER_MULTIGRID_H
#define MOR_DIFFUSION_SOLVER_MULTIGRID_H

#include "diffusion/solver/equation.h"

/* An iteration takes about as long as this many products with A. */
enum { MOR_ITERATION_COST = 11 };

/* Builds the matrix A + shift on every level, from the losses on the first level. */
mor_status mor_multigrid_open(mor_equation *equation, double shift);

/* An iteration may stop once its error is below both `absolute` and `relative` times the solution's
 * size. It may always stop below `floor`, where rounding takes over. */
typedef struct mor_target {
    double relative, absolute, floor;
} mor_target;

static inline double mor_target_error(mor_target target, double size)
{
    return fmax(fmin(target.relative * size, target.absolute), target.floor);
}

/* Takes f from MOR_RIGHT, which it overwrites, and leaves u in MOR_SOLUTION. */
mor_status mor_multigrid_solve(mor_equation *equation, double shift, mor_target target);

#endif
