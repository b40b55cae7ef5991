/* Chooses the substeps of mechanics, so that they are stable, accurate, and short enough for the
 * cells that crawl. watch.c calls this before each step. */
#ifndef MOR_HOST_SIM_ADVICE_SUBSTEPS_H
#define MOR_HOST_SIM_ADVICE_SUBSTEPS_H

#include "host/sim/advice/stiffness.h"

/* Sets the mechanics' number of substeps, and what follows from it. For resident cells this may
 * only queue their survey and set `awaits_survey`, so that the step's first wait serves that too.
 */
mor_status mor_substeps_choose(mor_sim *sim, const mor_stiffness_grids *grids);

/* Tells whether the backend is a device that can survey the cells and move them exactly. The first
 * call compiles the kernels for that. */
bool mor_has_able_device(mor_sim *sim);

/* Makes the choice that awaits a survey, after that wait. */
void mor_substeps_conclude(mor_sim *sim);

#endif
