/* With a spring of stiffness k along the unit vector n of each contact, no mode relaxes faster than
 * the largest eigenvalue, over all cells i, of the sum of k (1/m_i + 1/m_j) n n' over i's contacts.
 * The bound is exact for a pair, a chain, and hexagonal and cubic close packing.
 *
 * In a disordered tissue the bound is about half again too high, which would raise false alarms.
 * The estimate lets a cell swing against its neighbours, which are taken to be held as stiffly as
 * it is. That is exact for a pair, near the truth in tissue, and up to a quarter low in crystals.
 */
#include "host/sim/advice/stiffness.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"

#define MOR_SINGLE 0
#include "kernels_common/forces/pair.h"

enum { SAMPLED_CELLS = 4096, PROBES = 4 };

/* More contacts along one axis than a tissue has, and than even a heap of cells has. */
#define TISSUE_CONTACTS 32.0
#define HEAP_CONTACTS 256.0

#define OUTLIER_RATIO 3.0
#define LEAST_MASS 1e-100

/* The bound for the quadratic law lets a contact deepen by this share of the sum of the radii. */
#define DEEPENING 0.05

typedef struct survey {
    const mor_mechanics *mechanics;
    const mor_population *cells;
    const mor_stiffness_grids *grids;
    mor_force_rules rules; /* with the cutoff as a length */
    double constants[2 + MOR_LAW_PARAMETERS];
    double mean_diameter, outlier_diameter;
    double steepest; /* No pair's quadratic_slope() is greater. */
    mor_column dead;
    uint64_t one_in;
    bool thorough;
} survey;

static double radius_at(const survey *job, size_t row)
{
    return MOR_RADIUS(job->rules, mor_diameters(job->cells)[row]);
}

/* A body that is about to shrink to nothing is worth no substep, so it counts as a cell of the mean
 * size. */
static inline double size_at(const survey *job, size_t row)
{
    const double diameter = mor_diameters(job->cells)[row];
    const bool is_body = job->dead && MOR_READ_AS(int32_t, job->cells, job->dead)[row];
    return is_body ? MOR_MAX(diameter, job->mean_diameter) : diameter;
}

static double trait_at(const survey *job, size_t trait, size_t row)
{
    if (trait >= job->mechanics->plan.trait_count)
        return 0;
    const mor_column column = mor_trait_column(job->mechanics, trait);
    return job->cells->columns[column].def.kind == MOR_INT
               ? MOR_READ_AS(int32_t, job->cells, column)[row]
               : MOR_READ_AS(double, job->cells, column)[row];
}

/* The constants of the built-in law for two rows. */
static inline mor_pair_law law_between(const survey *job, size_t row, size_t other)
{
    const mor_force_factors *factors = &job->mechanics->factors;
    const mor_law law = {.repulsion = job->rules.repulsion,
                         .attraction = job->rules.attraction,
                         .per_force_unit = 1,
                         .per_reach = job->rules.quadratic / MOR_ADHESION_REACH,
                         .classes = (double)factors->classes};
    double traits[2][MOR_FACTOR_TRAITS];
    mor_body bodies[2] = {{0}};
    for (size_t side = 0; factors->classes && side < 2; side++) {
        const size_t at = side ? other : row;
        traits[side][MOR_CLASS] =
            (double)mor_class_of(factors, MOR_READ_AS(int32_t, job->cells, MOR_TYPE)[at]);
        traits[side][MOR_ROOT_ADHESION] = MOR_READ_AS(double, job->cells, factors->adhesion)[at];
        traits[side][MOR_ROOT_REPULSION] = MOR_READ_AS(double, job->cells, factors->repulsion)[at];
        bodies[side] = (mor_body){.traits = traits[side], .affinities = factors->affinities};
    }
    return mor_pair_law_of(&law, bodies[0], bodies[1]);
}

