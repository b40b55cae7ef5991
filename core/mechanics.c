#include "core/mechanics.h"

#include "core/numbers.h"

/* The largest force of a pair is at most this many force units. In float it must fit 32 bits; in
 * double, 2^17 such forces fit a sum. */
#define FLOAT_FORCE_UNITS 0x1p30
#define DOUBLE_FORCE_UNITS 0x1p46
#define LENGTH_UNITS 0x1p24
#define OUTLIER_RATIO 1.5

static double range_of(const mor_force_rules *rules, double diameter, double other)
{
    return fmin(rules->cutoff, (diameter + other) / 2 + 2 * rules->margin);
}

double mor_force_reach(const mor_force_plan *plan, double diameter, double other)
{
    return range_of(&plan->rules, diameter, other) * 1.0001 + plan->length_unit * 4;
}

typedef struct outlier_search {
    mor_force_plan *plan;
    double threshold;
    size_t limit;
    atomic_size_t found;
    atomic_uint_fast64_t common; /* the bits of a double, which order as it does */
} outlier_search;

static void find_outliers(void *context, size_t begin, size_t end, int thread)
{
    outlier_search *job = context;
    const mor_survey *surveys = job->plan->cells->batch_surveys.data;
    const double *diameters = mor_diameters(job->plan->cells);
    double common = 0;
    for (size_t first = begin; first < end && job->found <= job->limit; first += MOR_BATCH_ROWS) {
        const double largest = surveys[first / MOR_BATCH_ROWS].largest;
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
    const uint64_t bits = mor_bits_of(common + 0.0);
    uint_fast64_t seen = job->common;
    while (bits > seen && !atomic_compare_exchange_weak(&job->common, &seen, bits)) {
    }
}

static void set_outliers_apart(mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    plan->common_diameter = cells->survey.largest;
    plan->outlier_count = 0;
    const double mean = cells->survey.diameter_sum / (double)cells->count;
    double threshold = fmax(OUTLIER_RATIO * mean, cells->survey.largest / 256);
    while (OUTLIER_RATIO * range_of(&plan->rules, threshold, threshold) < plan->range * 1.2) {
        outlier_search job = {.plan = plan,
                              .threshold = threshold,
                              .limit = MOR_MIN(cells->count / 128, MOR_MAX_OUTLIERS)};
        mor_team_for(&cells->world->team, cells->count, (size_t)16 * MOR_BATCH_ROWS, find_outliers,
                     &job);
        if (job.found <= job.limit) {
            const uint64_t bits = job.common;
            memcpy(&plan->common_diameter, &bits, sizeof bits);
            plan->outlier_count = job.found;
            break;
        }
        threshold *= 2;
    }
    plan->common_range = mor_force_reach(plan, plan->common_diameter, plan->common_diameter);
}

static bool same_rules(const mor_force_rules *a, const mor_force_rules *b)
{
    return a->repulsion == b->repulsion && a->attraction == b->attraction &&
           a->margin == b->margin && a->cutoff == b->cutoff && a->adherence == b->adherence &&
           a->max_step == b->max_step && a->mass == b->mass && a->density == b->density;
}

static mor_status plan_forces(mor_mechanics *mechanics, mor_population *cells)
{
    mor_force_plan *plan = &mechanics->plan;
    mor_world *world = cells->world;
    const double largest = cells->survey.largest;
    mor_force_rules rules = mechanics->rules;
    if (rules.cutoff == MOR_CUTOFF_LARGEST)
        rules.cutoff = largest;
    const double range = range_of(&rules, largest, largest);
    const double strongest = (largest + 2 * rules.margin) * fmax(rules.repulsion, rules.attraction);
    const bool was_idle = plan->force_unit == 0;
    plan->cells = cells;
    plan->awake = NULL;
    plan->idle = !mechanics->enabled || cells->count < 2 || range <= 0 || strongest <= 0;
    if (plan->idle) {
        plan->force_unit = 0;
        return MOR_OK;
    }
    const double most = world->precision == MOR_FLOAT ? 1e9 : 1e100;
    if (strongest > most || strongest < 1 / most || largest > most || range < 1 / most)
        return MOR_FAIL(
            &world->error, MOR_ERR_NUMERIC,
            "diameters up to %g um with forces up to %g are beyond this precision, which "
            "serves %g to %g",
            largest, strongest, 1 / most, most);
    MOR_TRY(mor_space_check_range(&world->space, &cells->survey.bounds, range,
                                  "the range of the forces", &world->error));
    const double length_unit = mor_power_above(range) / LENGTH_UNITS;
    const double force_unit =
        mor_power_above(strongest) /
        (world->precision == MOR_FLOAT ? FLOAT_FORCE_UNITS : DOUBLE_FORCE_UNITS);
    const bool same = !was_idle && same_rules(&rules, &plan->rules) &&
                      length_unit == plan->length_unit && force_unit == plan->force_unit;
    plan->rules = rules;
    plan->range = range;
    plan->length_unit = length_unit;
    plan->force_unit = force_unit;
    set_outliers_apart(plan);
    return same && mechanics->skip_static && cells->changes.listed ? mor_mechanics_wake(mechanics)
                                                                   : MOR_OK;
}

mor_status mor_mechanics_plan(mor_mechanics *mechanics, mor_population *cells)
{
    MOR_TRY(plan_forces(mechanics, cells));
    for (int thread = 0; thread < cells->world->team.threads; thread++)
        cells->changes.lists[thread].count = 0;
    cells->changes.count = 0;
    cells->changes.listed = mechanics->skip_static && mechanics->plan.force_unit != 0 &&
                            cells->world->step >= mechanics->next_look;
    return MOR_OK;
}

void mor_mechanics_free(mor_mechanics *mechanics)
{
    mor_buffer_free(&mechanics->slots);
    mor_buffer_free(&mechanics->disturbances);
    mor_buffer_free(&mechanics->awake);
}
