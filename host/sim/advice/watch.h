/* Watches a run for settings that spoil its result, and chooses the substeps of mechanics where
 * those are `auto`. The start and the step call this. What takes a pass over the cells is looked at
 * only now and then, and a notice never changes a result. */
#ifndef MOR_HOST_SIM_ADVICE_WATCH_H
#define MOR_HOST_SIM_ADVICE_WATCH_H

#include "host/sim/sim.h"

/* Call this while the model is being defined. */
mor_status mor_watch_open(mor_sim *sim);

/* After the start, and after each step. */
mor_status mor_watch_state(mor_sim *sim);

/* Whether the run has taken a step, and has reached the end that it was asked for. */
bool mor_watch_is_at_end(const mor_sim *sim);

/* Before each step's behaviours: sets the substeps, or else looks at their stability. */
mor_status mor_watch_substeps(mor_sim *sim);

#endif
