#include "diffusion/solver/rational.h"

#include "core/base/numbers.h"
#include "diffusion/solver/multigrid.h"
#include "diffusion/solver/passes.h"

enum { POINTS = 64 };

/* The error may also be no more than this share of the step's change, or many small steps would
 * add up to a large error. */
#define OF_CHANGE 1e-3

/* The slowest mode of diffusion and decay. Uptake only raises it. */
static double bottom_of(const mor_equation *equation)
{
    const mor_voxel_grid *grid = equation->levels[0].grid;
    double bottom = equation->least_loss;
    for (int axis = 0; axis < grid->dimensions; axis++) {
        const int fixed = (grid->signs[axis][0] < 0) + (grid->signs[axis][1] < 0);
        bottom += 4 * equation->spread * pow(sin(fixed * MOR_PI / 4 / (double)grid->size[axis]), 2);
    }
    return bottom;
}

static mor_rational fit(double bottom, double shift)
{
    mor_rational series = {.bottom = bottom, .shift = shift};
    for (int point = 0; point < POINTS; point++) {
        const double x = cos(MOR_PI * (point + 0.5) / POINTS);
        const double shifted = 2 * (bottom + shift) / (x + 1);
        const double value = 2 * mor_phi(shifted - shift) * shifted / POINTS;
        double before = x, now = 1;
        for (int k = 0; k < MOR_MOST_TERMS; k++) {
            series.coefficients[k] += value * now;
            const double next = 2 * x * now - before;
            before = now;
            now = next;
        }
    }
    series.coefficients[0] /= 2;
    /* An iteration gains about a digit, and a typical step needs four. */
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
    *series = fit(bottom, 4);
    for (size_t i = bottom < 1; i < MOR_COUNT_OF(shifts); i++) {
        const mor_rational other = fit(bottom, shifts[i]);
        *series = other.cost < series->cost ? other : *series;
    }
}

/* The last term that is needed, if those left out may add up to `share`. */
static int last_term(const mor_rational *series, double share)
{
    int last = MOR_MOST_TERMS - 1;
    for (double tail = 0; last > 0 && (tail += fabs(series->coefficients[last])) < share;)
        last--;
    return last;
}

/* Clenshaw's recurrence starts with the smallest terms, whose solves so end early. */
static mor_status sum_series(mor_equation *equation, const mor_rational *series, int last)
{
    mor_level *level = equation->levels;
    const double scale = series->bottom + series->shift;
    const mor_target target = {0.25, equation->error / (4 * scale), 0};
    mor_level_fill(level, MOR_LAST_TERM, 0);
    mor_level_mix(level, MOR_TERM, 0, MOR_BASE, series->coefficients[last], 0);
    for (int k = last - 1; k >= 0; k--) {
        const double twice = k ? 2 : 1;
        mor_level_mix(level, MOR_RIGHT, 0, MOR_TERM, 1, 0);
        MOR_TRY(mor_multigrid_solve(equation, series->shift, target));
        mor_level_mix(level, MOR_LAST_TERM, -1, MOR_SOLUTION, 2 * twice * scale, 0);
        mor_level_mix(level, MOR_LAST_TERM, 1, MOR_TERM, -twice, 0);
        mor_level_mix(level, MOR_LAST_TERM, 1, MOR_BASE, series->coefficients[k], 0);
        mor_level_swap(level, MOR_TERM, MOR_LAST_TERM);
    }
    return MOR_OK;
}

/* A loss this many times that by diffusion keeps a voxel from changing, on the coarse levels too.
 */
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

/* The first solve shows how large the change is, and that sets the number of terms. */
mor_status mor_rational_solve(mor_equation *equation, const mor_rational *series)
{
    mor_level *level = equation->levels;
    const double gain = fmax(1, series->shift); /* the most by which G enlarges an error */
    const double rounding =
        level->world->precision == MOR_FLOAT ? equation->accuracy / 2000 : 1e-14;
    mor_target target = {OF_CHANGE / gain, equation->accuracy * equation->peak / gain,
                         rounding * equation->peak};
    if (equation->peak == 0)
        target = (mor_target){equation->accuracy / gain, INFINITY, 0};
    MOR_TRY(mor_level_reserve(level, MOR_TERM, MOR_LAST_TERM));
    MOR_TRY(pin_held(equation));
    MOR_TRY(mor_multigrid_open(equation, series->shift));
    mor_level_mix(level, MOR_RIGHT, 0, MOR_BASE, 1, 0);
    MOR_TRY(mor_multigrid_solve(equation, series->shift, target));
    mor_level_swap(level, MOR_BASE, MOR_SOLUTION);
    mor_extremes first;
    MOR_TRY(mor_level_measure(level, MOR_BASE, &first));
    const double size = mor_magnitude(first);
    equation->error = gain * mor_target_error(target, size);
    return sum_series(equation, series,
                      size > 0 ? last_term(series, fmin(equation->error / size, 0.1)) : 0);
}
