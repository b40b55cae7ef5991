#include "core/mechanics/mechanics.h"

#include "core/base/numbers.h"
#include "core/mechanics/formula_law.h"
#include "core/step/apply.h"

#include <inttypes.h>

/* An outlier's diameter is more than this many times the mean. */
#define OUTLIER_RATIO 1.5

typedef struct outlier_search {
    mor_force_plan *plan;
    double threshold;
    size_t limit;
    atomic_size_t found;
    atomic_uint_fast64_t common; /* The largest other diameter, as the bits of a double. */
} outlier_search;

/* Lists the cells above the threshold, and finds the largest diameter of the others. The batches'
 * statistics let it skip most rows, and it stops early once it has found too many. */
static void find_outliers(void *context, size_t begin, size_t end, int thread)
{
    outlier_search *job = context;
    const double *diameters = mor_diameters(job->plan->cells);
    double common = 0;
    for (size_t first = begin; first < end && job->found <= job->limit; first += MOR_BATCH_ROWS) {
        const double largest = mor_batch_statistics(job->plan->cells, first)->largest;
        if (largest <= job->threshold) {
            common = fmax(common, largest);
            continue;
        }
        for (size_t row = first; row < MOR_MIN(end, first + MOR_BATCH_ROWS); row++) {
            if (diameters[row] <= job->threshold) {
                common = MOR_MAX(common, diameters[row]);
                continue;
            }
            const size_t place = atomic_fetch_add(&job->found, 1);
            if (place < job->limit)
                job->plan->outliers[place] = (uint32_t)row;
        }
    }
    mor_raise_to(&job->common, common);
}

/* No cell is set apart unless that shortens the others' range by a fifth. */
uint32_t mor_outlier_limits(const mor_force_plan *plan, double *least)
{
    const mor_statistics *sizes = &plan->cells->statistics;
    const double mean = sizes->diameter_sum / (double)plan->cells->count;
    double limit = *least = fmax(OUTLIER_RATIO * mean, sizes->largest / 256);
    uint32_t count = 0;
    for (; OUTLIER_RATIO * mor_force_range(&plan->rules, limit, limit) < plan->range * 1.2; count++)
        limit *= 2;
    return count;
}

/* At most one cell in 128 may be an outlier. */
static size_t most_outliers(const mor_force_plan *plan)
{
    return MOR_MIN(plan->cells->count / 128, MOR_MAX_OUTLIERS);
}

static void set_outliers(mor_force_plan *plan, size_t count, double common_diameter)
{
    plan->outlier_count = count;
    plan->common_diameter = common_diameter;
    plan->common_range = mor_force_reach(plan, common_diameter, common_diameter);
}

void mor_outliers_choose(mor_force_plan *plan, const uint32_t *counts)
{
    double least;
    const uint32_t limits = mor_outlier_limits(plan, &least);
    uint32_t k = 0;
    while (k < limits && counts[k] > most_outliers(plan))
        k++;
    if (k < limits)
        set_outliers(plan, counts[k], ldexp(least, (int)k));
}

/* Chooses the outliers by the first limit that leaves few enough. */
static void set_outliers_apart(mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    double least;
    const uint32_t limits = mor_outlier_limits(plan, &least);
    set_outliers(plan, 0, cells->statistics.largest);
    for (uint32_t k = 0; k < limits && !cells->store; k++) {
        outlier_search job = {
            .plan = plan, .threshold = ldexp(least, (int)k), .limit = most_outliers(plan)};
        mor_team_for(&cells->world->team, cells->count, (size_t)16 * MOR_BATCH_ROWS, find_outliers,
                     &job);
        if (job.found <= job.limit) {
            set_outliers(plan, job.found, mor_double_of(job.common));
            return;
        }
    }
}