/* The force between two rows, were they at each of some distances. */
static void probe_force(const survey *job, const size_t rows[2], const double distances[PROBES],
                        double forces[PROBES])
{
    const double radii[] = {radius_at(job, rows[0]), radius_at(job, rows[1])};
    const double reduced = MOR_REDUCED_RADIUS(radii[0], radii[1]);
    if (!job->mechanics->own.law) {
        const mor_pair_law law = law_between(job, rows[0], rows[1]);
        for (int k = 0; k < PROBES; k++)
            forces[k] = mor_built_in_strength(law, distances[k], radii[0], radii[1]);
        return;
    }
    double pair[MOR_LAW_ROWS][PROBES];
    for (int k = 0; k < PROBES; k++) {
        pair[0][k] = distances[k];
        pair[1][k] = radii[0] + radii[1] - distances[k];
        pair[2][k] = reduced;
        for (size_t side = 0; side < 2; side++)
            for (size_t part = 0; part < MOR_LAW_AGENT_ROWS; part++)
                pair[3 + side * MOR_LAW_AGENT_ROWS + part][k] =
                    part == 1 ? radii[side] : trait_at(job, part ? part - 1 : 0, rows[side]);
    }
    job->mechanics->own.law->in_double(pair[0], PROBES, PROBES, job->constants, forces);
}

/* The slope of the force where the two are; if thorough, or a tenth to a fifth closer. */
static double stiffness_of(const survey *job, size_t row, const mor_neighbour *other)
{
    const double *diameters = mor_diameters(job->cells);
    const double range = mor_force_range(&job->rules, diameters[row], diameters[other->row]);
    if (other->distance >= range)
        return 0;
    const double apart = fmax(other->distance, range / 100);
    const double distances[PROBES] = {apart, 0.99 * apart, 0.9 * apart, 0.8 * apart};
    double forces[PROBES], steepest = 0;
    probe_force(job, (size_t[]){row, other->row}, distances, forces);
    for (int k = 0; k < (job->thorough ? PROBES : 2); k += 2) {
        const double slope = (forces[k + 1] - forces[k]) / (distances[k] - distances[k + 1]);
        steepest = isfinite(slope) && slope > steepest ? slope : steepest;
    }
    /* The slope of the quadratic law is in inverse proportion to the size of the pair. */
    if (job->rules.quadratic != 0)
        steepest *= (diameters[row] + diameters[other->row]) /
                    (size_at(job, row) + size_at(job, other->row));
    return steepest;
}

/* A bound from the trace and the norm, which is exact if all eigenvalues but the largest are equal.
 */
static double largest_eigenvalue(double matrix[3][3], int dimensions)
{
    const double mean = (matrix[0][0] + matrix[1][1] + matrix[2][2]) / dimensions;
    double squares = 0;
    for (int a = 0; a < dimensions; a++)
        for (int b = 0; b < dimensions; b++)
            squares += (matrix[a][b] - mean * (a == b)) * (matrix[a][b] - mean * (a == b));
    return mean + sqrt(squares * (dimensions - 1) / dimensions);
}

/* A cell without mass moves by max_step whatever the step, so no substep can help it. */
static inline double mobility_at(const survey *job, size_t row)
{
    const double mass = mor_mass_of(&job->rules, size_at(job, row));
    return mass > LEAST_MASS ? 1 / mass : 0;
}

static const mor_neighbourhood *grid_for(const survey *job, const mor_batch *cells, size_t i)
{
    return cells->diameter[i] > job->outlier_diameter ? job->grids->outlier : job->grids->common;
}

static double relaxation_of(const survey *job, mor_batch *cells, size_t i)
{
    const size_t row = cells->first + i;
    const mor_neighbours near = mor_batch_neighbours(cells, i, grid_for(job, cells, i));
    enum { BOTH, OWN, OTHERS, COUPLING, MATRICES };
    double matrices[MATRICES][3][3] = {{{0}}}, rates[MATRICES];
    const int used = job->thorough ? OWN : MATRICES;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const double stiffness = stiffness_of(job, row, other);
        const double own = stiffness * mobility_at(job, row),
                     others = stiffness * mobility_at(job, other->row);
        const double weights[MATRICES] = {own + others, own, others, own * others};
        const mor_vec3 unit = other->distance > 0
                                  ? mor_vec3_scale(other->offset, 1 / other->distance)
                                  : (mor_vec3){1, 0, 0};
        const double along[] = {unit.x, unit.y, unit.z};
        for (int k = 0; k < used; k++)
            for (int a = 0; a < 3; a++)
                for (int b = 0; b < 3; b++)
                    matrices[k][a][b] += weights[k] * along[a] * along[b];
    }
    for (int k = 0; k < used; k++)
        rates[k] = fmin(largest_eigenvalue(matrices[k], cells->dimensions), 1e100);
    return job->thorough ? rates[BOTH]
                         : (rates[OWN] + rates[OTHERS]) / 2 +
                               hypot((rates[OWN] - rates[OTHERS]) / 2, sqrt(rates[COUPLING]));
}

