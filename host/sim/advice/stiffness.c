/* Surveys the cells by the bound of kernels_common/forces/stiffness.h, or by the estimate of
 * relaxation.h beside it. */
#include "host/sim/advice/stiffness.h"

#include "host/sim/advice/cells.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "core/mechanics/formula_law.h"
#include "core/os/widest.h"
#include "kernels_common/forces/relaxation.h"

enum { SAMPLED_CELLS = 4096, LANES = 8, PROBES_IN_RANGE = 64 };

/* More contacts along one axis than a tissue has, and than even a heap of cells has. */
#define TISSUE_CONTACTS 32.0
#define HEAP_CONTACTS 256.0

#define OUTLIER_RATIO 3.0

typedef struct survey {
    const mor_sim *sim;
    const mor_stiffness_grids *grids;
    const mor_survey_plan *plan;
    mor_force_rules rules; /* with the cutoff as a length */
    uint64_t one_in;
    bool thorough;
} survey;

static const mor_neighbourhood *grid_for(const survey *job, const mor_batch *cells, size_t i)
{
    return cells->diameter[i] > job->plan->outlier_diameter ? job->grids->outlier
                                                            : job->grids->common;
}

static double estimate_of(const survey *job, const mor_cell_view *view, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours(cells, i, grid_for(job, cells, i));
    mor_swing sums = mor_swing_start();
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++)
        mor_swing_add(&sums, view, job->plan, (uint32_t)(cells->first + i), (uint32_t)other->row,
                      other->offset, other->distance);
    return mor_swing_rate(&sums, cells->dimensions);
}

/* The steepest slope on a pair's way to where it would rest by itself. A law may be flat where the
 * pair is, and one long move would then jump over its steep part. */
static double stiffness_on_way(const mor_cell_view *view, uint32_t row, uint32_t other,
                               double distance)
{
    const double range = mor_force_range(view->rules, view->diameters[row], view->diameters[other]);
    const double spacing = range / PROBES_IN_RANGE;
    double distances[MOR_PROBES], forces[MOR_PROBES], steepest = 0;
    for (int k = 0; k < MOR_PROBES; k++)
        distances[k] = fmax(distance, spacing);
    if (!(distances[0] < range))
        return 0;
    mor_probe_force(view, row, other, distances, forces);
    const double first = forces[0], stride = copysign(spacing, first);
    for (double at = distances[0], last = first;; at = distances[MOR_PROBES - 1]) {
        for (int k = 0; k < MOR_PROBES; k++)
            distances[k] = at + (k + 1) * stride;
        mor_probe_force(view, row, other, distances, forces);
        for (int k = 0; k < MOR_PROBES; last = forces[k++]) {
            if (!(last * first > 0) || distances[k] < spacing || distances[k] >= range)
                return steepest;
            const double slope = (last - forces[k]) / stride;
            steepest = isfinite(slope) ? fmax(steepest, slope) : steepest;
        }
    }
}

/* The bound for any law, whose slopes are found by probing it. */
static double probed_bound_of(const survey *job, const mor_cell_view *view, mor_batch *cells,
                              size_t i)
{
    const uint32_t row = (uint32_t)(cells->first + i);
    const mor_neighbours near = mor_batch_neighbours(cells, i, grid_for(job, cells, i));
    const mor_force_law *law = job->sim->mechanics.own.law;
    double matrix[3][3] = {{0}};
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const uint32_t partner = (uint32_t)other->row;
        double stiffness =
            mor_probed_stiffness(view, job->plan, row, partner, other->distance, true);
        if (law && mor_formula_law_of(law))
            stiffness = fmax(stiffness, stiffness_on_way(view, row, partner, other->distance));
        const double weight = stiffness * mor_surveyed_mobility(view, job->plan, row) +
                              stiffness * mor_surveyed_mobility(view, job->plan, partner);
        const mor_vec3 unit = other->distance > 0
                                  ? mor_vec3_scale(other->offset, 1 / other->distance)
                                  : (mor_vec3){1, 0, 0};
        const double along[] = {unit.x, unit.y, unit.z};
        for (int a = 0; a < 3; a++)
            for (int b = 0; b < 3; b++)
                matrix[a][b] += weight * along[a] * along[b];
    }
    return fmin(mor_largest_eigenvalue(matrix, cells->dimensions), MOR_FASTEST_RATE);
}

/* The columns of a cell, in row 0, and of as many of its neighbours as fill a vector. */
typedef struct contact_lanes {
    double diameters[1 + LANES], adhesion[1 + LANES], repulsion[1 + LANES];
    double x[LANES], y[LANES], z[LANES], distances[LANES];
    int32_t dead[1 + LANES];
} contact_lanes;

static inline void copy_columns(const mor_cell_view *view, size_t row, contact_lanes *to,
                                size_t place)
{
    to->diameters[place] = view->diameters[row];
    to->dead[place] = mor_is_body(view, (uint32_t)row);
    to->adhesion[place] = view->classes ? view->adhesion[row] : 1;
    to->repulsion[place] = view->classes ? view->repulsion[row] : 1;
}

