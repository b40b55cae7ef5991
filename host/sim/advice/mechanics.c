#include "host/sim/advice/mechanics.h"

#include "core/agents/columns.h"
#include "host/sim/advice/cells.h"
#include "host/sim/notices.h"
#include "kernels_common/lists/substeps.h"

/* Overlaps should relax within this share of a cell cycle. */
#define MOST_OF_CYCLE 0.25

/* Two cells count as merged if they rest nearer than this share of their diameter. */
#define LEAST_APART 0.6

/* So many cells can form a clump in which each adheres to more than its nearest neighbours. */
enum { CLUMP = 20 };

typedef struct sizes {
    mor_column dead; /* or 0; bodies shrink, and are left out */
    double limit;
} sizes;

static void count_small(mor_batch *cells, double *values, const void *context)
{
    const sizes *rule = context;
    const int32_t *dead = rule->dead ? mor_batch_int(cells, rule->dead) : NULL;
    for (size_t i = 0; i < cells->count; i++)
        values[i] = cells->diameter[i] < rule->limit && !(dead && dead[i]);
}

/* A body counts as the limit. */
static void living_diameters(mor_batch *cells, double *values, const void *context)
{
    const sizes *rule = context;
    const int32_t *dead = rule->dead ? mor_batch_int(cells, rule->dead) : NULL;
    for (size_t i = 0; i < cells->count; i++)
        values[i] = dead && dead[i] ? rule->limit : cells->diameter[i];
}

static double count_smaller(mor_sim *sim, const sizes *rule, double diameter)
{
    double count;
    if (mor_count_resident_cells(sim, MOR_COUNT_SMALL_LIVING, diameter, &count))
        return count;
    const sizes below = {rule->dead, diameter};
    return mor_population_reduce(sim->cells, count_small, &below).sum;
}

static double smallest_living(mor_sim *sim, const sizes *rule)
{
    return mor_population_reduce(sim->cells, living_diameters, rule).min;
}

/* One speck among a hundred cells changes little. */
static void advise_on_margin(mor_sim *sim, const sizes *rule)
{
    const double margin = sim->mechanics.rules.margin;
    const double swamped = count_smaller(sim, rule, 2 * margin);
    if (100 * swamped < (double)mor_population_count(sim->cells))
        return;
    const double smallest = smallest_living(sim, rule);
    mor_notice_on(sim, "margin",
                  "mechanics.margin, %g um, exceeds the radius of %.0f cells (down to %.3g um), "
                  "so they %s each other from afar; set it to about %.2g",
                  margin, swamped, smallest / 2,
                  sim->mechanics.rules.quadratic != 0 ? "touch" : "push", 0.15 * smallest);
}

/* A model's own law may well end at a length of its choosing. */
static bool cuts_force_short(const mor_mechanics *mechanics, double largest)
{
    const mor_force_rules *rules = &mechanics->rules;
    if (rules->quadratic != 0)
        return false;
    if (rules->cutoff == MOR_CUTOFF_LARGEST)
        return rules->margin > 0;
    return !mechanics->plan.trait_count && rules->cutoff < largest + 2 * rules->margin;
}

void mor_advise_on_sizes(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    const mor_force_rules *rules = &sim->mechanics.rules;
    const double largest = mor_largest(cells);
    const sizes rule = {cells->dead, largest};
    if (!sim->mechanics.enabled || mor_population_count(cells) < 2)
        return;
    if (!mor_has_noticed(sim, "margin") &&
        (rules->quadratic == 0 || sim->mechanics.others_use_margin))
        advise_on_margin(sim, &rule);
    if (!sim->mechanics.factors.adhesion)
        mor_advise_on_adhesion(sim, 1);
    if (!mor_has_noticed(sim, "cutoff") && cuts_force_short(&sim->mechanics, largest) &&
        count_smaller(sim, &rule, 0.99 * largest) > 0)
        mor_notice_on(sim, "cutoff",
                      "mechanics.cutoff ends the force at %.3g um, though it reaches %.3g between "
                      "the largest cells; with diameters from %.3g to %.3g um, it holds large and "
                      "small cells differently; set mechanics.cutoff = contact",
                      rules->cutoff == MOR_CUTOFF_LARGEST ? largest : rules->cutoff,
                      largest + 2 * rules->margin, smallest_living(sim, &rule), largest);
}

