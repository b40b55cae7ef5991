/* Kernel text: one cell's share of the survey that chooses the number of substeps. The host
 * compiles this too. MOR_SINGLE must be 0.
 *
 * With a spring of stiffness k along the unit vector n of each contact, no mode relaxes faster than
 * the largest eigenvalue, over all cells i, of the sum of k (1/m_i + 1/m_j) n n' over i's contacts.
 * The bound is exact for a pair, a chain, and hexagonal and cubic close packing. */
#ifndef MOR_KERNELS_COMMON_FORCES_STIFFNESS_H
#define MOR_KERNELS_COMMON_FORCES_STIFFNESS_H

#include "kernels_common/forces/cells.h"

/* The bound for the quadratic law lets a contact deepen by this share of the sum of the radii. */
#define MOR_DEEPENING 0.05

#define MOR_FASTEST_RATE 1e100

/* A body that is about to shrink to nothing is worth no substep, so it counts as a cell of the mean
 * size. */
MOR_INLINED double mor_surveyed_size(const mor_cell_view *cells, const mor_survey_plan *plan,
                                     uint32_t row)
{
    const double diameter = cells->diameters[row];
    return mor_is_body(cells, row) && diameter < plan->mean_diameter ? plan->mean_diameter
                                                                     : diameter;
}

MOR_INLINED double mor_surveyed_mobility(const mor_cell_view *cells, const mor_survey_plan *plan,
                                         uint32_t row)
{
    return mor_inverse_mass(cells->rules, mor_surveyed_size(cells, plan, row));
}

/* Bounds the largest eigenvalue of a matrix by its trace and its norm. That is exact if all the
 * other eigenvalues are equal. */
MOR_INLINED double mor_largest_eigenvalue(double matrix[3][3], int dimensions)
{
    const double mean = (matrix[0][0] + matrix[1][1] + matrix[2][2]) / dimensions;
    double squares = 0;
    for (int a = 0; a < 3; a++)
        for (int b = 0; b < 3; b++)
            if (a < dimensions && b < dimensions)
                squares += (matrix[a][b] - mean * (a == b)) * (matrix[a][b] - mean * (a == b));
    return mean + sqrt(squares * (dimensions - 1) / dimensions);
}

/* Does the same for a symmetric matrix, given as xx, yy, zz, xy, xz and yz. */
MOR_INLINED double mor_largest_of_symmetric(const double *entries, int dimensions)
{
    double matrix[3][3] = {{entries[0], entries[3], entries[4]},
                           {entries[3], entries[1], entries[5]},
                           {entries[4], entries[5], entries[2]}};
    return mor_largest_eigenvalue(matrix, dimensions);
}

/* The sum over one cell's contacts. Each term is rounded to a common unit by adding and subtracting
 * `rounder`, so that the sums are exact in any order. */
typedef struct mor_contact_sum {
    double entries[6]; /* The matrix is symmetric. */
    double rounder;
    double diameter, size, mobility;
    uint32_t row;
} mor_contact_sum;

/* Tells whether a sum needs to know the greatest mobility among the cell's neighbours. */
MOR_FN bool mor_mobilities_differ(const mor_force_rules *rules)
{
    return rules->quadratic == 0 && rules->mass == MOR_MASS_VOLUME;
}

MOR_INLINED mor_contact_sum mor_contact_sum_start(const mor_cell_view *cells,
                                                  const mor_survey_plan *plan, uint32_t row,
                                                  double mobility_of_others)
{
    const double size = mor_surveyed_size(cells, plan, row);
    const double mobility = mor_inverse_mass(cells->rules, size);
    double weight = mobility > mobility_of_others ? mobility : mobility_of_others;
    if (cells->rules->quadratic != 0)
        weight = plan->steepest / size;
    /* Carrying the fraction's bits into the exponent rounds up to a power of two. */
    const uint64_t fraction = ((uint64_t)1 << 52) - 1;
    const uint64_t bits = mor_bits_of(weight > MOR_LEAST ? weight : MOR_LEAST);
    const double rounder = 1.5 * mor_two_to(26) * mor_double_of((bits + fraction) & ~fraction);
    const mor_contact_sum sum = {{0, 0, 0, 0, 0, 0}, rounder, cells->diameters[row], size,
                                 mobility,           row};
    return sum;
}

