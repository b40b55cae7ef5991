/* The plan of `morula converge`: a model as it is given, and with its step, its spacing or its
 * substep halved.
 */
#ifndef MOR_HOST_TOOLS_SWEEP_HALVING_H
#define MOR_HOST_TOOLS_SWEEP_HALVING_H

#include "host/tools/sweep/sweep.h"

typedef enum mor_arm {
    MOR_AS_GIVEN,
    MOR_HALF_STEP,
    MOR_HALF_SPACING,
    MOR_HALF_SUBSTEP,
    MOR_ARMS
} mor_arm;

/* The settings, in the order of the plan's runs. Each has all the seeds. The first two are always
 * MOR_AS_GIVEN and MOR_HALF_STEP. */
typedef struct mor_arms {
    size_t count;
    mor_arm at[MOR_ARMS];
} mor_arms;

/* Asks the model for its keys, and adds those that vary to the plan. */
mor_status mor_plan_halving(mor_sweep *sweep, bool spacing, mor_arms *arms);

#endif
