/* Sums forces between rows, one pair at a time. This serves the plain reference, outliers and
 * piles. This file is a part of kernel.c. */
#ifndef MOR_KERNELS_CPU_FORCES_ROWS_H
#define MOR_KERNELS_CPU_FORCES_ROWS_H

#include "kernels_common/forces/law.h"

static inline mor_body row_body(const mor_law *law, size_t row)
{
    return mor_body_of(law, MOR_RADIUS(*law, (real)mor_diameters(law->plan->cells)[row]), row);
}

/* Returns the offset of `row` from the nearest periodic image of `other`, along one axis. */
static inline real row_offset(const mor_force_plan *plan, int axis, size_t row, size_t other)
{
    const double *at = mor_positions(plan->cells, axis);
    const double period = mor_space_period(&plan->cells->world->space, axis);
    const double apart = at[row] - at[other];
    const double shift = fabs(apart) > period / 2 ? copysign(period, apart) : 0;
#if MOR_SINGLE
    const double units =
        mor_in_units(plan, at[row]) - mor_in_units(plan, at[other]) - mor_in_units(plan, shift);
    return (real)units * (real)plan->length_unit;
#else
    return at[row] - (at[other] + shift);
#endif
}

/* Adds the force of `other` on `row`. */
static inline void add_row_force(const mor_force_plan *plan, const mor_law *law, size_t row,
                                 size_t other, mor_force *sum)
{
    const mor_offset offset = {row_offset(plan, 0, row, other), row_offset(plan, 1, row, other),
                               row_offset(plan, 2, row, other)};
    const mor_body a = row_body(law, row), b = row_body(law, other);
    if (!mor_pair_add(law, offset, a, b, sum))
        mor_pair_part(law, mor_ids(plan->cells)[row], mor_ids(plan->cells)[other], a, b, sum);
}

static inline void move_row(const mor_force_plan *plan, size_t row, mor_force sum)
{
    const mor_population *cells = plan->cells;
    const mor_integrator integrator = mor_plan_integrator(plan);
    const mor_offset move = mor_move_of(&integrator, sum, (real)mor_diameters(cells)[row]);
    mor_add_push(mor_moves_along(cells, 0) + row, move.x);
    mor_add_push(mor_moves_along(cells, 1) + row, move.y);
    mor_add_push(mor_moves_along(cells, 2) + row, move.z);
}

/* The reference: it sums a row's forces over all other rows, with no search. */
static inline void reference_row(const mor_force_plan *plan, size_t row)
{
    const mor_law law = mor_law_of(plan);
    mor_force sum = {0};
    for (size_t other = 0; other < plan->cells->count; other++)
        add_row_force(plan, &law, row, other, &sum);
    move_row(plan, row, sum);
}

/* Adds the forces from the other outliers to those that the tiles have summed, and moves the
 * outlier. */
static inline void finish_outlier(const mor_force_plan *plan, size_t index,
                                  const int64_t from_tiles[3])
{
    const mor_law law = mor_law_of(plan);
    mor_force sum = {from_tiles[0], from_tiles[1], from_tiles[2]};
    for (size_t other = 0; other < plan->outlier_count; other++)
        add_row_force(plan, &law, plan->outliers[index], plan->outliers[other], &sum);
    move_row(plan, plan->outliers[index], sum);
}

#endif
