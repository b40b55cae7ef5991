/* The three force laws that Mathias et al. (2020) compare. https://github.com/somathias/cbmos
 *
 * Each is written for a distance r in rest lengths, and ends at r = 1.5. Its stiffness is the one
 * that takes two daughters from r = 0.3 to 0.99 in an hour. mathias.ini sets up that pair.
 */
#include <morula/morula.h>

/* The radii of a pair include mechanics.margin, so their sum is the range of the law. */
#define REST ((pair.a.radius + pair.b.radius) / (real)1.5)

MOR_FORCE_LAW(cubic, {
    const real r = pair.distance / REST;
    return pair.k[0] * REST * (1 - r) * ((real)1.5 - r) * ((real)1.5 - r);
})

/* Adhesion is 0.21 times as strong as repulsion, whose range then makes the two cancel at r = 1. */
MOR_FORCE_LAW(piecewise_quadratic, {
    const real r = pair.distance / REST;
    const real push = fmax(1 - r * (1 - sqrt((real)0.21) / 3), (real)0);
    const real pull = 1 - r / (real)1.5;
    return pair.k[0] * REST * (push * push - (real)0.21 * pull * pull);
})

/* The logarithm has no bound, so it is cut off where two centres all but coincide. */
MOR_FORCE_LAW(generalised_spring, {
    const real r = fmax(pair.distance / REST, (real)1e-4);
    return pair.k[0] * REST * (r < 1 ? -log(r) : (1 - r) * exp((real)13.76 * (1 - r)));
})

static void define(mor_sim *sim, void *stiffness)
{
    const mor_force_law *const laws[] = {&cubic, &piecewise_quadratic, &generalised_spring};
    const double per_hour[] = {5.7, 9.1, 1.95};
    const int chosen = mor_key_choice(sim, "law", "cubic|piecewise_quadratic|generalised_spring",
                                      "the force between two cells");
    mor_key_real(sim, stiffness, "stiffness", per_hour[chosen] / 60, MOR_KEY_POSITIVE, "1/min",
                 "the factor of that law");
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_law_set(sim,
                &(mor_law_def){.law = laws[chosen], .parameters = stiffness, .parameter_count = 1});
    mor_series_add(sim, "gyration_radius", mor_measure_gyration_radius, mor_sim_cells(sim));
}

MOR_MAIN(.name = "mathias", .about = "cells that relax by one of three force laws",
         .state_size = sizeof(double), .define = define)