/* Bounds the slope of the quadratic law against `apart`, the distance over the sum of the radii.
 * The law stiffens as a contact deepens, so the slope is taken a little deeper than the pair is, or
 * than it will rest if that is deeper. */
MOR_INLINED double mor_quadratic_slope(mor_pair_law law, double apart)
{
    const double root = law.attraction < law.repulsion ? sqrt(law.attraction / law.repulsion) : 1;
    const double at_rest = (1 - root) / (1 - root * law.per_reach);
    const double deeper = (apart < at_rest ? apart : at_rest) - MOR_DEEPENING;
    const double nearest = deeper > 0 ? deeper : 0;
    const double repelling = law.repulsion * (1 - nearest);
    const double adhering = law.attraction * law.per_reach * (1 - nearest * law.per_reach);
    return 2 * (repelling > adhering ? repelling : adhering);
}

/* Adds a neighbour that lies at `offset`. In the quadratic law each mass is 1. The slope of
 * BioDynaMo's law is below `repulsion`, by which the sum is multiplied at the end. */
MOR_INLINED void mor_contact_sum_add(mor_contact_sum *sum, const mor_cell_view *cells,
                                     const mor_survey_plan *plan, uint32_t other, mor_vec3 offset,
                                     double distance)
{
    const mor_force_rules *rules = cells->rules;
    double weight;
    if (rules->quadratic != 0) {
        const double touch = (sum->diameter + cells->diameters[other]) / 2;
        if (!(sum->size > 0) || distance >= touch * MOR_ADHESION_REACH)
            return;
        const double slope =
            mor_quadratic_slope(mor_law_between(cells, sum->row, other), distance / touch);
        weight = 2 * (2 * slope / (sum->size + mor_surveyed_size(cells, plan, other)));
    } else {
        const double reach = sum->diameter / 2 + 2 * rules->margin + cells->diameters[other] / 2;
        const double mobility = mor_mobilities_differ(rules)
                                    ? mor_surveyed_mobility(cells, plan, other)
                                    : sum->mobility;
        weight = (distance < (rules->cutoff < reach ? rules->cutoff : reach)) *
                 (sum->mobility + mobility);
    }
    const mor_vec3 n = distance > 0 ? offset : mor_vec3_of(1, 0, 0);
    const double scale = weight / mor_vec3_dot(n, n);
    const double terms[6] = {n.x * n.x, n.y * n.y, n.z * n.z, n.x * n.y, n.x * n.z, n.y * n.z};
    for (int k = 0; k < 6; k++)
        sum->entries[k] += (scale * terms[k] + sum->rounder) - sum->rounder;
}

/* Gives the bound on the rate of relaxation, in 1/min. */
MOR_INLINED double mor_contact_sum_rate(const mor_contact_sum *sum, const mor_force_rules *rules,
                                        int dimensions)
{
    const double slope = rules->quadratic != 0 ? 1 : rules->repulsion;
    return fmin(slope * mor_largest_of_symmetric(sum->entries, dimensions), MOR_FASTEST_RATE);
}

MOR_FN bool mor_calls_for_substeps(const mor_cell_view *cells, const mor_survey_plan *plan,
                                   uint32_t row)
{
    return cells->diameters[row] > plan->least_diameter && !mor_is_body(cells, row);
}

MOR_FN double mor_inverse_radius(const mor_cell_view *cells, const mor_survey_plan *plan,
                                 uint32_t row)
{
    return mor_calls_for_substeps(cells, plan, row)
               ? fmin(2 / cells->diameters[row], MOR_FASTEST_RATE)
               : 0;
}

/* The rate at which a cell and its twin relax when they overlap by half. */
MOR_FN double mor_twin_rate(const mor_cell_view *cells, const mor_survey_plan *plan, uint32_t row)
{
    const double range = mor_range_of_twin(cells, row);
    if (!mor_calls_for_substeps(cells, plan, row) || range <= 0)
        return 0;
    const double rise = mor_speed_from_twin(cells, row, 0.45 * range) -
                        mor_speed_from_twin(cells, row, 0.55 * range);
    return fmin(2 * fmax(rise, 0.0) / (0.1 * range), MOR_FASTEST_RATE);
}

#endif
