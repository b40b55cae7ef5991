/* Applies the values that behaviours wrote, and the moves, batch by batch. The commit calls this,
 * and mechanics does between its substeps. */
#ifndef MOR_CORE_STEP_APPLY_H
#define MOR_CORE_STEP_APPLY_H

#include "core/agents/population.h"

/* Both also apply the walls, list the changes and renew the statistics. */
mor_status mor_values_apply(mor_population *population);

/* Applies the moves alone. */
mor_status mor_population_move(mor_population *population);

#endif
