/* Decides in each step whether the cells are resident, which means that a device keeps them in its
 * store (device/store/store.h), and takes the passes of such a step. step.c calls these.
 *
 * Whatever cannot work on the store says why: an entry of the step by having no `launch`, a
 * behaviour by its launcher, and a feature by its hooks. The cells then stay on the host, with the
 * same results, and a notice gives the reason. */
#ifndef MOR_HOST_RUN_RESIDENCE_H
#define MOR_HOST_RUN_RESIDENCE_H

#include "core/step/pass.h"
#include "core/world/hooks.h"
#include "host/sim/sim.h"

/* Moves the cells to the device or back if need be. Call this once the backend is chosen. */
mor_status mor_residence_choose(mor_sim *sim);

/* Compiles a program for a feature's hook `why_on_host`, and gives NULL or the reason for that. */
const char *mor_residence_load(mor_sim *sim, int program);

/* Takes the status of a pass that has changed nothing yet. If the device was refused memory in it,
 * this clears the failure, brings the cells back for the rest of the run, and gives true. */
bool mor_residence_fall_back(mor_sim *sim, mor_status status);

/* Runs the hooks of an event that comes before the plan. If the cells have to go back to the host
 * meanwhile, the remaining hooks run there. */
mor_status mor_resident_prepare(mor_sim *sim, mor_event event);

/* Runs the hooks of a later event. */
mor_status mor_resident_hooks_run(mor_world *world, mor_event event);

/* Launches the behaviours until all their requests have found room. */
mor_status mor_resident_behave(mor_sim *sim);
mor_status mor_resident_commit(mor_sim *sim);

/* These three serve a feature's pass that has a commit of its own, ahead of the engine's. The first
 * begins an attempt at the pass, which mor_store_count_requests() ends. The second queues the
 * commit of a pass that has moved the cells and `written` some second copies. The third waits for
 * it, so further kernels that are queued in between share that wait. */
mor_status mor_resident_attempt(mor_sim *sim, int attempt);
mor_status mor_resident_begin_commit(mor_sim *sim, const mor_column_set *written);
mor_status mor_resident_end_commit(mor_sim *sim);

/* Sorts the rows on the device if that is due. */
mor_status mor_resident_sort(mor_sim *sim);

void mor_residence_free(mor_sim *sim);

#endif
