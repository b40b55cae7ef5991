#include "diffusion/solver/multigrid.h"

#include "diffusion/solver/passes.h"
#include "kernels_common/solver/sweep.h"

#include <assert.h>
#include <inttypes.h>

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
    mor_level_relax_zero(level, MOR_SPARE, MOR_LONG_WEIGHT);
    MOR_TRY(mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, MOR_SHORT_WEIGHT));
    MOR_TRY(mor_level_blend(
        level, (mor_blending){MOR_SPARE, MOR_CORRECTION, MOR_RIGHT, .product = -1, .add = 1}));
    return mor_level_restrict(level + 1, MOR_RIGHT, level, MOR_SPARE);
}

/* Goes one level up the V-cycle: it adds the coarse correction, and smooths with the weights in
 * reverse order. */
static mor_status ascend(mor_level *level)
{
    mor_level_prolong(level, MOR_CORRECTION, level + 1, MOR_CORRECTION);
    MOR_TRY(mor_level_relax(level, MOR_SPARE, MOR_CORRECTION, MOR_SHORT_WEIGHT));
    return mor_level_relax(level, MOR_CORRECTION, MOR_SPARE, MOR_LONG_WEIGHT);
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
    return MOR_OK;
}

mor_solves mor_multigrid_plan(const mor_equation *equation, double shift, mor_target target)
{
    const mor_voxel_grid *grid = equation->levels->grid;
    return (mor_solves){.target = target,
                        .total_loss = equation->loss_sum + shift * (double)grid->voxels,
                        .is_closed = mor_grid_is_closed(grid)};
}

/* Makes the solution conserve mass in a closed field. There the sum of the residual is an amount
 * that the solution still lacks. Diffusion has no effect on a constant, so adding the right
 * constant brings that sum to 0. */
static mor_status conserve(mor_level *level, double total_loss)
{
    mor_extremes residual;
    MOR_TRY(mor_level_measure(level, MOR_RIGHT, &residual));
    mor_level_mix(level, MOR_SOLUTION, 1, MOR_SOLUTION, 0, residual.sum / total_loss);
    return MOR_OK;
}

/* Takes one iteration of the preconditioned conjugate gradient method. In the usual notation, the
 * residual r is MOR_RIGHT, the preconditioned residual z is MOR_CORRECTION, the direction p is
 * MOR_DIRECTION, and A p is MOR_SPARE. */
static mor_status iterate(mor_equation *equation, mor_iteration *now, mor_target target)
{
    mor_level *level = equation->levels;
    mor_extremes r_dot_z, energy;
    MOR_TRY(cycle(equation));
    MOR_TRY(mor_level_dot(level, MOR_CORRECTION, MOR_RIGHT, &r_dot_z));
    mor_iteration_turn(now, r_dot_z.sum);
    if (now->stage == MOR_SOLVED_EXACTLY)
        return MOR_OK;
    mor_level_mix(level, MOR_DIRECTION, now->beta, MOR_CORRECTION, 1, 0);
    MOR_TRY(
        mor_level_blend(level, (mor_blending){MOR_SPARE, MOR_DIRECTION, MOR_RIGHT, .product = 1}));
    /* The sum of `energy` is the product of p and A p, and its extremes are those of p. */
    MOR_TRY(mor_level_dot(level, MOR_DIRECTION, MOR_SPARE, &energy));
    mor_iteration_update(now, energy.sum, energy.min, energy.max, target);
    if (now->stage == MOR_SOLVED_EXACTLY)
        return MOR_OK;
    mor_level_mix(level, MOR_SOLUTION, 1, MOR_DIRECTION, now->alpha, 0);
    mor_level_mix(level, MOR_RIGHT, 1, MOR_SPARE, -now->alpha, 0);
    return MOR_OK;
}

mor_status mor_multigrid_solve(mor_equation *equation, mor_vector from, const mor_solves *plan)
{
    mor_level *level = equation->levels;
    mor_level_mix(level, MOR_RIGHT, 0, from, 1, 0);
    mor_level_fill(level, MOR_SOLUTION, 0);
    mor_iteration now = mor_iteration_start(0, 0);
    while (now.stage == MOR_ITERATING)
        MOR_TRY(iterate(equation, &now, plan->target));
    if (now.stage == MOR_CONVERGED && plan->is_closed)
        MOR_TRY(conserve(level, plan->total_loss));
    return mor_multigrid_conclude(equation, &now);
}

mor_status mor_multigrid_conclude(mor_equation *equation, const mor_iteration *last)
{
    mor_world *world = equation->levels->world;
    equation->sweeps += MOR_ITERATION_COST * (uint64_t)last->cycles;
    if (last->stage != MOR_NOT_CONVERGED)
        return MOR_OK;
    return MOR_FAIL(&world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": a field's uptake and diffusion were not solved in %d "
                    "iterations; lower time.step",
                    world->step, MOR_MOST_ITERATIONS);
}
