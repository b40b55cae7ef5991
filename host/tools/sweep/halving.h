/* The plan of `morula converge`: a model as it is given, at half its step, and at half its spacing.
 */
#ifndef MOR_HOST_TOOLS_SWEEP_HALVING_H
#define MOR_HOST_TOOLS_SWEEP_HALVING_H

#include "host/tools/sweep/sweep.h"

/* The settings, in the order of the plan's runs. Each has all the seeds. */
typedef enum mor_arm { MOR_AS_GIVEN, MOR_HALF_STEP, MOR_HALF_SPACING, MOR_ARMS } mor_arm;

/* Asks the model for its keys, and adds those that vary to the plan. */
mor_status mor_plan_halving(mor_sweep *sweep, bool spacing);

#endif
