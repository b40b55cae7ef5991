/* Kernel text: conjugate gradients, and the rational series round them, with their scalars on the
 * device. diffusion/solver/rounds.c launches the same kernels round after round, and need not know
 * how far they have got:
 *
 *     the V-cycle         leaves z in `spare`
 *     measure_rows        sums r z
 *     turn_direction      finds beta, makes the new p, and sums p A p
 *     update_solution     finds alpha, updates the solution and r, and sums r
 *     finish_solve        if the solve has ended, takes a step of the series and starts the next
 *
 * Every group joins the totals of the kernel before, and works out the same scalars. The first
 * group passes them on. Each kernel writes them to another place than it reads them from, since its
 * groups run in no order. */
#ifndef MOR_KERNELS_COMMON_SOLVER_ROUNDS_H
#define MOR_KERNELS_COMMON_SOLVER_ROUNDS_H

#include "kernels_common/solver/conjugate.h"
#include "kernels_common/solver/sweep.h"
#include "kernels_common/solver/totals.h"

/* Sets a voxel's right side, and takes the V-cycle's first sweep there. */
MOR_FN void put_right(MOR_GLOBAL const double *diagonal, MOR_GLOBAL double *right,
                      MOR_GLOBAL double *spare, uint32_t i, double value)
{
    right[i] = value;
    spare[i] = mor_relaxed_zero(MOR_LONG_WEIGHT, value, diagonal[i]);
}

#define MOR_ROUND_VECTORS                                                    \
    MOR_GLOBAL mor_iteration *iterations, MOR_GLOBAL const double *diagonal, \
        MOR_GLOBAL double *right, MOR_GLOBAL double *spare, MOR_GLOBAL double *solution

MOR_KERNEL void start_solve(MOR_ROUND_VECTORS, MOR_GLOBAL const double *from,
                            mor_level_shape layout, int32_t terms)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    if (MOR_THREAD == 0)
        iterations[MOR_AT_START] = mor_iteration_start(terms, 0);
    const uint32_t i = mor_place_of(&layout, MOR_THREAD);
    solution[i] = 0;
    put_right(diagonal, right, spare, i, from[i]);
}

/* The new direction cannot overwrite the old one, which the neighbours still read. */
MOR_KERNEL void turn_direction(MOR_GLOBAL mor_iteration *iterations,
                               MOR_GLOBAL const double *diagonal, MOR_GLOBAL const double *spare,
                               MOR_GLOBAL const double *old_direction, MOR_GLOBAL double *direction,
                               MOR_GLOBAL const int64_t *r_dot_z, MOR_GLOBAL int64_t *energy,
                               mor_level_shape layout, mor_row_cut cut, double link)
{
    MOR_SHARED mor_row_stage stage;
    MOR_SHARED int64_t words[MOR_TOTAL_WORDS];
    const double product = mor_total_round(mor_totals_word(r_dot_z, cut.groups), words);
    mor_iteration now = iterations[MOR_AT_START];
    if (now.stage == MOR_ITERATING)
        mor_iteration_turn(&now, product);
    if (MOR_THREAD == 0)
        iterations[MOR_AT_TURN] = now;
    const mor_operand p = {MOR_MIXED, &layout, &layout, old_direction, spare, now.beta};
    mor_row_sum sum = mor_row_sum_over(&layout, cut);
    if (now.stage != MOR_ITERATING)
        sum.rows = 0;
    for (; mor_row_sum_terms(&sum) > 0; mor_row_sum_add_piece(&sum, &stage))
        for (uint32_t k = MOR_LANE; k < mor_row_sum_terms(&sum); k += MOR_GROUP_SIZE) {
            const mor_voxel at = mor_row_sum_voxel(&sum, k);
            const uint32_t i = mor_place_at(&layout, at);
            const double own = mor_operand_at(&p, at);
            const double image =
                mor_times_matrix(diagonal[i], link, own, mor_operand_around(&p, at));
            direction[i] = own;
            mor_row_sum_put(&sum, &stage, k, own * image, own);
        }
    mor_row_sum_end(&sum, &stage, energy);
}