void mor_mechanics_use_factors(mor_mechanics *mechanics, mor_population *cells,
                               mor_force_factors factors)
{
    mechanics->factors = factors;
    mechanics->plan.classes = factors.classes;
    mechanics->plan.trait_count = 3;
    for (size_t trait = 0; trait < mechanics->plan.trait_count; trait++)
        cells->columns[mor_trait_column(mechanics, trait)].affects_forces = true;
}

mor_column mor_trait_column(const mor_mechanics *mechanics, size_t trait)
{
    if (trait == 0)
        return MOR_TYPE;
    if (mechanics->own.law)
        return mechanics->own.columns[trait - 1];
    return trait == 1 ? mechanics->factors.adhesion : mechanics->factors.repulsion;
}

/* Packs each row's traits as reals in the kernels' precision. */
static void pack_traits(void *context, size_t begin, size_t end, int thread)
{
    mor_mechanics *mechanics = context;
    const mor_population *cells = mechanics->plan.cells;
    const size_t count = mechanics->plan.trait_count;
    const size_t first = mechanics->plan.classes * mechanics->plan.classes;
    const mor_precision precision = cells->world->precision;
    void *traits = mor_array_write(&mechanics->traits);
    const int32_t *types = mor_column_read(cells, MOR_TYPE);
    for (size_t row = begin; row < end; row++)
        mor_real_store(traits, precision, first + row * count,
                       first ? (double)mor_class_of(&mechanics->factors, types[row]) : types[row]);
    for (size_t trait = 1; trait < count; trait++) {
        const mor_column column = mor_trait_column(mechanics, trait);
        const void *values = mor_column_read(cells, column);
        const bool whole = cells->columns[column].def.kind == MOR_INT;
        for (size_t row = begin; row < end; row++)
            mor_real_store(traits, precision, first + row * count + trait,
                           whole ? ((const int32_t *)values)[row] : ((const double *)values)[row]);
    }
}

static mor_status plan_traits(mor_mechanics *mechanics)
{
    mor_force_plan *plan = &mechanics->plan;
    mor_world *world = plan->cells->world;
    MOR_TRY(mor_array_reserve(&mechanics->traits, mor_trait_reals(plan),
                              mor_real_size(world->precision), false, &world->error));
    for (size_t i = 0; i < plan->classes * plan->classes; i++)
        mor_real_store(mor_array_write(&mechanics->traits), world->precision, i,
                       mechanics->factors.affinities[i]);
    mor_team_for(&world->team, plan->cells->count, (size_t)8 * MOR_BATCH_ROWS, pack_traits,
                 mechanics);
    plan->traits = mor_array_read(&mechanics->traits);
    plan->trait_array = &mechanics->traits;
    return MOR_OK;
}

mor_force_rules mor_rules_in_force(const mor_mechanics *mechanics, double largest)
{
    mor_force_rules rules = mechanics->rules;
    if (rules.quadratic != 0) {
        rules.repulsion = MOR_DEFAULT_REPULSION;
        rules.attraction = MOR_DEFAULT_ADHESION;
        rules.margin = 0;
        rules.cutoff = MOR_CUTOFF_CONTACT;
        rules.mass = 1;
    }
    if (rules.cutoff == MOR_CUTOFF_LARGEST)
        rules.cutoff = largest;
    for (size_t i = 0; i < mechanics->own.parameter_count; i++)
        rules.parameters[i] = mor_law_parameter(&mechanics->own, i);
    return rules;
}

/* Bounds the force of any pair, which sets the force unit. A model's own law takes the bound of
 * BioDynaMo's, or 1 if that is 0, unless a key gives another. */
static double strongest_force(const mor_mechanics *mechanics, const mor_force_rules *rules,
                              double largest)
{
    if (rules->largest_force > 0)
        return rules->largest_force;
    const mor_force_factors *factors = &mechanics->factors;
    const double deepest = rules->quadratic != 0 ? 1 : largest + 2 * rules->margin;
    const double scaled =
        deepest * fmax(rules->attraction * factors->most_adhesion * factors->most_adhesion *
                           factors->most_affinity,
                       rules->repulsion * factors->most_repulsion * factors->most_repulsion);
    if (scaled > 0)
        return mor_power_above(scaled);
    const double plain = deepest * fmax(rules->repulsion, rules->attraction);
    return mechanics->own.law && plain == 0 ? 1 : plain;
}