/* Adds weight * n n' to the six entries of a symmetric matrix. Each term is rounded to a common
 * unit by adding and subtracting `rounder`, so that the sums are exact in any order. */
static inline void add_contact(double sums[6], const mor_neighbour *other, double weight,
                               double rounder)
{
    const mor_vec3 n = other->distance > 0 ? other->offset : (mor_vec3){1, 0, 0};
    const double scale = weight / mor_vec3_dot(n, n);
    const double terms[] = {n.x * n.x, n.y * n.y, n.z * n.z, n.x * n.y, n.x * n.z, n.y * n.z};
    for (int k = 0; k < 6; k++)
        sums[k] += (scale * terms[k] + rounder) - rounder;
}

static double largest_eigenvalue_of(const double sums[6], int dimensions)
{
    double matrix[3][3] = {
        {sums[0], sums[3], sums[4]}, {sums[3], sums[1], sums[5]}, {sums[4], sums[5], sums[2]}};
    return largest_eigenvalue(matrix, dimensions);
}

/* The same bound, quickly, for BioDynaMo's law: its slope is below `repulsion`. */
static double built_in_bound_of(const survey *job, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours_unsorted(cells, i, grid_for(job, cells, i));
    const double *diameters = mor_diameters(job->cells);
    const double own = mobility_at(job, cells->first + i);
    const bool alike = job->rules.mass != MOR_MASS_VOLUME;
    double most = fmax(own, DBL_MIN);
    for (size_t k = 0; !alike && k < near.count; k++)
        most = fmax(most, mobility_at(job, near.at[k].row));
    const double rounder = 0x1.8p26 * mor_power_above(most);
    const double cutoff = job->rules.cutoff, reach = cells->diameter[i] / 2 + 2 * job->rules.margin;
    double sums[6] = {0};
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const double diameter = diameters[other->row];
        const double weight = (other->distance < MOR_MIN(cutoff, reach + diameter / 2)) *
                              (own + (alike ? own : mobility_at(job, other->row)));
        add_contact(sums, other, weight, rounder);
    }
    return fmin(job->rules.repulsion * largest_eigenvalue_of(sums, cells->dimensions), 1e100);
}

/* Bounds the slope of the quadratic law against `apart`, the distance over the sum of the radii.
 * The law stiffens as a contact deepens, so the slope is taken a little deeper than the pair is, or
 * than it will rest if that is deeper. */
static inline double quadratic_slope(mor_pair_law law, double apart)
{
    const double root = law.attraction < law.repulsion ? sqrt(law.attraction / law.repulsion) : 1;
    const double at_rest = (1 - root) / (1 - root * law.per_reach);
    const double nearest = MOR_MAX(MOR_MIN(apart, at_rest) - DEEPENING, 0);
    return 2 * MOR_MAX(law.repulsion * (1 - nearest),
                       law.attraction * law.per_reach * (1 - nearest * law.per_reach));
}

/* The same bound for the quadratic law, in which each mass is 1. */
static double quadratic_bound_of(const survey *job, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours_unsorted(cells, i, grid_for(job, cells, i));
    const size_t row = cells->first + i;
    const double *diameters = mor_diameters(job->cells), size = size_at(job, row);
    const double rounder = 0x1.8p26 * mor_power_above(fmax(job->steepest / size, DBL_MIN));
    double sums[6] = {0};
    for (const mor_neighbour *other = near.at; size > 0 && other < near.at + near.count; other++) {
        const double touch = (diameters[row] + diameters[other->row]) / 2;
        if (other->distance >= touch * MOR_ADHESION_REACH)
            continue;
        const double slope =
            quadratic_slope(law_between(job, row, other->row), other->distance / touch);
        const double stiffness = 2 * slope / (size + size_at(job, other->row));
        add_contact(sums, other, 2 * stiffness, rounder);
    }
    return fmin(largest_eigenvalue_of(sums, cells->dimensions), 1e100);
}

static void relaxations(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    for (size_t i = 0; i < cells->count; i++)
        if (job->thorough && job->rules.quadratic != 0)
            values[i] = quadratic_bound_of(job, cells, i);
        else if (job->thorough && !job->mechanics->plan.trait_count)
            values[i] = built_in_bound_of(job, cells, i);
        else if (mor_scramble(cells->id[i]) % job->one_in == 0 ||
                 cells->diameter[i] > job->outlier_diameter)
            values[i] = relaxation_of(job, cells, i);
}

