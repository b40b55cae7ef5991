/* With the eigenvalues of A below `top` and X = 1 - 2 A / top, exp(-A) is the sum of a_k T_k(X),
 * whose a_k are the taps of diffusion for the spread top / 4. Then phi(A) is the sum of g_j U_j(X)
 * with g_j = (4 / top) (a_(j+1) / 2 + a_(j+2) + a_(j+3) + ...), which Clenshaw's recurrence takes.
 */
#include "diffusion/solver/polynomial.h"

#include "diffusion/solver/passes.h"

/* A series that is this short in full is not cut, so slow diffusion keeps its faint tails. */
enum { SHORT_SERIES = 32 };

static double top_of(const mor_equation *equation)
{
    return fmax(4 * equation->levels[0].grid->dimensions * equation->spread + equation->most_loss,
                1e-20);
}

double mor_polynomial_cost(const mor_equation *equation)
{
    return 0.95 * sqrt(-log(equation->accuracy / 2) * top_of(equation));
}

/* Leaves out the last taps, as far as the accuracy allows, and returns their sum. */
static double cut(mor_taps *taps, double accuracy)
{
    double tail = 0;
    if (taps->radius > SHORT_SERIES)
        while (tail + 2 * taps->at[taps->radius] < accuracy / 2)
            tail += 2 * taps->at[taps->radius--];
    return tail;
}

mor_status mor_polynomial_solve(mor_equation *equation)
{
    mor_level *level = equation->levels;
    const double top = top_of(equation);
    mor_taps *taps = &equation->taps;
    MOR_TRY(mor_level_reserve(level, MOR_TERM, MOR_LAST_TERM));
    MOR_TRY(mor_taps_make(taps, top / 4, 0, MOR_DOUBLE, &level->world->error));
    const double left_out = cut(taps, equation->accuracy), scale = 4 / top / (1 - left_out);
    mor_level_add_diffusion(level, equation->spread);
    mor_level_fill(level, MOR_LAST_TERM, 0);
    mor_level_mix(level, MOR_TERM, 0, MOR_BASE, scale * taps->at[taps->radius], 0);
    double beyond = 0;
    for (size_t k = taps->radius - 1; k > 0; k--) {
        beyond += 2 * taps->at[k + 1];
        MOR_TRY(mor_level_blend(level, (mor_blending){MOR_LAST_TERM, MOR_TERM, MOR_BASE, .keep = -1,
                                                      .self = 2, .product = -4 / top,
                                                      .add = scale * (taps->at[k] + beyond)}));
        mor_equation_set_held(equation, MOR_LAST_TERM, 0);
        mor_level_swap(level, MOR_TERM, MOR_LAST_TERM);
    }
    equation->sweeps += taps->radius;
    mor_extremes change = {0};
    if (left_out > 0)
        MOR_TRY(mor_level_measure(level, MOR_TERM, &change));
    equation->error = left_out * mor_magnitude(change);
    return MOR_OK;
}
