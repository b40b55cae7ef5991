/* One step of a field, as its solvers see it. With time counted in steps, dc/dt = b - A c, where A
 * holds diffusion, decay and uptake. The step changes c by phi(A) r, where r is dc/dt at its start
 * and phi(a) = (1 - exp(-a)) / a. Each solver approximates phi, so a steady state stays exactly as
 * it is. */
#ifndef MOR_DIFFUSION_SOLVER_EQUATION_H
#define MOR_DIFFUSION_SOLVER_EQUATION_H

#include "core/base/numbers.h"
#include "diffusion/solver/passes.h"

enum { MOR_MOST_LEVELS = 34 };

typedef struct mor_equation {
    /* A solver finds the losses in the first level's MOR_DIAGONAL and r in its MOR_BASE. It leaves
     * the change in MOR_TERM. */
    mor_level levels[MOR_MOST_LEVELS];
    int level_count;
    mor_taps taps;
    double spread;              /* D * dt / h^2 */
    double least_loss;          /* by decay, in a step */
    double most_loss, loss_sum; /* by decay and uptake: in any voxel, and over all of them */
    double peak;                /* of the field's magnitude */
    double accuracy;            /* the error that is allowed, as a share of the peak */
    /* Voxels that do not change, and so drop out of A. r is 0 there. */
    mor_voxel_terms held; /* those of this rank */
    double held_total;    /* their number on all ranks */
    /* What the solver reports: */
    double error;    /* the size of the error that it may have left */
    uint64_t sweeps; /* a running count of its products with A on the finest level */
} mor_equation;

/* Sets a vector of the finest level at the held voxels. */
static inline void mor_equation_set_held(const mor_equation *equation, mor_vector vector,
                                         double value)
{
    mor_level_set_at(equation->levels, vector, equation->held, value);
}

/* Whether nothing passes through the field's faces. */
static inline bool mor_grid_is_closed(const mor_voxel_grid *grid)
{
    bool closed = true;
    for (int face = 0; face < 6; face++)
        closed &= grid->signs[face / 2][face % 2] >= 0;
    return closed;
}

#endif