bool mor_needs_exact_substeps(const mor_mechanics *mechanics, const mor_population *cells)
{
    return cells->world->maths == MOR_PORTABLE_MATHS || cells->has_fixed ||
           cells->world->space.wall.shape || mechanics->added_travel > 0;
}

double mor_wall_reach(const mor_mechanics *mechanics, const mor_population *cells)
{
    if (!mechanics->are_walls_pushing)
        return 0;
    const double largest = mor_largest(cells);
    const mor_force_rules rules = mor_rules_in_force(mechanics, largest);
    return mor_force_range(&rules, largest, largest) / 2;
}

/* The last substep moves the cells only after its search. The margins are for rounding, and for the
 * inset of a wall. */
double mor_substep_travel(const mor_force_plan *plan)
{
    const double by_forces = (plan->device_substeps - 1) * plan->rules.max_step * 1.001;
    if (!plan->moves_exactly || plan->device_substeps == 1)
        return by_forces;
    return by_forces + plan->mechanics->added_travel * 1.001 + plan->range / 100;
}

mor_box mor_substep_bounds(const mor_force_plan *plan)
{
    const mor_space *space = &plan->cells->world->space;
    const double travel = mor_substep_travel(plan);
    mor_box bounds = plan->cells->statistics.bounds;
    for (int axis = 0; axis < space->dimensions; axis++) {
        bounds.min[axis] -= travel;
        bounds.max[axis] += travel;
        if (space->boundary[axis] == MOR_OPEN)
            continue;
        const bool wraps = space->boundary[axis] == MOR_PERIODIC;
        if (wraps || bounds.min[axis] < space->box.min[axis])
            bounds.min[axis] = space->box.min[axis];
        if (wraps || bounds.max[axis] > space->box.max[axis])
            bounds.max[axis] = space->box.max[axis];
    }
    return bounds;
}

/* A device takes all substeps by itself, unless the host must act between them: to exchange ghosts,
 * to move walkers that it keeps, or to evaluate a model's own law at the walls. */
static void plan_substeps(const mor_mechanics *mechanics, mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    plan->device_substeps = cells->world->cluster ? 1 : (uint32_t)plan->rules.substeps;
    plan->moves_exactly = cells->store != NULL;
    if (cells->store || !mor_needs_exact_substeps(mechanics, cells))
        return;
    plan->moves_exactly = plan->device_substeps > 1 && mechanics->has_able_device &&
                          mechanics->crawlers.speed == 0 &&
                          !(mechanics->own.law && mechanics->are_walls_pushing);
    if (plan->moves_exactly) {
        /* A huge mechanics.max_step may call for more than one grid can hold. */
        const mor_box bounds = mor_substep_bounds(plan);
        mor_error too_wide = {0};
        plan->moves_exactly = mor_space_check_range(&cells->world->space, &bounds, plan->range, "",
                                                    &too_wide) == MOR_OK;
    }
    if (!plan->moves_exactly)
        plan->device_substeps = 1;
}

