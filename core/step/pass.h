/* Passes: runs of behaviours or terms over all batches, during which no row moves. The step,
 * reductions and mor_population_apply() make them. */
#ifndef MOR_CORE_STEP_PASS_H
#define MOR_CORE_STEP_PASS_H

#include "core/step/batch.h"

/* Synchronises the world and lets the features get ready, as every pass needs. */
mor_status mor_pass_prepare(mor_world *world);

/* The part of that which no feature sees. */
mor_status mor_pass_synchronise(mor_world *world);

/* After the first, and just before it runs: makes ready what this pass has asked for in the past.
 */
mor_status mor_pass_begin(mor_world *world, mor_pass_id pass);

/* Runs every population's behaviours while the calling thread does `job`, and returns from
 * when to when they ran. */
mor_interval mor_behaviours_run(mor_world *world, mor_job job);

void mor_workers_free(mor_world *world);

#endif
