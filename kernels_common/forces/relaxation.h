/* Kernel text: an estimate of the rate at which one cell's contacts relax, for the notice of an
 * unstable step. The host compiles this too. MOR_SINGLE must be 0.
 *
 * stiffness.h has a bound. In a disordered tissue that is about half again too high, which would
 * raise false alarms. The estimate lets a cell swing against its neighbours, which are taken to be
 * held as stiffly as it is. That is exact for a pair, near the truth in tissue, and up to a quarter
 * low in crystals. */
#ifndef MOR_KERNELS_COMMON_FORCES_RELAXATION_H
#define MOR_KERNELS_COMMON_FORCES_RELAXATION_H

#include "core/base/scramble.h"
#include "kernels_common/forces/stiffness.h"

/* The estimate is made for one cell in `one_in`, and for every outlier. */
MOR_FN bool mor_is_sampled(const mor_survey_plan *plan, uint64_t one_in, uint64_t id,
                           double diameter)
{
    return mor_scramble(id) % one_in == 0 || diameter > plan->outlier_diameter;
}

/* The slope of the force where two cells are; if thorough, or a tenth to a fifth closer. */
MOR_INLINED double mor_probed_stiffness(const mor_cell_view *cells, const mor_survey_plan *plan,
                                        uint32_t row, uint32_t other, double distance,
                                        bool thorough)
{
    const double range =
        mor_force_range(cells->rules, cells->diameters[row], cells->diameters[other]);
    if (distance >= range)
        return 0;
    const double apart = fmax(distance, range / 100);
    const double distances[MOR_PROBES] = {apart, 0.99 * apart, 0.9 * apart, 0.8 * apart};
    double forces[MOR_PROBES], steepest = 0;
    mor_probe_force(cells, row, other, distances, forces);
    for (int k = 0; k < (thorough ? MOR_PROBES : 2); k += 2) {
        const double slope = (forces[k + 1] - forces[k]) / (distances[k] - distances[k + 1]);
        steepest = isfinite(slope) && slope > steepest ? slope : steepest;
    }
    /* The slope of the quadratic law is in inverse proportion to the size of the pair. */
    if (cells->rules->quadratic != 0)
        steepest *= (cells->diameters[row] + cells->diameters[other]) /
                    (mor_surveyed_size(cells, plan, row) + mor_surveyed_size(cells, plan, other));
    return steepest;
}

/* Three sums of n n' over a cell's contacts, in the order of mor_contact_sum. The terms are
 * weighted by the rate at which the contact moves the cell, by that for the neighbour, and by their
 * product. */
typedef struct mor_swing {
    double own[6], others[6], coupling[6];
} mor_swing;

MOR_INLINED mor_swing mor_swing_start(void)
{
    const mor_swing sums = {{0, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0, 0}};
    return sums;
}

MOR_INLINED void mor_swing_add(mor_swing *sums, const mor_cell_view *cells,
                               const mor_survey_plan *plan, uint32_t row, uint32_t other,
                               mor_vec3 offset, double distance)
{
    const double stiffness = mor_probed_stiffness(cells, plan, row, other, distance, false);
    const double own = stiffness * mor_surveyed_mobility(cells, plan, row);
    const double others = stiffness * mor_surveyed_mobility(cells, plan, other);
    const mor_vec3 n = distance > 0 ? mor_vec3_scale(offset, 1 / distance) : mor_vec3_of(1, 0, 0);
    const double terms[6] = {n.x * n.x, n.y * n.y, n.z * n.z, n.x * n.y, n.x * n.z, n.y * n.z};
    for (int k = 0; k < 6; k++) {
        sums->own[k] += own * terms[k];
        sums->others[k] += others * terms[k];
        sums->coupling[k] += own * others * terms[k];
    }
}

/* Gives the rate, in 1/min: the larger eigenvalue of the cell and its neighbours as two bodies. */
MOR_INLINED double mor_swing_rate(const mor_swing *sums, int dimensions)
{
    const double own = fmin(mor_largest_of_symmetric(sums->own, dimensions), MOR_FASTEST_RATE);
    const double others =
        fmin(mor_largest_of_symmetric(sums->others, dimensions), MOR_FASTEST_RATE);
    const double coupling =
        fmin(mor_largest_of_symmetric(sums->coupling, dimensions), MOR_FASTEST_RATE);
    const double gap = (own - others) / 2;
    return (own + others) / 2 + sqrt(gap * gap + coupling);
}

#endif