/* Adds a cell's contacts under the quadratic law, if there are no affinities. Each takes several
 * quotients in a chain. So the neighbours' columns are copied side by side, where the compiler can
 * turn the kernel text into vectors. Spare lanes are out of reach. */
MOR_WIDEST static void add_in_lanes(mor_contact_sum *sum, const mor_cell_view *view,
                                    const mor_survey_plan *shared, mor_neighbours near)
{
    const mor_survey_plan plan = *shared;
    const mor_force_rules rules = {
        .quadratic = 1, .repulsion = view->rules->repulsion, .attraction = view->rules->attraction};
    const double affinity = view->classes ? view->affinities[0] : 1;
    contact_lanes all;
    copy_columns(view, sum->row, &all, 0);
    double entries[6][LANES] = {{0}};
    const mor_contact_sum empty = {
        .rounder = sum->rounder, .diameter = sum->diameter, .size = sum->size};
    for (size_t first = 0; first < near.count; first += LANES) {
        for (size_t k = 0; k < LANES; k++) {
            const mor_neighbour *other = &near.at[MOR_MIN(first + k, near.count - 1)];
            copy_columns(view, other->row, &all, 1 + k);
            all.x[k] = other->offset.x;
            all.y[k] = other->offset.y;
            all.z[k] = other->offset.z;
            all.distances[k] = first + k < near.count ? other->distance : INFINITY;
        }
        const int32_t types[1 + LANES] = {0};
        const mor_cell_view copied = {.rules = &rules,
                                      .diameters = all.diameters,
                                      .dead = all.dead,
                                      .classes = 1,
                                      .types = types,
                                      .adhesion = all.adhesion,
                                      .repulsion = all.repulsion,
                                      .affinities = &affinity};
#pragma GCC unroll 1
        for (uint32_t k = 0; k < LANES; k++) {
            mor_contact_sum one = empty;
            mor_contact_sum_add(&one, &copied, &plan, 1 + k,
                                (mor_vec3){all.x[k], all.y[k], all.z[k]}, all.distances[k]);
            for (int entry = 0; entry < 6; entry++)
                entries[entry][k] += one.entries[entry];
        }
    }
    for (int entry = 0; entry < 6; entry++)
        for (size_t k = 0; k < LANES; k++)
            sum->entries[entry] += entries[entry][k];
}

/* The same bound, quickly, for the laws that the kernel text covers. */
static double bound_of(const survey *job, const mor_cell_view *view, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours_unsorted(cells, i, grid_for(job, cells, i));
    double most = 0;
    for (size_t k = 0; mor_mobilities_differ(view->rules) && k < near.count; k++) {
        const double mobility = mor_surveyed_mobility(view, job->plan, (uint32_t)near.at[k].row);
        most = MOR_MAX(most, mobility);
    }
    mor_contact_sum sum =
        mor_contact_sum_start(view, job->plan, (uint32_t)(cells->first + i), most);
    if (view->rules->quadratic != 0 && view->classes <= 1)
        add_in_lanes(&sum, view, job->plan, near);
    else
        for (const mor_neighbour *other = near.at; other < near.at + near.count; other++)
            mor_contact_sum_add(&sum, view, job->plan, (uint32_t)other->row, other->offset,
                                other->distance);
    return mor_contact_sum_rate(&sum, view->rules, cells->dimensions);
}

bool mor_survey_has_text(const mor_mechanics *mechanics)
{
    return mechanics->rules.quadratic != 0 || !mechanics->plan.trait_count;
}

static void relaxations(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    const mor_cell_view view = mor_cell_view_of(job->sim, &job->rules);
    const bool has_text = job->thorough && mor_survey_has_text(&job->sim->mechanics);
    for (size_t i = 0; i < cells->count; i++)
        if (has_text)
            values[i] = bound_of(job, &view, cells, i);
        else if (job->thorough)
            values[i] = probed_bound_of(job, &view, cells, i);
        else if (mor_is_sampled(job->plan, job->one_in, cells->id[i], cells->diameter[i]))
            values[i] = estimate_of(job, &view, cells, i);
}

static void twin_rates(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    const mor_cell_view view = mor_cell_view_of(job->sim, &job->rules);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = mor_twin_rate(&view, job->plan, (uint32_t)(cells->first + i));
}

static void inverse_radii(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    const mor_cell_view view = mor_cell_view_of(job->sim, &job->rules);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = mor_inverse_radius(&view, job->plan, (uint32_t)(cells->first + i));
}

/* The forces refuse such a space in their own words. */
static bool wraps_within(const mor_space *space, double range)
{
    for (int axis = 0; axis < space->dimensions; axis++)
        if (mor_space_period(space, axis) > 0 && mor_space_period(space, axis) < 2 * range)
            return true;
    return false;
}

