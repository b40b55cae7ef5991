/* One step. All its jobs read the state that the last step left, so they can run at once.
 * mor_sim_advance() and mor_sim_run() call it. */
#ifndef MOR_HOST_RUN_STEP_H
#define MOR_HOST_RUN_STEP_H

#include "host/sim/sim.h"

mor_status mor_sim_take_step(mor_sim *sim);

/* Sorts the populations that are due. */
mor_status mor_sim_sort(mor_sim *sim);

#endif
