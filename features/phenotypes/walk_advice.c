#include "features/phenotypes/walk_advice.h"

#include "core/agents/fixed.h"
#include "core/space/wall.h"
#include "features/phenotypes/events/crawling.h"
#include "features/phenotypes/resident/terms.h"
#include "features/phenotypes/time_substeps.h"
#include "host/sim/advice/stiffness.h"
#include "host/sim/advice/walls.h"
#include "host/sim/notices.h"
#include "kernels_common/forces/cells.h"

/* A move of more than this share of its diameter can take a cell past the centre of one that it
 * presses on. */
#define LONGEST_MOVE 0.5

/* A cell that crawls more than this many voxels in a step misses what lies between. */
#define MOST_VOXELS 4.0

/* Fewer walkers than this may lie in a wall by chance. */
enum { LEAST_PILED = 5 };

/* A living cell that can crawl. One whose row is MOR_NONE is a stand-in for all of its type. */
typedef struct crawler {
    const mor_sim *sim;
    const mor_phenotypes *all;
    size_t row;
    int32_t type;
    double speed, diameter;
} crawler;

static double highest(const crawler *cell, size_t channel)
{
    const mor_response *response = &mor_phenotype_of(cell->all, cell->type)->responses[channel];
    const mor_column column = mor_channel_at(cell->all, channel)->override;
    const double own =
        column ? MOR_READ_AS(double, cell->all->cells, column)[cell->row] : MOR_BLANK;
    return mor_highest_from(fabs(own == MOR_BLANK ? *response->base : own), response->rules);
}

/* The share of a new heading that is not random, at its greatest. */
static double steered_share(const crawler *cell)
{
    double pull = mor_has_direction(cell->all, cell->type);
    for (size_t k = 0; k < cell->all->field_count; k++)
        pull += highest(cell, mor_field_channel(MOR_TAXIS, k));
    return fmin(pull * highest(cell, MOR_BIAS), 1);
}

/* Estimates the root mean square distance that a cell covers in a time. */
static double travel(const crawler *cell, double time)
{
    const double persistence = fmin(highest(cell, MOR_PERSISTENCE) / time, 1e6);
    const double steered = steered_share(cell) * steered_share(cell);
    const double scattered =
        persistence > 0 ? 2 * mor_scatter_of(mor_phenotypes_maths(cell->all), persistence) : 1;
    return cell->speed * time * sqrt(steered + (1 - steered) * scattered);
}

/* A stand-in has the weakest repulsion and the strongest adhesion of any cell, and some speed that
 * it can stop. */
static double stoppable_by_stand_in(const crawler *cell)
{
    const mor_force_factors *factors = &cell->sim->mechanics.factors;
    mor_population *cells = cell->all->cells;
    const mor_force_rules rules = mor_rules_in_force(&cell->sim->mechanics, mor_largest(cells));
    const double repulsion =
        factors->classes ? mor_column_reduce(cells, factors->repulsion).min : 1;
    const mor_cell_view view = {.rules = &rules,
                                .diameters = &cell->diameter,
                                .classes = factors->classes > 0,
                                .types = &cell->type,
                                .adhesion = &factors->most_adhesion,
                                .repulsion = &repulsion,
                                .affinities = &factors->most_affinity};
    return fmax(mor_speed_from_twin(&view, 0, cell->diameter / 2), DBL_MIN);
}

/* The speed that a cell's repulsion can stop before another's centre is within it. */
static double stoppable_speed(const crawler *cell)
{
    if (cell->row == MOR_NONE)
        return stoppable_by_stand_in(cell);
    return mor_twin_speed(cell->sim, cell->row, cell->diameter / 2);
}

/* Each of the next five gives a figure for its notice if the cell has that fault, and otherwise 0.
 * A cell that does not repel at all is meant to pass through others. */
static double jumps_over_cells(const crawler *cell)
{
    const mor_mechanics *mechanics = &cell->sim->mechanics;
    const double moves = mechanics->crawls_in_substeps ? mechanics->rules.substeps : 1;
    const double length = travel(cell, cell->sim->world.dt / moves);
    return length > LONGEST_MOVE * cell->diameter && stoppable_speed(cell) > 0 ? length : 0;
}

/* A model that sets its cells' speed in its own code may mean them to crawl over each other, as
 * cells on a plate do. */
static bool model_sets_speed(const crawler *cell)
{
    const mor_rule *rule = mor_phenotype_of(cell->all, cell->type)->responses[MOR_SPEED].rules;
    while (rule && !rule->is_built_in)
        rule = rule->next;
    return rule != NULL;
}

