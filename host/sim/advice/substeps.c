#include "host/sim/advice/substeps.h"

#include "core/agents/columns.h"
#include "core/space/wall.h"
#include "host/sim/notices.h"

enum { MOST_AUTO_SUBSTEPS = 10000 };

/* In a substep a cell crawls at most this share of a radius. */
#define MOST_CRAWL 0.2

/* A cell under this share of the mean diameter is a speck, and calls for no substeps of its own. */
#define SPECK 0.25

/* Take an overlap that relaxes at the rate r, and n Euler substeps in each step of length dt. At
 * the end of any step the error is at most SLOW_ERROR * r * dt / n of the first overlap, and
 * however great r is, at most ANY_ERROR / n. The first is 1 / 2e with a margin for the terms of
 * higher order, and the second is 2 / e^2 with one. */
#define SLOW_ERROR 0.2
#define ANY_ERROR 0.28

bool mor_walls_push_cells(const mor_sim *sim)
{
    return sim->mechanics.walls_push && sim->mechanics.enabled &&
           mor_space_has_walls(&sim->world.space);
}

typedef struct sizes {
    const mor_sim *sim;
    double least;
} sizes;

static bool counts(const sizes *rule, const mor_batch *cells, size_t i)
{
    const mor_population *all = rule->sim->cells;
    return cells->diameter[i] > rule->least &&
           !(all->dead && MOR_READ_AS(int32_t, all, all->dead)[cells->first + i]);
}

static void inverse_radii(mor_batch *cells, double *values, const void *rule)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = counts(rule, cells, i) ? fmin(2 / cells->diameter[i], 1e100) : 0;
}

/* The rate at which a cell and its twin relax when they overlap by half. */
static void twin_rates(mor_batch *cells, double *values, const void *context)
{
    const sizes *rule = context;
    for (size_t i = 0; i < cells->count; i++) {
        const double range = mor_twin_range(rule->sim, cells->diameter[i]);
        if (!counts(rule, cells, i) || range <= 0)
            continue;
        const double rise = mor_twin_speed(rule->sim, cells->first + i, 0.45 * range) -
                            mor_twin_speed(rule->sim, cells->first + i, 0.55 * range);
        values[i] = fmin(2 * fmax(rise, 0) / (0.1 * range), 1e100);
    }
}

/* Stability needs half of dt * rate substeps. With all of them no mode overshoots, and new contacts
 * have room. A cell that crawls or meets a wall may make its first contact within the step, so the
 * rate is then at least that of such a contact. */
static double needed_substeps(mor_sim *sim, const mor_stiffness_grids *grids)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const double dt = sim->world.dt, tolerance = mechanics->tolerance;
    const double of_interest = tolerance > 0 ? fmin(tolerance / SLOW_ERROR, 1) : 1;
    double rate = mor_fastest_relaxation(sim, grids, of_interest / dt, true), for_crawling = 0;
    if (mechanics->crawlers.speed > 0 || mor_walls_push_cells(sim)) {
        const sizes rule = {sim, SPECK * mor_column_reduce(sim->cells, MOR_DIAMETER).mean};
        if (mechanics->enabled)
            rate = fmax(rate, mor_population_reduce(sim->cells, twin_rates, &rule).max);
        for_crawling = mechanics->crawlers.speed * dt / MOST_CRAWL *
                       mor_population_reduce(sim->cells, inverse_radii, &rule).max;
    }
    if (ceil(dt * rate) > 2 * MOST_AUTO_SUBSTEPS)
        mor_notice_on(sim, "stability",
                      "mechanics is unstable: step %llu needs %.3g substeps, and "
                      "mechanics.substeps = auto takes at most %d; lower time.step, or %s",
                      (unsigned long long)sim->world.step + 1, ceil(dt * rate) / 2,
                      MOST_AUTO_SUBSTEPS,
                      mechanics->rules.quadratic ? "the cells' repulsion" : "raise mechanics.mass");
    const double for_accuracy =
        tolerance > 0 ? fmin(SLOW_ERROR * dt * rate, ANY_ERROR) / tolerance : 0;
    if (for_accuracy > MOST_AUTO_SUBSTEPS)
        mor_notice_on(sim, "tolerance",
                      "mechanics.tolerance = %g needs %.3g substeps, and mechanics.substeps = auto "
                      "takes at most %d; raise it, or lower time.step",
                      tolerance, for_accuracy, MOST_AUTO_SUBSTEPS);
    return ceil(fmax(dt * rate, fmax(for_accuracy, for_crawling)));
}

void mor_substeps_choose(mor_sim *sim, const mor_stiffness_grids *grids)
{
    mor_mechanics *mechanics = &sim->mechanics;
    mor_crawlers *crawlers = &mechanics->crawlers;
    crawlers->speed = crawlers->state ? crawlers->top_speed(crawlers->state) : 0;
    const double count = sim->substeps < 0
                             ? ceil(sim->substep_factor *
                                    fmin(fmax(needed_substeps(sim, grids), 1), MOST_AUTO_SUBSTEPS))
                             : (double)sim->substeps;
    mechanics->rules.substeps = count;
    mechanics->host_travel = crawlers->speed * sim->world.dt;
    if (mor_walls_push_cells(sim))
        mechanics->host_travel += count * mechanics->rules.max_step;
}