static mor_status plan_forces(mor_mechanics *mechanics, mor_population *cells)
{
    mor_force_plan *plan = &mechanics->plan;
    mor_world *world = cells->world;
    const double largest = mor_largest(cells);
    const mor_force_rules rules = mor_rules_in_force(mechanics, largest);
    const double range = mor_force_range(&rules, largest, largest);
    const double strongest = strongest_force(mechanics, &rules, largest);
    const bool was_idle = plan->force_unit == 0;
    plan->mechanics = mechanics;
    plan->cells = cells;
    plan->awake = NULL;
    plan->idle =
        !mechanics->enabled || mor_population_count(cells) < 2 || range <= 0 || strongest <= 0;
    if (plan->idle) {
        plan->force_unit = 0;
        return MOR_OK;
    }
    /* Within these limits the squares and cubes that the kernels form stay in range. */
    const double most = world->precision == MOR_FLOAT ? 1e9 : 1e100;
    if (strongest > most || strongest < 1 / most || largest > most || range < 1 / most)
        return MOR_FAIL(
            &world->error, MOR_ERR_NUMERIC,
            "diameters up to %g um with forces up to %g are beyond this precision, which "
            "serves %g to %g",
            largest, strongest, 1 / most, most);
    MOR_TRY(mor_space_check_range(&world->space, &cells->statistics.bounds, range,
                                  "the range of the forces", &world->error));
    /* Both units are powers of two, so scaling by them is exact, and they seldom change. */
    const double length_unit = mor_length_unit_for(range);
    const double force_unit = mor_power_above(strongest) / mor_most_force_units(world->precision);
    /* A cell that was at rest is known to stay so only if the rules and the units are unchanged. */
    const uint32_t substeps_before = plan->device_substeps;
    const bool same = !was_idle && mor_same_doubles(&rules, &plan->rules, sizeof rules) &&
                      length_unit == plan->length_unit && force_unit == plan->force_unit;
    plan->rules = rules;
    plan->range = range;
    plan->length_unit = length_unit;
    plan->force_unit = force_unit;
    plan_substeps(mechanics, plan);
    plan->idle = cells->count < 2;
    if (plan->idle)
        return MOR_OK;
    set_outliers_apart(plan);
    if (cells->store)
        return MOR_OK;
    if (plan->trait_count)
        MOR_TRY(plan_traits(mechanics));
    return same && plan->device_substeps == substeps_before && mechanics->skip_static &&
                   cells->changes.listed
               ? mor_sleeping_wake(&mechanics->sleeping, plan)
               : MOR_OK;
}

mor_status mor_mechanics_plan(mor_mechanics *mechanics, mor_population *cells)
{
    MOR_TRY(plan_forces(mechanics, cells));
    mor_sleeping_listen(&mechanics->sleeping, cells,
                        mechanics->skip_static && mechanics->plan.force_unit != 0 && !cells->store);
    return MOR_OK;
}

static mor_status take_substeps(mor_mechanics *mechanics, mor_status (*forces)(void *context),
                                void *context)
{
    const mor_force_plan *plan = &mechanics->plan;
    for (int64_t done = 1; done < (int64_t)mechanics->rules.substeps && mor_moves_due(mechanics);
         done++) {
        MOR_TRY(forces(context));
        MOR_TRY(mor_population_move(plan->cells));
        MOR_TRY(mor_mechanics_plan(mechanics, plan->cells));
    }
    return MOR_OK;
}

mor_status mor_mechanics_substeps(mor_mechanics *mechanics, mor_status (*forces)(void *context),
                                  void *context)
{
    mor_population *cells = mechanics->plan.cells;
    if (mechanics->rules.substeps < 2)
        return MOR_OK;
    for (int axis = 0; axis < 3; axis++)
        MOR_TRY(mor_buffer_reserve(&mechanics->held_moves[axis], cells->capacity, sizeof(double),
                                   &cells->world->error));
    /* The behaviours' moves are set aside meanwhile, so that only the last substep applies them. */
    for (int axis = 0; axis < 3; axis++)
        mor_array_swap(&cells->pending.moves[axis], &mechanics->held_moves[axis]);
    const mor_status status = take_substeps(mechanics, forces, context);
    for (int axis = 0; axis < 3; axis++)
        mor_array_swap(&cells->pending.moves[axis], &mechanics->held_moves[axis]);
    return status;
}

void mor_mechanics_free(mor_mechanics *mechanics)
{
    for (int axis = 0; axis < 3; axis++)
        mor_buffer_free(&mechanics->held_moves[axis]);
    mor_array_free(&mechanics->traits);
    mor_sleeping_free(&mechanics->sleeping);
}
