#include "diffusion/solver/multigrid.h"

#include "diffusion/solver/passes.h"

#include <assert.h>
#include <inttypes.h>

enum { MOST_ITERATIONS = 500 };

/* The smoother is two sweeps of weighted Jacobi, which together form a Chebyshev smoother. The
 * matrix divided by its diagonal has eigenvalues up to 2, and the smoother has to damp those above
 * 1/2. The best weights for that are the reciprocals of the two Chebyshev nodes between 1/2 and
 * 2. */
#define LONG_WEIGHT 1.39
#define SHORT_WEIGHT 0.56

mor_status mor_multigrid_open(mor_equation *equation, double shift)
{
    mor_level *level = equation->levels;
    assert(level->depth == 0);
    MOR_TRY(mor_level_reserve(level, MOR_DIAGONAL, MOR_SOLUTION));
    mor_level_mix(level, MOR_DIAGONAL, 1, MOR_DIAGONAL, 0, shift);
    /* A coarse voxel's loss is the sum of its fine voxels' losses. Diffusion is discretised anew on
     * each level, so it is added to a diagonal only after the losses have been restricted. */
    for (; !mor_level_is_coarsest(level); level++) {
        assert(level->depth + 1 < MOR_MOST_LEVELS);
        level[1].device = level->device;
        MOR_TRY(mor_level_open(level + 1, level->world, level->grid, level->depth + 1));
        MOR_TRY(mor_level_reserve(level + 1, MOR_DIAGONAL, MOR_SPARE));
        MOR_TRY(mor_level_restrict(level + 1, MOR_DIAGONAL, level, MOR_DIAGONAL));
        mor_level_add_diffusion(level, equation->spread);
    }
    mor_level_add_diffusion(level, equation->spread);
    equation->level_count = level->depth + 1;
    return MOR_OK;
}

/* Goes one level down the V-cycle: it smooths from a guess of 0, and restricts the residual. */
static mor_status descend(mor_level *level)
{
    mor_level_relax_zero(level, MOR_SPARE, LONG_WEIGHT);
    MOR_TRY(mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, SHORT_WEIGHT));
    MOR_TRY(mor_level_blend(
        level, (mor_blending){MOR_SPARE, MOR_CORRECTION, MOR_RIGHT, .product = -1, .add = 1}));
    return mor_level_restrict(level + 1, MOR_RIGHT, level, MOR_SPARE);
}

/* Goes one level up the V-cycle: it adds the coarse correction, and smooths with the weights in
 * reverse order. */
static mor_status ascend(mor_level *level)
{
    mor_level_prolong(level, MOR_CORRECTION, level + 1, MOR_CORRECTION);
    MOR_TRY(mor_level_relax(level, MOR_SPARE, MOR_CORRECTION, SHORT_WEIGHT));
    return mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, LONG_WEIGHT);
}

/* Runs one V-cycle, which leaves an approximate solution for MOR_RIGHT in MOR_CORRECTION. The way
 * up mirrors the way down, so the preconditioner is symmetric, as conjugate gradients require. The
 * coarsest level is a single voxel, which one Jacobi sweep solves exactly. */
static mor_status cycle(mor_equation *equation)
{
    mor_level *const first = equation->levels, *const last = first + equation->level_count - 1;
    assert(mor_level_is_coarsest(last));
    for (mor_level *level = first; level < last; level++)
        MOR_TRY(descend(level));
    mor_level_relax_zero(last, MOR_CORRECTION, 1);
    for (mor_level *level = last; level > first; level--)
        MOR_TRY(ascend(level - 1));
    equation->sweeps += MOR_ITERATION_COST;
    return MOR_OK;
}

/* Makes the solution conserve mass in a closed field. There the sum of the residual is an amount
 * that the solution still lacks. Diffusion has no effect on a constant, so adding the right
 * constant brings that sum to 0. */
static mor_status conserve(mor_equation *equation, double shift)
{
    mor_level *level = equation->levels;
    if (!mor_grid_is_closed(level->grid))
        return MOR_OK;
    mor_extremes residual;
    MOR_TRY(mor_level_measure(level, MOR_RIGHT, &residual));
    mor_level_mix(level, MOR_SOLUTION, 1, MOR_SOLUTION, 0,
                  residual.sum / (equation->loss_sum + shift * (double)level->grid->voxels));
    return MOR_OK;
}

/* This is the preconditioned conjugate gradient method. In the usual notation, the residual r is
 * MOR_RIGHT, the preconditioned residual z is MOR_CORRECTION, the direction p is MOR_DIRECTION, and
 * A p is MOR_SPARE. Each iteration cuts the error several times over, so the size of its update
 * bounds the error that is left. */
mor_status mor_multigrid_solve(mor_equation *equation, double shift, mor_target target)
{
    mor_level *level = equation->levels;
    mor_level_fill(level, MOR_SOLUTION, 0);
    double last_r_dot_z = INFINITY; /* This makes beta 0 in the first iteration. */
    double size = 0;                /* The largest update so far stands for the solution's size. */
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        mor_extremes r_dot_z, energy;
        MOR_TRY(cycle(equation));
        MOR_TRY(mor_level_dot(level, MOR_CORRECTION, MOR_RIGHT, &r_dot_z));
        if (r_dot_z.sum <= 0)
            return MOR_OK;
        const double beta = r_dot_z.sum / last_r_dot_z;
        mor_level_mix(level, MOR_DIRECTION, beta, MOR_CORRECTION, 1, 0);
        MOR_TRY(mor_level_blend(level,
                                (mor_blending){MOR_SPARE, MOR_DIRECTION, MOR_RIGHT, .product = 1}));
        /* The sum of `energy` is the product of p and A p, and its extremes are those of p. */
        MOR_TRY(mor_level_dot(level, MOR_DIRECTION, MOR_SPARE, &energy));
        if (energy.sum <= 0)
            return MOR_OK;
        const double alpha = r_dot_z.sum / energy.sum, update = alpha * mor_magnitude(energy);
        mor_level_mix(level, MOR_SOLUTION, 1, MOR_DIRECTION, alpha, 0);
        mor_level_mix(level, MOR_RIGHT, 1, MOR_SPARE, -alpha, 0);
        size = fmax(size, update);
        last_r_dot_z = r_dot_z.sum;
        /* The test is negated so that a NaN ends the iteration too. The step's own check reports
         * it. */
        if (!(update > 2 * mor_target_error(target, size)))
            return conserve(equation, shift);
    }
    return MOR_FAIL(&level->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": a field's uptake and diffusion were not solved in %d "
                    "iterations; lower time.step",
                    level->world->step, MOST_ITERATIONS);
}
