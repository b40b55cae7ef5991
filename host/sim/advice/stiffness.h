/* How fast the stiffest arrangement of cells relaxes, which bounds the step that mechanics can
 * take. substeps.c calls this to choose substeps, and watch.c to notice a step that is unstable.
 *
 * Moves of a length dt are stable while dt * rate is below 2, and do not overshoot while it is
 * below
 * 1. Rates are in 1/min, and depend on the state alone. */
#ifndef MOR_HOST_SIM_ADVICE_STIFFNESS_H
#define MOR_HOST_SIM_ADVICE_STIFFNESS_H

#include "core/neighbours/neighbourhood.h"
#include "host/sim/sim.h"

/* Both have radius 0 except while they are in use. The second serves cells far above the mean size.
 */
typedef struct mor_stiffness_grids {
    mor_neighbourhood *common, *outlier;
} mor_stiffness_grids;

/* Plans the survey's search for contacts. There is none if they surely relax more slowly than
 * `of_interest`. */
mor_survey_plan mor_survey_plan_for(mor_sim *sim, double of_interest);

/* Takes the survey on the CPU. Its bound covers every cell, and allows for contacts that deepen. */
void mor_survey_take(mor_sim *sim, const mor_stiffness_grids *grids, const mor_survey_plan *plan,
                     double results[MOR_SURVEY_RESULTS]);

/* Tells whether the survey's kernel text covers the law. The CPU probes the force of any other. */
bool mor_survey_has_text(const mor_mechanics *mechanics);

/* Estimates the fastest rate from a few thousand cells as they are, or gives 0 if that is surely
 * below `of_interest`. */
double mor_estimate_relaxation(mor_sim *sim, const mor_stiffness_grids *grids, double of_interest);

/* Gives the speed, in um/min, at which a cell just like the row drives it away from a distance. Any
 * thread may call this. */
double mor_twin_speed(const mor_sim *sim, size_t row, double distance);

#endif
