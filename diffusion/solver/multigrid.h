/* Solves (A + shift) u = f by conjugate gradients, with a multigrid V-cycle as the preconditioner.
 * The number of iterations hardly grows with the lattice or the step. rational.c calls it. */
#ifndef MOR_DIFFUSION_SOLVER_MULTIGRID_H
#define MOR_DIFFUSION_SOLVER_MULTIGRID_H

#include "diffusion/solver/equation.h"

#define MOR_SINGLE 0
#include "kernels_common/solver/conjugate.h"

/* An iteration takes about as long as this many products with A. */
enum { MOR_ITERATION_COST = 11 };

/* Builds the matrix A + shift on every level, from the losses on the first level. */
mor_status mor_multigrid_open(mor_equation *equation, double shift);

/* Describes a lone solve with A + shift. */
mor_solves mor_multigrid_plan(const mor_equation *equation, double shift, mor_target target);

/* Takes f from the vector `from`, and leaves u in MOR_SOLUTION. */
mor_status mor_multigrid_solve(mor_equation *equation, mor_vector from, const mor_solves *plan);

/* Counts the work of iterations that have ended, and fails if they did not converge. */
mor_status mor_multigrid_conclude(mor_equation *equation, const mor_iteration *last);

#endif