/* A p is computed once more, which takes less traffic than storing it. */
MOR_KERNEL void update_solution(MOR_ROUND_VECTORS, MOR_GLOBAL const double *direction,
                                MOR_GLOBAL const int64_t *energy, MOR_GLOBAL int64_t *residual,
                                mor_level_shape layout, mor_row_cut cut, double link,
                                mor_target target)
{
    MOR_SHARED mor_row_stage stage;
    MOR_SHARED int64_t words[MOR_TOTAL_WORDS];
    const double product = mor_total_round(mor_totals_word(energy, cut.groups), words);
    mor_iteration now = iterations[MOR_AT_TURN];
    const int32_t updates = now.count;
    if (now.stage == MOR_ITERATING)
        mor_iteration_update(&now, product, mor_number_of(words[MOR_WORD_MIN]),
                             mor_number_of(words[MOR_WORD_MAX]), target);
    if (MOR_THREAD == 0)
        iterations[MOR_AT_UPDATE] = now;
    const mor_operand p = {MOR_AS_STORED, &layout, &layout, direction, direction, 0};
    mor_row_sum sum = mor_row_sum_over(&layout, cut);
    if (now.count == updates)
        sum.rows = 0;
    for (; mor_row_sum_terms(&sum) > 0; mor_row_sum_add_piece(&sum, &stage))
        for (uint32_t k = MOR_LANE; k < mor_row_sum_terms(&sum); k += MOR_GROUP_SIZE) {
            const mor_voxel at = mor_row_sum_voxel(&sum, k);
            const uint32_t i = mor_place_at(&layout, at);
            const double image =
                mor_times_matrix(diagonal[i], link, direction[i], mor_operand_around(&p, at));
            const double left = right[i] - now.alpha * image;
            solution[i] += now.alpha * direction[i];
            put_right(diagonal, right, spare, i, left);
            mor_row_sum_put(&sum, &stage, k, left, left);
        }
    mor_row_sum_end(&sum, &stage, residual);
}

/* Makes a solution that has converged conserve mass, as conserve() does on the host. Then it takes
 * a step of the recurrence, which leaves the new term in `term` and the one before in
 * `last_term`. */
MOR_KERNEL void finish_solve(MOR_ROUND_VECTORS, MOR_GLOBAL const double *base,
                             MOR_GLOBAL double *term, MOR_GLOBAL double *last_term,
                             MOR_GLOBAL const int64_t *residual, mor_level_shape layout,
                             uint32_t groups, mor_solves solves)
{
    MOR_SHARED int64_t words[MOR_TOTAL_WORDS];
    const mor_iteration now = iterations[MOR_AT_UPDATE];
    const bool has_ended = now.stage == MOR_CONVERGED || now.stage == MOR_SOLVED_EXACTLY;
    const bool conserves = now.stage == MOR_CONVERGED && solves.is_closed;
    const double lacking =
        mor_total_round(mor_totals_word(residual, conserves ? groups : 0), words);
    if (MOR_THREAD == 0) {
        mor_iteration next = has_ended ? mor_iteration_start(now.terms - 1, now.cycles) : now;
        if (has_ended && now.terms <= 1)
            next.stage = MOR_ALL_SOLVED;
        iterations[MOR_AT_START] = next;
    }
    if (!has_ended)
        return;
    const double added = conserves ? lacking / solves.total_loss : 0;
    const int32_t k = now.terms > 0 ? now.terms - 1 : 0;
    const mor_sweep by = mor_recurrence(k, solves.scale, solves.coefficients[k]);
    for (uint32_t voxel = MOR_THREAD; voxel < layout.voxels; voxel += groups * MOR_GROUP_SIZE) {
        const uint32_t i = mor_place_of(&layout, voxel);
        if (now.terms == 0) {
            solution[i] += added;
            continue;
        }
        const double next = mor_recurred(&by, last_term[i], solution[i] + added, term[i], base[i]);
        last_term[i] = term[i];
        term[i] = next;
        solution[i] = 0;
        put_right(diagonal, right, spare, i, next);
    }
}

#endif
