#include "diffusion/solver/rational.h"

#include "core/base/numbers.h"
#include "diffusion/solver/passes.h"
#include "diffusion/solver/rounds.h"

#include <assert.h>

_Static_assert((int)MOR_MOST_TERMS == (int)MOR_MOST_SOLVES, "a device takes a whole series");

/* The series is fitted at this many Chebyshev nodes. */
enum { POINTS = 64 };

/* Besides its bound by the field's peak, the error must be below this share of the step's change.
 * Otherwise the errors of many small steps would add up to a large one. */
#define OF_CHANGE 1e-3

/* Returns a lower bound on the eigenvalues of A: the rate of the slowest mode of diffusion and
 * decay, which uptake can only raise. Along an axis, that mode has a quarter of a wave for each
 * fixed face. */
static double bottom_of(const mor_equation *equation)
{
    const mor_voxel_grid *grid = equation->levels[0].grid;
    double bottom = equation->least_loss;
    for (int axis = 0; axis < grid->dimensions; axis++) {
        const int fixed = (grid->signs[axis][0] < 0) + (grid->signs[axis][1] < 0);
        const double sine = mor_sin(equation->maths, fixed * MOR_PI / 4 / (double)grid->size[axis]);
        bottom += 4 * equation->spread * (sine * sine);
    }
    return bottom;
}

/* Computes the Chebyshev coefficients of G by Gauss-Chebyshev quadrature, and estimates the cost of
 * the series. At a node x = 2 W - 1, `shifted` is the eigenvalue of A + shift, and G is phi times
 * that. */
static mor_rational fit(mor_maths maths, double bottom, double shift)
{
    mor_rational series = {.bottom = bottom, .shift = shift};
    for (int point = 0; point < POINTS; point++) {
        const double x = mor_cos(maths, MOR_PI * (point + 0.5) / POINTS);
        const double shifted = 2 * (bottom + shift) / (x + 1);
        const double value = 2 * mor_mean_decay(maths, shifted - shift) * shifted / POINTS;
        /* The polynomials follow from T_(k+1) = 2 x T_k - T_(k-1), with T_0 = 1 and T_(-1) = x. */
        double before = x, now = 1;
        for (int k = 0; k < MOR_MOST_TERMS; k++) {
            series.coefficients[k] += value * now;
            const double next = 2 * x * now - before;
            before = now;
            now = next;
        }
    }
    series.coefficients[0] /= 2;
    /* Each term costs a solve. An iteration gains about one digit, and a typical step needs four,
     * so a term takes fewer iterations the smaller it is, and none below 1e-4. */
    for (int k = 0; k < MOR_MOST_TERMS; k++)
        if (fabs(series.coefficients[k]) > 1e-4)
            series.cost += MOR_ITERATION_COST * (5.5 + log10(fabs(series.coefficients[k])));
    return series;
}

void mor_rational_plan(const mor_equation *equation, mor_rational *series)
{
    static const double shifts[] = {0, 1, 2};
    const double bottom = bottom_of(equation);
    if (series->cost > 0 && series->bottom == bottom)
        return;
    *series = fit(equation->maths, bottom, 4);
    /* The shift 0 is tried only if A is far from singular. */
    const size_t first_shift = bottom < 1 ? 1 : 0;
    for (size_t i = first_shift; i < MOR_COUNT_OF(shifts); i++) {
        const mor_rational other = fit(equation->maths, bottom, shifts[i]);
        *series = other.cost < series->cost ? other : *series;
    }
}

/* Returns the index of the last term that is needed, if the coefficients after it may add up to
 * `share`. */
static int last_term(const mor_rational *series, double share)
{
    int last = MOR_MOST_TERMS - 1;
    for (double tail = 0; last > 0 && (tail += fabs(series->coefficients[last])) < share;)
        last--;
    return last;
}

/* Applies G to MOR_BASE by Clenshaw's recurrence, b_k = c_k v + 2 Y b_(k+1) - b_(k+2), where Y = 2
 * W - 1. Each product with W is a multigrid solve. The recurrence starts with the smallest terms,
 * whose solves reach the absolute target after few iterations. */
static mor_status sum_series(mor_equation *equation, mor_rational *series, int last)
{
    mor_level *level = equation->levels;
    const double scale = series->bottom + series->shift;
    const mor_target target = {0.25, equation->error / (4 * scale), 0};
    assert(last >= 0 && last < MOR_MOST_TERMS);
    mor_level_fill(level, MOR_LAST_TERM, 0);
    mor_level_mix(level, MOR_TERM, 0, MOR_BASE, series->coefficients[last], 0);
    mor_solves solves = mor_multigrid_plan(equation, series->shift, target);
    if (last > 0 && mor_takes_rounds(equation)) {
        solves.terms = last;
        solves.scale = scale;
        memcpy(solves.coefficients, series->coefficients, sizeof solves.coefficients);
        return mor_rounds_take(equation, MOR_TERM, &solves, &series->extra_rounds[1]);
    }
    for (int k = last - 1; k >= 0; k--) {
        MOR_TRY(mor_multigrid_solve(equation, MOR_TERM, &solves));
        mor_level_recur(level, k, scale, series->coefficients[k]);
        mor_level_swap(level, MOR_TERM, MOR_LAST_TERM);
    }
    return MOR_OK;
}

/* Voxels are held by a penalty method. They get a loss that is this many times that by diffusion,
 * which keeps them from changing on the coarse levels too. */
#define PINNING 1e8

static mor_status pin_held(mor_equation *equation)
{
    if (equation->held_total == 0)
        return MOR_OK;
    mor_extremes losses;
    mor_equation_set_held(equation, MOR_DIAGONAL, PINNING * (1 + equation->spread));
    MOR_TRY(mor_level_measure(equation->levels, MOR_DIAGONAL, &losses));
    equation->loss_sum = losses.sum;
    return MOR_OK;
}

/* The first solve applies the inverse of A + shift to r. Its result shows how large the step's
 * change is, and that sets the number of terms of G. */
mor_status mor_rational_solve(mor_equation *equation, mor_rational *series)
{
    mor_level *level = equation->levels;
    /* G enlarges an error of the first solve by at most this factor. */
    const double gain = fmax(1, series->shift);
    /* No solve aims below the rounding of the field's values, which is this share of the peak. */
    const double rounding = level->precision == MOR_FLOAT ? equation->accuracy / 2000 : 1e-14;
    mor_target target = {OF_CHANGE / gain, equation->accuracy * equation->peak / gain,
                         rounding * equation->peak};
    /* A field of zeros has no peak to measure the error by, so the error is relative to the
     * change. */
    if (equation->peak == 0)
        target = (mor_target){equation->accuracy / gain, INFINITY, 0};
    MOR_TRY(mor_level_reserve(level, MOR_TERM, MOR_LAST_TERM));
    MOR_TRY(pin_held(equation));
    MOR_TRY(mor_multigrid_open(equation, series->shift));
    const mor_solves solve = mor_multigrid_plan(equation, series->shift, target);
    MOR_TRY(mor_takes_rounds(equation)
                ? mor_rounds_take(equation, MOR_BASE, &solve, &series->extra_rounds[0])
                : mor_multigrid_solve(equation, MOR_BASE, &solve));
    mor_level_swap(level, MOR_BASE, MOR_SOLUTION);
    mor_extremes first;
    MOR_TRY(mor_level_measure(level, MOR_BASE, &first));
    const double size = mor_magnitude(first);
    equation->error = gain * mor_target_error(target, size);
    return sum_series(equation, series,
                      size > 0 ? last_term(series, fmin(equation->error / size, 0.1)) : 0);
}