/* No cell can have passed another before it has crawled its own length. */
static double outruns_repulsion(const crawler *cell)
{
    const double stoppable = stoppable_speed(cell);
    return stoppable > 0 && cell->speed > stoppable && !model_sets_speed(cell) &&
                   travel(cell, mor_sim_time(cell->sim)) > cell->diameter
               ? cell->speed / stoppable
               : 0;
}

static double piles_on_wall(const crawler *cell)
{
    const double length = travel(cell, cell->sim->world.dt);
    return length > cell->diameter / 2 && steered_share(cell) < 1 &&
                   (cell->row == MOR_NONE || mor_lies_in_wall(cell->all->cells, cell->row))
               ? length
               : 0;
}

static double skips_contacts(const crawler *cell)
{
    const double length = travel(cell, cell->sim->world.dt);
    return length > cell->diameter + 2 * cell->all->forces->margin &&
                   mor_contacts_matter(cell->all, cell->type)
               ? length
               : 0;
}

static double skips_voxels(const crawler *cell)
{
    const double length = travel(cell, cell->sim->world.dt) *
                          mor_share_of_top_speed(cell->all, cell->type, cell->speed);
    return length > MOST_VOXELS * cell->diameter &&
                   length > MOST_VOXELS * mor_sensed_length(cell->all, cell->type, cell->diameter)
               ? length
               : 0;
}

typedef struct search {
    mor_sim *sim;
    const mor_phenotypes *all;
    double (*fault)(const crawler *cell);
    enum { TYPES, FIGURES, COUNT } gives; /* The first gives each type as its number + 1. */
    int32_t type;                         /* The other two look only at this one. */
} search;

static void find_faults(mor_batch *cells, double *values, const void *context)
{
    const search *job = context;
    const mor_phenotypes *all = job->all;
    for (size_t i = 0; i < cells->count; i++) {
        const size_t row = cells->first + i;
        const crawler cell = {
            job->sim, all, row, cells->type[i], mor_top_speed_of(all, row), cells->diameter[i]};
        if (cell.speed == 0 || cell.diameter == 0 || mor_row_is_fixed(all->cells, row) ||
            (all->dead && MOR_READ_AS(int32_t, all->cells, all->dead)[row]) ||
            (job->gives != TYPES && cell.type != job->type))
            continue;
        const double figure = fmin(job->fault(&cell), 1e100);
        if (figure > 0)
            values[i] = job->gives == FIGURES ? figure : job->gives == TYPES ? cell.type + 1 : 1;
    }
}

/* A look at every cell takes as long as several steps, and fetches resident cells. So a fault is
 * first looked for in two stand-ins for each type that crawls, with its top speed and its least and
 * greatest size. */
enum { MOST_STAND_INS = 32 };

typedef struct review {
    mor_sim *sim;
    bool has_stand_ins;
    size_t count;
    crawler stand_ins[MOST_STAND_INS];
} review;

static bool walks_differ_within_types(const mor_phenotypes *all)
{
    bool differ =
        mor_channel_at(all, MOR_BIAS)->override || mor_channel_at(all, MOR_PERSISTENCE)->override;
    for (size_t k = 0; k < all->field_count; k++)
        differ |= mor_channel_at(all, mor_field_channel(MOR_TAXIS, k))->override != 0;
    return differ;
}

/* Gives false if stand-ins cannot speak for these cells. */
static bool make_stand_ins(review *job)
{
    const mor_phenotypes *all = mor_phenotypes_of(job->sim);
    if (job->sim->mechanics.own.law || walks_differ_within_types(all))
        return false;
    const mor_column own = mor_channel_at(all, MOR_SPEED)->override;
    const double top = own ? mor_column_reduce(all->cells, own).max : 0;
    for (int32_t type = 0; (size_t)type < all->cells->types.count; type++) {
        const double speed = fmax(top, mor_channel_highest(all, type, MOR_SPEED));
        const double widest = speed > 0 ? mor_type_reduce(all, type, MOR_OF_DIAMETER).max : 0;
        if (widest == 0)
            continue;
        if (job->count == MOST_STAND_INS)
            return false;
        const double sizes[] = {1 / mor_type_reduce(all, type, MOR_OF_INVERSE_DIAMETER).max,
                                widest};
        for (size_t k = 0; k < MOR_COUNT_OF(sizes); k++)
            job->stand_ins[job->count++] =
                (crawler){job->sim, all, MOR_NONE, type, speed, sizes[k]};
    }
    return true;
}