/* Returns the ratio of attraction to repulsion above which cells of this diameter merge.
 *
 * By BioDynaMo's law, two cells of radius r, with the margin, rest at an overlap of ratio^2 r / 2.
 * By the quadratic law they rest where the root of the ratio is (1 - x) / (1 - x / reach), for x
 * diameters. A clump collapses sooner: once the integral of the pair's energy over space is
 * negative, a denser clump always has less energy. */
static double merging_ratio(const mor_sim *sim, const mor_force_rules *rules, double diameter)
{
    if (rules->quadratic == 0) {
        const double radius = diameter / 2 + rules->margin;
        return sqrt(4 - 2 * LEAST_APART * diameter / radius);
    }
    if (mor_population_count(sim->cells) >= CLUMP)
        return pow(MOR_ADHESION_REACH, -1 - sim->world.space.dimensions);
    return pow((1 - LEAST_APART) / (1 - LEAST_APART / MOR_ADHESION_REACH), 2);
}

typedef struct merging {
    const mor_sim *sim;
    double most; /* The greatest sound ratio of a cell's factor of adhesion to that of repulsion. */
} merging;

/* A cell is judged beside one like itself, with its greatest affinity. */
static void count_merging(mor_batch *cells, double *values, const void *context)
{
    const merging *rule = context;
    const mor_cell_view view = mor_cell_view_of(rule->sim, &rule->sim->mechanics.rules);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = mor_adheres_beyond(&view, (uint32_t)(cells->first + i), rule->most);
}

void mor_advise_on_adhesion(mor_sim *sim, double least_repulsion)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const mor_force_factors *factors = &mechanics->factors;
    const double largest = mor_largest(sim->cells);
    const mor_force_rules rules = mor_rules_in_force(mechanics, largest);
    if (!mechanics->enabled || mechanics->own.law || mor_population_count(sim->cells) < 2 ||
        largest == 0 || rules.attraction == 0 || mor_has_noticed(sim, "adhesion"))
        return;
    const double ratio = merging_ratio(sim, &rules, largest);
    const merging rule = {sim, ratio * rules.repulsion / rules.attraction};
    if (!factors->adhesion) {
        if (rule.most < 1)
            mor_notice_on(sim, "adhesion",
                          "adhesion overcomes repulsion, so cells merge; set mechanics.attraction "
                          "below %.2g, or mechanics.law = quadratic",
                          ratio * rules.repulsion);
        return;
    }
    if (factors->most_adhesion * factors->most_adhesion * factors->most_affinity <=
        rule.most * least_repulsion * least_repulsion)
        return;
    double count;
    if (!mor_count_resident_cells(sim, MOR_COUNT_ADHERING, rule.most, &count))
        count = mor_population_reduce(sim->cells, count_merging, &rule).sum;
    if (count >= 2)
        mor_notice_on(sim, "adhesion",
                      "adhesion overcomes repulsion in %.0f cells, so they merge; keep "
                      "type.NAME.adhesion%s below %.2g times type.NAME.repulsion%s",
                      count, factors->classes > 1 ? " times its affinity" : "",
                      rule.most * MOR_DEFAULT_ADHESION / MOR_DEFAULT_REPULSION,
                      rules.quadratic != 0 ? "" : ", or set mechanics.law = quadratic");
}

/* By BioDynaMo's law, two cells close their overlap at the rate 2 * repulsion / mass. */
void mor_advise_on_relaxation(mor_sim *sim, double cycle, double diameter)
{
    const mor_force_rules *rules = &sim->mechanics.rules;
    if (!sim->mechanics.enabled || rules->quadratic != 0 || rules->repulsion == 0)
        return;
    const double relaxation = mor_mass_of(rules, diameter) / (2 * rules->repulsion);
    if (relaxation > MOST_OF_CYCLE * cycle)
        mor_notice_on(sim, "relaxation",
                      "overlaps take %.3g min to relax while cells divide every %.3g min, so "
                      "daughters hardly part; set mechanics.mass to %.2g or less, and "
                      "mechanics.substeps = auto",
                      relaxation, cycle, 2 * rules->repulsion * cycle / 100);
}
