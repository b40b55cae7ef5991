#include "diffusion/solver/multigrid.h"

#include "diffusion/solver/passes.h"

#include <inttypes.h>

enum { MOST_ITERATIONS = 500 };

/* Two sweeps with these weights damp the upper three quarters of the spectrum most evenly: they
 * are the reciprocals of the Chebyshev points between 1/2 and 2. */
#define LONG_WEIGHT 1.39
#define SHORT_WEIGHT 0.56

static bool is_last(const mor_level *level)
{
    return level->size[0] * level->size[1] * level->size[2] == 1;
}

mor_status mor_multigrid_open(mor_equation *equation, double shift)
{
    mor_level *level = equation->levels;
    MOR_TRY(mor_level_reserve(level, MOR_DIAGONAL, MOR_SOLUTION));
    mor_level_mix(level, MOR_DIAGONAL, 1, MOR_DIAGONAL, 0, shift);
    for (; !is_last(level); level++) {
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

static mor_status descend(mor_level *level)
{
    mor_level_relax_zero(level, MOR_SPARE, LONG_WEIGHT);
    MOR_TRY(mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, SHORT_WEIGHT));
    MOR_TRY(mor_level_blend(
        level, (mor_blending){MOR_SPARE, MOR_CORRECTION, MOR_RIGHT, .product = -1, .add = 1}));
    return mor_level_restrict(level + 1, MOR_RIGHT, level, MOR_SPARE);
}

static mor_status ascend(mor_level *level)
{
    mor_level_prolong(level, MOR_CORRECTION, level + 1, MOR_CORRECTION);
    MOR_TRY(mor_level_relax(level, MOR_SPARE, MOR_CORRECTION, SHORT_WEIGHT));
    return mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, LONG_WEIGHT);
}

/* The cycle is symmetric, as conjugate gradients need. */
static mor_status cycle(mor_equation *equation)
{
    mor_level *const first = equation->levels, *const last = first + equation->level_count - 1;
    for (mor_level *level = first; level < last; level++)
        MOR_TRY(descend(level));
    mor_level_relax_zero(last, MOR_CORRECTION, 1);
    for (mor_level *level = last; level > first; level--)
        MOR_TRY(ascend(level - 1));
    equation->sweeps += MOR_ITERATION_COST;
    return MOR_OK;
}

/* In a closed field, the residual's sum is an amount that the solution has yet to gain. */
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

/* An iteration cuts the error several times over, so its own update bounds what is left. */
mor_status mor_multigrid_solve(mor_equation *equation, double shift, mor_target target)
{
    mor_level *level = equation->levels;
    mor_level_fill(level, MOR_SOLUTION, 0);
    double last_fit = INFINITY, size = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        mor_extremes fit, energy;
        MOR_TRY(cycle(equation));
        MOR_TRY(mor_level_dot(level, MOR_CORRECTION, MOR_RIGHT, &fit));
        if (fit.sum <= 0)
            return MOR_OK;
        mor_level_mix(level, MOR_DIRECTION, fit.sum / last_fit, MOR_CORRECTION, 1, 0);
        MOR_TRY(mor_level_blend(level,
                                (mor_blending){MOR_SPARE, MOR_DIRECTION, MOR_RIGHT, .product = 1}));
        MOR_TRY(mor_level_dot(level, MOR_DIRECTION, MOR_SPARE, &energy));
        if (energy.sum <= 0)
            return MOR_OK;
        const double length = fit.sum / energy.sum, update = length * mor_magnitude(energy);
        mor_level_mix(level, MOR_SOLUTION, 1, MOR_DIRECTION, length, 0);
        mor_level_mix(level, MOR_RIGHT, 1, MOR_SPARE, -length, 0);
        size = fmax(size, update);
        last_fit = fit.sum;
        /* Values that are not finite end the iteration too; the step's own check names them. */
        if (!(update > 2 * mor_target_error(target, size)))
            return conserve(equation, shift);
    }
    return MOR_FAIL(&level->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": a field's uptake and diffusion were not solved in %d "
                    "iterations; lower time.step",
                    level->world->step, MOST_ITERATIONS);
}
