/* The plan of `morula converge`: a model as it is given, and with its step, its spacing or its
 * substep halved.
 */
#ifndef MOR_HOST_TOOLS_SWEEP_HALVING_H
#define MOR_HOST_TOOLS_SWEEP_HALVING_H

#include "host/tools/sweep/sweep.h"

#include <morula/many_runs.h>

/* Asks the model for its keys, and adds those that vary to the sweep's plan, whose runs are then
 * each arm with all the seeds. Of `halving`, the caller sets only `spacing`. */
mor_status mor_plan_halving(mor_sweep *sweep, mor_halving *halving);

#endif
