/* The equation of one step of a field, as its solvers see it. With time counted in steps, it is
 * dc/dt = b - A c, where the matrix A holds diffusion, decay and uptake.
 *
 * The solvers are exponential integrators. The step changes c by phi(A) r, where r is dc/dt at its
 * start and phi(a) = (1 - exp(-a)) / a. Only phi is approximated, so a steady state, whose r is 0,
 * stays exactly as it is. */
#ifndef MOR_DIFFUSION_SOLVER_EQUATION_H
#define MOR_DIFFUSION_SOLVER_EQUATION_H

#include "core/base/numbers.h"
#include "diffusion/solver/transport.h"

/* Each level halves the lattice, so this many levels are enough for any axis of up to 2^33
 * voxels. */
enum { MOR_MOST_LEVELS = 34 };

typedef struct mor_equation {
    /* A solver finds each voxel's loss by decay and uptake in the first level's MOR_DIAGONAL, and r
     * in its MOR_BASE. It leaves the change of c in MOR_TERM. */
    mor_level levels[MOR_MOST_LEVELS];
    int level_count;
    mor_taps taps;
    mor_maths maths;
    /* Unless this is NULL, it takes the place of `spread`, which is then the least of any voxel. */
    const mor_transport *transport;
    double minutes;             /* dt */
    double spread;              /* D * dt / h^2 */
    double least_loss;          /* The rate of decay, times dt. */
    double most_loss, loss_sum; /* The greatest loss of any voxel, and the sum over all voxels. */
    double cap;                 /* No sink of a whole step counts for more than this. */
    double peak;                /* The greatest magnitude in the field. */
    double accuracy;            /* The error that is allowed, as a share of the peak. */
    /* Held voxels do not change, and so drop out of A. The caller sets r to 0 there. */
    mor_voxel_terms held; /* The held voxels of this rank. */
    double held_total;    /* The number of held voxels on all ranks. */
    /* The solver sets the members below. */
    double error;    /* The size of the error that it may have left. */
    uint64_t sweeps; /* A running count of its products with A on the finest level. */
} mor_equation;

/* Sets a vector of the finest level at the held voxels. */
static inline void mor_equation_set_held(const mor_equation *equation, mor_vector vector,
                                         double value)
{
    mor_level_set_at(equation->levels, vector, equation->held, value);
}

/* Tells whether nothing passes through the field's faces, which is so unless one is fixed. */
static inline bool mor_grid_is_closed(const mor_voxel_grid *grid)
{
    bool closed = true;
    for (int face = 0; face < 6; face++)
        closed &= grid->signs[face / 2][face % 2] >= 0;
    return closed;
}

#endif
