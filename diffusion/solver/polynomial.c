/* Let the eigenvalues of A lie below `top`, and let X = 1 - 2 A / top. Then exp(-A) is the sum of
 * a_k T_k(X), where T_k are the Chebyshev polynomials of the first kind. The a_k are modified
 * Bessel functions, as are the taps of diffusion for the spread top / 4, so mor_taps_make()
 * computes them: a_0 is tap 0, and any other a_k is twice tap k.
 *
 * It follows that phi(A) is the sum of g_j U_j(X), where U_j are the polynomials of the second kind
 * and g_j = (4 / top) (a_(j+1) / 2 + a_(j+2) + a_(j+3) + ...). Clenshaw's recurrence sums this
 * series with one product with A for each term.
 *
 * A flow moves the eigenvalues off the real axis, where the polynomials grow. The terms then reach
 * about exp(velocity^2 dt / 4 D) times their sum, so the step is taken in stretches that keep that
 * small. Each stretch has the same X, and the a_k of a smaller `top`. */
#include "diffusion/solver/polynomial.h"

#include "diffusion/solver/passes.h"

#include <assert.h>

/* A series of up to this many terms is never truncated, so that slow diffusion keeps its faint
 * tails. */
enum { SHORT_SERIES = 32 };

/* In a stretch, velocity^2 dt / D is at most this. */
#define MOST_DRIFT 4.0

/* No series for a flow has fewer terms than about this. */
#define LEAST_TERMS 10.0

/* Returns Gershgorin's bound on the eigenvalues of A. It is kept above 0, since it is divided
 * by. */
static double top_of(const mor_equation *equation)
{
    const double moved = equation->transport
                             ? 2 * equation->transport->most_leaving * equation->minutes
                             : 4 * equation->levels[0].grid->dimensions * equation->spread;
    return fmax(moved + equation->most_loss, 1e-20);
}

/* Gives 0 if there is no flow. */
static double stretches_of(const mor_equation *equation)
{
    return equation->transport ? ceil(equation->transport->drift * equation->minutes / MOST_DRIFT)
                               : 0;
}

double mor_polynomial_cost(const mor_equation *equation)
{
    /* The taps fall off about as exp(-k^2 / top), which is solved here for k. */
    const double terms = 0.95 * sqrt(-log(equation->accuracy / 2) * top_of(equation));
    const double stretches = stretches_of(equation);
    return terms * sqrt(fmax(stretches, 1)) + LEAST_TERMS * stretches;
}

/* Drops as many of the last taps as the accuracy allows, and returns the sum of their a_k. */
static double cut(mor_taps *taps, double accuracy)
{
    double tail = 0;
    if (taps->radius > SHORT_SERIES)
        while (tail + 2 * taps->at[taps->radius] < accuracy / 2)
            tail += 2 * taps->at[taps->radius--];
    return tail;
}

static mor_status blend(mor_equation *equation, mor_blending blending)
{
    if (equation->transport)
        MOR_TRY(mor_transport_blend(equation->transport, equation->levels, equation->minutes,
                                    blending));
    else
        MOR_TRY(mor_level_blend(equation->levels, blending));
    mor_equation_set_held(equation, blending.to, 0);
    return MOR_OK;
}

static mor_status sum_series(mor_equation *equation, double top, double scale)
{
    mor_level *level = equation->levels;
    const mor_taps *taps = &equation->taps;
    mor_level_fill(level, MOR_LAST_TERM, 0);
    mor_level_mix(level, MOR_TERM, 0, MOR_BASE, scale * taps->at[taps->radius], 0);
    /* Clenshaw's recurrence is b_j = g_j r + 2 X b_(j+1) - b_(j+2), here with j = k - 1. Each b_j
     * overwrites b_(j+2), and b_0 is the result. `beyond` is the sum of the a after a_k. */
    double beyond = 0;
    for (size_t k = taps->radius - 1; k > 0; k--) {
        beyond += 2 * taps->at[k + 1];
        MOR_TRY(blend(equation,
                      (mor_blending){MOR_LAST_TERM, MOR_TERM, MOR_BASE, .keep = -1, .self = 2,
                                     .product = -4 / top, .add = scale * (taps->at[k] + beyond)}));
        mor_level_swap(level, MOR_TERM, MOR_LAST_TERM);
    }
    equation->sweeps += taps->radius;
    return MOR_OK;
}

/* The equation is linear, so each stretch's change lowers r by A times itself. */
static mor_status sum_stretches(mor_equation *equation, double top, double scale, size_t count)
{
    mor_level *level = equation->levels;
    MOR_TRY(mor_level_reserve(level, MOR_SOLUTION, MOR_SOLUTION));
    mor_level_fill(level, MOR_SOLUTION, 0);
    for (size_t done = 1; done < count; done++) {
        MOR_TRY(sum_series(equation, top, scale));
        mor_level_mix(level, MOR_SOLUTION, 1, MOR_TERM, 1, 0);
        MOR_TRY(blend(equation,
                      (mor_blending){MOR_BASE, MOR_TERM, MOR_TERM, .keep = 1, .product = -1}));
    }
    MOR_TRY(sum_series(equation, top, scale));
    mor_level_mix(level, MOR_TERM, 1, MOR_SOLUTION, 1, 0);
    return MOR_OK;
}

mor_status mor_polynomial_solve(mor_equation *equation)
{
    mor_level *level = equation->levels;
    const double top = top_of(equation), stretches = stretches_of(equation);
    mor_taps *taps = &equation->taps;
    MOR_TRY(mor_level_reserve(level, MOR_TERM, MOR_LAST_TERM));
    MOR_TRY(mor_taps_make(taps, top / 4 / fmax(stretches, 1), 0, MOR_DOUBLE, &level->world->error));
    assert(taps->radius >= 1);
    /* A flow enlarges the last terms, so it keeps them all. The scale makes the remaining a_k sum
     * to 1 again. */
    const double left_out = stretches > 0 ? 0 : cut(taps, equation->accuracy);
    const double scale = 4 / top / (1 - left_out);
    if (!equation->transport)
        mor_level_add_diffusion(level, equation->spread);
    MOR_TRY(stretches > 1 ? sum_stretches(equation, top, scale, (size_t)stretches)
                          : sum_series(equation, top, scale));
    mor_extremes change = {0};
    if (left_out > 0)
        MOR_TRY(mor_level_measure(level, MOR_TERM, &change));
    equation->error = left_out * mor_magnitude(change);
    return MOR_OK;
}