static bool may_have(const review *job, double (*fault)(const crawler *cell))
{
    bool may = !job->has_stand_ins;
    for (size_t k = 0; !may && k < job->count; k++)
        may = fault(&job->stand_ins[k]) > 0;
    return may;
}

typedef struct finding {
    const char *type; /* NULL if no cell has the fault */
    double worst, count;
} finding;

static finding find(const review *cells, const char *topic, double (*fault)(const crawler *cell))
{
    mor_sim *sim = cells->sim;
    search job = {sim, mor_phenotypes_of(sim), fault, .gives = TYPES};
    if (mor_has_noticed(sim, topic) || !may_have(cells, fault))
        return (finding){0};
    job.type = (int32_t)mor_population_reduce(sim->cells, find_faults, &job).max - 1;
    if (job.type < 0)
        return (finding){0};
    job.gives = FIGURES;
    const double worst = mor_population_reduce(sim->cells, find_faults, &job).max;
    job.gives = COUNT;
    return (finding){mor_type_name(sim->cells, job.type), worst,
                     mor_population_reduce(sim->cells, find_faults, &job).sum};
}

static void advise_on_forces(const review *cells)
{
    mor_sim *sim = cells->sim;
    const char *remedy =
        !sim->mechanics.crawls_in_substeps
            ? "set mechanics.crawling = velocity and mechanics.substeps = auto, or "
        : sim->substeps > 0 ? "set mechanics.substeps = auto, or "
                            : "";
    const finding jump = find(cells, "jump", jumps_over_cells);
    if (jump.type)
        mor_notice_on(
            sim, "jump",
            "cells of type '%s' crawl %.3g um in one move, so they jump over other cells; "
            "%slower time.step",
            jump.type, jump.worst, remedy);
    const char *firmer = sim->mechanics.rules.quadratic != 0 || sim->mechanics.own.law
                             ? "raise their repulsion"
                             : "lower mechanics.mass, or set mechanics.law = quadratic";
    const finding pass = find(cells, "speed", outruns_repulsion);
    if (pass.type)
        mor_notice_on(sim, "speed",
                      "cells of type '%s' crawl %.3g times as fast as their repulsion can stop, so "
                      "they pass through other cells; lower type.%s.speed, or %s",
                      pass.type, pass.worst, pass.type, firmer);
}

static void advise_on_walls(const review *cells)
{
    mor_sim *sim = cells->sim;
    const finding pile = find(cells, "pile", piles_on_wall);
    if (pile.count >= LEAST_PILED)
        mor_notice_on(sim, "pile",
                      "cells of type '%s' crawl %.3g um in a step, and pile up on the wall that "
                      "stops them, where %.0f lie now; set space.walls = push, or lower time.step",
                      pile.type, pile.worst, pile.count);
}

/* `what` says what is read only between steps, and what the cells therefore skip. */
static void advise_on_skipping(const review *cells, const char *topic,
                               double (*fault)(const crawler *cell), const char *what)
{
    mor_sim *sim = cells->sim;
    const bool is_automatic = mor_phenotypes_of(sim)->time_substeps < 0;
    const finding skip = find(cells, topic, fault);
    if (skip.type)
        mor_notice_on(sim, topic,
                      "cells of type '%s' crawl %.3g um in a step, but %s on their way; %s "
                      "time.substeps%s, or lower time.step",
                      skip.type, skip.worst, what, is_automatic ? "give a number for" : "set",
                      is_automatic ? "" : " = auto");
}

void mor_advise_on_crawling(mor_sim *sim)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_mechanics *mechanics = &sim->mechanics;
    bool any = false;
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        any |= mor_channel_is_active(all, type, MOR_SPEED);
    /* The substeps and the cells' factors of repulsion are known only once a step has been taken.
     */
    if (!any || mechanics->rules.substeps == 0 || mor_population_count(sim->cells) < 2)
        return;
    review job = {.sim = sim};
    job.has_stand_ins = (sim->cells->store || !sim->world.cluster) && make_stand_ins(&job);
    if (mechanics->enabled)
        advise_on_forces(&job);
    if (mor_space_has_walls(&sim->world.space) && !mechanics->walls_push &&
        mechanics->crawlers.speed == 0)
        advise_on_walls(&job);
    if (all->near)
        advise_on_skipping(&job, "contacts", skips_contacts,
                           "contacts are looked for only between steps, so they skip cells");
    if (all->field_count)
        advise_on_skipping(&job, "voxels on the way", skips_voxels,
                           "fields are sensed only between steps, so they skip voxels");
}
