#include "host/sim/advice/mechanics.h"

#include "host/sim/advice/stiffness.h"
#include "host/sim/notices.h"

/* Overlaps should relax within this share of a cell cycle. */
#define MOST_OF_CYCLE 0.25

typedef struct sizes {
    mor_column dead; /* or 0; bodies shrink, and are left out */
    double margin, largest;
} sizes;

static void count_swamped(mor_batch *cells, double *values, const void *context)
{
    const sizes *rule = context;
    const int32_t *dead = rule->dead ? mor_batch_int(cells, rule->dead) : NULL;
    for (size_t i = 0; i < cells->count; i++)
        values[i] = cells->diameter[i] < 2 * rule->margin && !(dead && dead[i]);
}

static void living_diameters(mor_batch *cells, double *values, const void *context)
{
    const sizes *rule = context;
    const int32_t *dead = rule->dead ? mor_batch_int(cells, rule->dead) : NULL;
    for (size_t i = 0; i < cells->count; i++)
        values[i] = dead && dead[i] ? rule->largest : cells->diameter[i];
}

/* One speck among a hundred cells changes little. */
static void advise_on_margin(mor_sim *sim, const sizes *rule, double smallest)
{
    if (smallest >= 2 * rule->margin)
        return;
    const double swamped = mor_population_reduce(sim->cells, count_swamped, rule).sum;
    if (100 * swamped >= (double)mor_population_count(sim->cells))
        mor_notice_on(
            sim, "margin",
            "mechanics.margin, %g um, exceeds the radius of %.0f cells (down to %.3g um), "
            "so they push each other from afar; set it to about %.2g",
            rule->margin, swamped, smallest / 2, 0.15 * smallest);
}

/* A model's own law may well end at a length of its choosing. */
static bool cuts_force_short(const mor_mechanics *mechanics, double largest)
{
    const mor_force_rules *rules = &mechanics->rules;
    if (rules->cutoff == MOR_CUTOFF_LARGEST)
        return rules->margin > 0;
    return !mechanics->own.law && rules->cutoff < largest + 2 * rules->margin;
}

void mor_advise_on_sizes(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    const mor_force_rules *rules = &sim->mechanics.rules;
    const sizes rule = {cells->dead, rules->margin, mor_largest(cells)};
    if (!sim->mechanics.enabled || mor_population_count(cells) < 2)
        return;
    const double smallest = mor_population_reduce(cells, living_diameters, &rule).min;
    if (!mor_has_noticed(sim, "margin"))
        advise_on_margin(sim, &rule, smallest);
    if (smallest < 0.99 * rule.largest && cuts_force_short(&sim->mechanics, rule.largest))
        mor_notice_on(sim, "cutoff",
                      "mechanics.cutoff ends the force at %.3g um, though it reaches %.3g between "
                      "the largest cells; with diameters from %.3g to %.3g um, it holds large and "
                      "small cells differently; set mechanics.cutoff = contact",
                      rules->cutoff == MOR_CUTOFF_LARGEST ? rule.largest : rules->cutoff,
                      rule.largest + 2 * rule.margin, smallest, rule.largest);
}

/* Two cells close their overlap at the rate 2 * repulsion / mass. */
void mor_advise_on_relaxation(mor_sim *sim, double cycle, double diameter)
{
    const mor_force_rules *rules = &sim->mechanics.rules;
    if (!sim->mechanics.enabled || rules->repulsion == 0)
        return;
    const double relaxation = mor_mass_of(rules, diameter) / (2 * rules->repulsion);
    if (relaxation > MOST_OF_CYCLE * cycle)
        mor_notice_on(sim, "relaxation",
                      "overlaps take %.3g min to relax while cells divide every %.3g min, so "
                      "daughters hardly part; set mechanics.mass to %.2g or less, and "
                      "mechanics.substeps = auto",
                      relaxation, cycle, 2 * rules->repulsion * cycle / 100);
}