static double steepest_quadratic_slope(const mor_force_factors *factors)
{
    if (!factors->classes)
        return 2 * MOR_DEFAULT_REPULSION;
    return 2 * fmax(MOR_DEFAULT_REPULSION * factors->most_repulsion * factors->most_repulsion,
                    MOR_DEFAULT_ADHESION * factors->most_adhesion * factors->most_adhesion *
                        factors->most_affinity);
}

/* No cell is smaller than `smallest`, and none has more than `contacts` along an axis. */
static bool is_surely_slow(const mor_mechanics *mechanics, double contacts, double smallest,
                           double of_interest)
{
    const mor_force_rules *rules = &mechanics->rules;
    if (rules->quadratic != 0)
        return 2 * contacts * steepest_quadratic_slope(&mechanics->factors) <=
               of_interest * smallest;
    return !mechanics->plan.trait_count &&
           2 * contacts * rules->repulsion <= of_interest * mor_mass_of(rules, smallest);
}

static mor_survey_plan plan_search(mor_sim *sim, double most_contacts, double of_interest)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const size_t count = mor_population_count(sim->cells);
    const double contacts = fmin((double)count - 1, most_contacts);
    mor_survey_plan plan = {.steepest = steepest_quadratic_slope(&mechanics->factors)};
    if (!mechanics->enabled || count < 2 || mechanics->rules.max_step == 0 ||
        is_surely_slow(mechanics, contacts, 0, of_interest))
        return plan;
    const mor_summary sizes = mor_column_reduce(sim->cells, MOR_DIAMETER);
    const mor_force_rules rules = mor_rules_in_force(mechanics, sizes.max);
    const double range = mor_force_range(&rules, sizes.max, sizes.max);
    if (range <= 0 || wraps_within(&sim->world.space, range) ||
        is_surely_slow(mechanics, contacts, sizes.min, of_interest))
        return plan;
    plan.mean_diameter = sizes.mean;
    plan.outlier_diameter = fmin(sizes.max, OUTLIER_RATIO * sizes.mean);
    plan.common_radius = mor_force_range(&rules, plan.outlier_diameter, plan.outlier_diameter);
    plan.outlier_radius = sizes.max > plan.outlier_diameter ? range : 0;
    return plan;
}

static survey survey_of(const mor_sim *sim, const mor_stiffness_grids *grids,
                        const mor_survey_plan *plan, bool thorough)
{
    return (survey){sim,
                    grids,
                    plan,
                    mor_rules_in_force(&sim->mechanics, mor_largest(sim->cells)),
                    thorough ? 1 : mor_population_count(sim->cells) / SAMPLED_CELLS + 1,
                    thorough};
}

static double search(mor_sim *sim, const survey *job)
{
    if (job->plan->common_radius == 0)
        return 0;
    /* The grids take the pages of the moves, and so add little to the peak of memory. */
    mor_moves_release(sim->cells);
    for (int axis = 0; axis < 3; axis++)
        mor_buffer_discard(&sim->mechanics.held_moves[axis]);
    mor_neighbourhood_set_radius(job->grids->common, job->plan->common_radius);
    mor_neighbourhood_set_radius(job->grids->outlier, job->plan->outlier_radius);
    const double fastest = mor_population_reduce(sim->cells, relaxations, job).max;
    mor_neighbourhood_set_radius(job->grids->common, 0);
    mor_neighbourhood_set_radius(job->grids->outlier, 0);
    return fastest;
}

mor_survey_plan mor_survey_plan_for(mor_sim *sim, double of_interest)
{
    return plan_search(sim, HEAP_CONTACTS, of_interest);
}

void mor_survey_take(mor_sim *sim, const mor_stiffness_grids *grids, const mor_survey_plan *plan,
                     double results[MOR_SURVEY_RESULTS])
{
    const survey job = survey_of(sim, grids, plan, true);
    results[MOR_FASTEST_CONTACTS] = search(sim, &job);
    results[MOR_FASTEST_TWIN] =
        plan->wants_twins ? mor_population_reduce(sim->cells, twin_rates, &job).max : 0;
    results[MOR_INVERSE_RADIUS] =
        plan->wants_radii ? mor_population_reduce(sim->cells, inverse_radii, &job).max : 0;
}

double mor_estimate_relaxation(mor_sim *sim, const mor_stiffness_grids *grids, double of_interest)
{
    const mor_survey_plan plan = plan_search(sim, TISSUE_CONTACTS, of_interest);
    const survey job = survey_of(sim, grids, &plan, false);
    double fastest;
    if (plan.common_radius > 0 && mor_estimate_resident_rates(sim, &plan, job.one_in, &fastest))
        return fastest;
    return search(sim, &job);
}

double mor_twin_speed(const mor_sim *sim, size_t row, double distance)
{
    const mor_force_rules rules = mor_rules_in_force(&sim->mechanics, mor_largest(sim->cells));
    const mor_cell_view view = mor_cell_view_of(sim, &rules);
    return mor_speed_from_twin(&view, (uint32_t)row, distance);
}