/* The forces refuse such a space in their own words. */
static bool wraps_within(const mor_space *space, double range)
{
    for (int axis = 0; axis < space->dimensions; axis++)
        if (mor_space_period(space, axis) > 0 && mor_space_period(space, axis) < 2 * range)
            return true;
    return false;
}

static bool is_surely_slow(const survey *job, double smallest, double of_interest)
{
    const double contacts = fmin((double)mor_population_count(job->cells) - 1,
                                 job->thorough ? HEAP_CONTACTS : TISSUE_CONTACTS);
    if (job->rules.quadratic != 0)
        return 2 * contacts * job->steepest <= of_interest * smallest;
    return !job->mechanics->plan.trait_count &&
           2 * contacts * job->rules.repulsion <= of_interest * mor_mass_of(&job->rules, smallest);
}

static double steepest_quadratic_slope(const mor_force_factors *factors)
{
    if (!factors->classes)
        return 2 * MOR_DEFAULT_REPULSION;
    return 2 * fmax(MOR_DEFAULT_REPULSION * factors->most_repulsion * factors->most_repulsion,
                    MOR_DEFAULT_ADHESION * factors->most_adhesion * factors->most_adhesion *
                        factors->most_affinity);
}

double mor_fastest_relaxation(mor_sim *sim, const mor_stiffness_grids *grids, double of_interest,
                              bool thorough)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const size_t count = mor_population_count(sim->cells);
    survey job = {mechanics,
                  sim->cells,
                  grids,
                  mechanics->rules,
                  {mechanics->rules.repulsion, mechanics->rules.attraction},
                  .steepest = steepest_quadratic_slope(&mechanics->factors),
                  .one_in = thorough ? 1 : count / SAMPLED_CELLS + 1,
                  .thorough = thorough};
    if (!mechanics->enabled || count < 2 || job.rules.max_step == 0 ||
        is_surely_slow(&job, 0, of_interest))
        return 0;
    const mor_summary sizes = mor_column_reduce(sim->cells, MOR_DIAMETER);
    job.rules = mor_rules_in_force(mechanics, sizes.max);
    const double range = mor_force_range(&job.rules, sizes.max, sizes.max);
    if (range <= 0 || wraps_within(&sim->world.space, range) ||
        is_surely_slow(&job, sizes.min, of_interest))
        return 0;
    for (size_t i = 0; i < mechanics->own.parameter_count; i++)
        job.constants[2 + i] = mechanics->own.parameters[i];
    job.dead = sim->cells->dead;
    job.mean_diameter = sizes.mean;
    job.outlier_diameter = fmin(sizes.max, OUTLIER_RATIO * sizes.mean);
    /* The grids take the pages of the moves, and so add little to the peak of memory. */
    mor_moves_release(sim->cells);
    for (int axis = 0; axis < 3; axis++)
        mor_buffer_discard(&sim->mechanics.held_moves[axis]);
    mor_neighbourhood_set_radius(
        grids->common, mor_force_range(&job.rules, job.outlier_diameter, job.outlier_diameter));
    mor_neighbourhood_set_radius(grids->outlier, sizes.max > job.outlier_diameter ? range : 0);
    const double fastest = mor_population_reduce(sim->cells, relaxations, &job).max;
    mor_neighbourhood_set_radius(grids->common, 0);
    mor_neighbourhood_set_radius(grids->outlier, 0);
    return fastest;
}

double mor_twin_range(const mor_sim *sim, double diameter)
{
    const mor_force_rules rules = mor_rules_in_force(&sim->mechanics, mor_largest(sim->cells));
    return mor_force_range(&rules, diameter, diameter);
}

double mor_twin_speed(const mor_sim *sim, size_t row, double distance)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    if (!(distance < mor_twin_range(sim, mor_diameters(sim->cells)[row])))
        return 0;
    survey job = {.mechanics = mechanics,
                  .cells = sim->cells,
                  .rules = mor_rules_in_force(mechanics, mor_largest(sim->cells)),
                  .constants = {mechanics->rules.repulsion, mechanics->rules.attraction}};
    for (size_t i = 0; i < mechanics->own.parameter_count; i++)
        job.constants[2 + i] = mechanics->own.parameters[i];
    double forces[PROBES];
    probe_force(&job, (size_t[]){row, row},
                (double[PROBES]){distance, distance, distance, distance}, forces);
    const double speed = forces[0] * mobility_at(&job, row);
    return isfinite(speed) ? speed : 0;
}
