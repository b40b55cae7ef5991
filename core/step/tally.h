/* Counts agents by their type, their life and one more column. The census and the series of phases
 * call this, and a device answers it for resident agents. */
#ifndef MOR_CORE_STEP_TALLY_H
#define MOR_CORE_STEP_TALLY_H

#include "core/agents/population.h"
#include "core/step/terms.h"

/* Fills `counts` with a uint64_t for each MOR_TALLY_SLOT(), over all ranks. The last of the bins
 * takes every value of the integer column that no other does. With one bin no column is read. */
mor_status mor_population_tally(mor_population *population, mor_column column, uint32_t bins,
                                mor_buffer *counts);

#endif
