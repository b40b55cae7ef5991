/* Surveys the cells by the bound of kernels_common/forces/stiffness.h, or by the estimate of
 * relaxation.h beside it. */
#include "host/sim/advice/stiffness.h"

#include "host/sim/advice/cells.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "kernels_common/forces/relaxation.h"

enum { SAMPLED_CELLS = 4096 };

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

/* The bound for any law, whose slopes are found by probing it. */
static double probed_bound_of(const survey *job, const mor_cell_view *view, mor_batch *cells,
                              size_t i)
{
    const uint32_t row = (uint32_t)(cells->first + i);
    const mor_neighbours near = mor_batch_neighbours(cells, i, grid_for(job, cells, i));
    double matrix[3][3] = {{0}};
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const uint32_t partner = (uint32_t)other->row;
        const double stiffness =
            mor_probed_stiffness(view, job->plan, row, partner, other->distance, true);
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

/* The same bound, quickly, for the laws that the kernel text covers. */
static double bound_of(const survey *job, const mor_cell_view *view, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours_unsorted(cells, i, grid_for(job, cells, i));
    double most = 0;
    for (size_t k = 0; mor_mobilities_differ(view->rules) && k < near.count; k++)
        most = fmax(most, mor_surveyed_mobility(view, job->plan, (uint32_t)near.at[k].row));
    mor_contact_sum sum =
        mor_contact_sum_start(view, job->plan, (uint32_t)(cells->first + i), most);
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
