/* Readies the world for a pass that opens batches. Such a pass takes three calls:
 * mor_pass_prepare(), mor_pass_begin() and mor_pass_run(). */
#ifndef MOR_CORE_STEP_PREPARE_H
#define MOR_CORE_STEP_PREPARE_H

#include "core/step/pass.h"

/* Synchronises the world, and lets the features find out what is stale. One call serves several
 * passes, until something changes. */
mor_status mor_pass_prepare(mor_world *world);

/* Does only the synchronisation, for a pass that needs nothing of the features. */
mor_status mor_pass_synchronise(mor_world *world);

/* Readies the grids, or a device's answers, for the queries that the pass has made before. */
mor_status mor_pass_begin(mor_world *world, const mor_pass *pass);

/* Frees the scratch that the calls above and the passes have taken. */
void mor_workers_free(mor_world *world);

#endif
