#include "host/sim/advice/substeps.h"

#include "core/agents/columns.h"
#include "core/space/wall.h"
#include "device/backend/backend.h"
#include "device/backend/survey.h"
#include "host/sim/backends.h"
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

static mor_survey_plan plan_survey(mor_sim *sim)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const double tolerance = mechanics->tolerance;
    const double of_interest = tolerance > 0 ? fmin(tolerance / SLOW_ERROR, 1) : 1;
    mor_survey_plan plan = mor_survey_plan_for(sim, of_interest / sim->world.dt);
    if (mechanics->crawlers.speed > 0 || mechanics->are_walls_pushing) {
        plan.least_diameter = SPECK * mor_column_reduce(sim->cells, MOR_DIAMETER).mean;
        plan.wants_twins = mechanics->enabled;
        plan.wants_radii = mechanics->crawlers.speed > 0;
    }
    return plan;
}

/* Stability needs half of dt * rate substeps. With all of them no mode overshoots, and new contacts
 * have room. A cell that crawls or meets a wall may make its first contact within the step, so the
 * rate is then at least that of such a contact. */
static double needed_substeps(mor_sim *sim, const double results[MOR_SURVEY_RESULTS])
{
    const mor_mechanics *mechanics = &sim->mechanics;
    const double dt = sim->world.dt, tolerance = mechanics->tolerance;
    const double rate = fmax(results[MOR_FASTEST_CONTACTS], results[MOR_FASTEST_TWIN]);
    const double for_crawling =
        mechanics->crawlers.speed * dt / MOST_CRAWL * results[MOR_INVERSE_RADIUS];
    if (ceil(dt * rate) > 2 * MOST_AUTO_SUBSTEPS)
        mor_notice_on(
            sim, "stability",
            "mechanics is unstable: step %llu needs %.3g substeps, and "
            "mechanics.substeps = auto takes at most %d; lower time.step, or %s",
            (unsigned long long)mechanics->surveyed_step, ceil(dt * rate) / 2, MOST_AUTO_SUBSTEPS,
            mechanics->rules.quadratic != 0 ? "the cells' repulsion" : "raise mechanics.mass");
    const double for_accuracy =
        tolerance > 0 ? fmin(SLOW_ERROR * dt * rate, ANY_ERROR) / tolerance : 0;
    if (for_accuracy > MOST_AUTO_SUBSTEPS)
        mor_notice_on(sim, "tolerance",
                      "mechanics.tolerance = %g needs %.3g substeps, and mechanics.substeps = auto "
                      "takes at most %d; raise it, or lower time.step",
                      tolerance, for_accuracy, MOST_AUTO_SUBSTEPS);
    return ceil(fmax(dt * rate, fmax(for_accuracy, for_crawling)));
}

bool mor_has_able_device(mor_sim *sim)
{
    if (!sim->backend->device || !sim->backend->device->info.doubles || sim->world.cluster)
        return false;
    mor_error fault = {0};
    const bool is_able = mor_device_backend_load_substeps(sim->backend, &fault);
    if (mor_error_status(&fault) != MOR_OK)
        mor_notice(sim,
                   "the host moves the cells between substeps, since the device cannot compile the "
                   "kernels for that (%.200s)",
                   fault.message);
    return is_able;
}

static void set_substeps(mor_sim *sim, double count)
{
    mor_mechanics *mechanics = &sim->mechanics;
    mechanics->rules.substeps = count;
    mechanics->added_travel = mechanics->crawlers.speed * sim->world.dt;
    if (mechanics->are_walls_pushing)
        mechanics->added_travel += count * mechanics->rules.max_step;
    mechanics->has_able_device = count > 1 && mechanics->enabled &&
                                 mor_needs_exact_substeps(mechanics, sim->cells) &&
                                 mor_has_able_device(sim);
}

static void follow_survey(mor_sim *sim, const double results[MOR_SURVEY_RESULTS])
{
    set_substeps(sim, ceil(sim->substep_factor *
                           fmin(fmax(needed_substeps(sim, results), 1), MOST_AUTO_SUBSTEPS)));
}

/* Cells on the host are sent only for a search. */
static bool device_takes_survey(mor_sim *sim, const mor_survey_plan *plan)
{
    const bool searches = plan->common_radius > 0;
    if (!searches && !(sim->cells->store && (plan->wants_twins || plan->wants_radii)))
        return false;
    return (!sim->mechanics.enabled || mor_survey_has_text(&sim->mechanics)) &&
           mor_device_can_survey(sim->cells, plan) && mor_has_able_device(sim);
}

void mor_substeps_conclude(mor_sim *sim)
{
    sim->mechanics.awaits_survey = false;
    follow_survey(sim, mor_device_survey_results(mor_device_backend_survey(sim->backend)));
}

static mor_status survey_on_device(mor_sim *sim, const mor_survey_plan *plan)
{
    MOR_TRY(mor_device_survey_begin(mor_device_backend_survey(sim->backend), &sim->mechanics,
                                    sim->cells, plan));
    if (sim->cells->store) {
        /* Until the survey is in, the plan only needs to know whether anything may move. */
        sim->mechanics.awaits_survey = true;
        set_substeps(sim, 1);
        return MOR_OK;
    }
    MOR_TRY(mor_device_wait(sim->backend->device));
    mor_substeps_conclude(sim);
    return MOR_OK;
}

mor_status mor_substeps_choose(mor_sim *sim, const mor_stiffness_grids *grids)
{
    mor_mechanics *mechanics = &sim->mechanics;
    mor_crawlers *crawlers = &mechanics->crawlers;
    crawlers->speed = crawlers->state ? crawlers->top_speed(crawlers->state) : 0;
    mechanics->are_walls_pushing =
        mechanics->walls_push && mechanics->enabled && mor_space_has_walls(&sim->world.space);
    mechanics->surveyed_step = sim->world.step + 1;
    mechanics->awaits_survey = false;
    if (sim->substeps >= 0) {
        set_substeps(sim, (double)sim->substeps);
        return MOR_OK;
    }
    /* The device's grid is planned from the statistics, which an edit may have outdated. */
    if (sim->backend->device)
        MOR_TRY(mor_population_synchronise(sim->cells));
    const mor_survey_plan plan = plan_survey(sim);
    if (device_takes_survey(sim, &plan)) {
        const mor_status status = survey_on_device(sim, &plan);
        if (status == MOR_OK || sim->cells->store || !mor_backends_fall_back(sim))
            return status;
    }
    double results[MOR_SURVEY_RESULTS];
    mor_survey_take(sim, grids, &plan, results);
    follow_survey(sim, results);
    return mor_error_status(&sim->world.error);
}
