/* The engine's list of passes, and the loop that takes a step by running such a list.
 * mor_sim_advance() and mor_sim_run() call it. */
#ifndef MOR_HOST_RUN_STEP_H
#define MOR_HOST_RUN_STEP_H

#include "host/sim/sim.h"

/* Puts the engine's passes on the step's list. This comes before the model is defined, so that
 * features can insert theirs. */
mor_status mor_sim_list_step(mor_sim *sim);

mor_status mor_sim_take_step(mor_sim *sim);

/* Hands agents to their ranks, sorts the populations that are due, and synchronises the world. */
mor_status mor_sim_sort(mor_sim *sim);

/* Does some work with the world cut into the short steps of time.substeps. */
mor_status mor_sim_in_substeps(mor_sim *sim, mor_status (*work)(mor_sim *sim));

#endif
