/* Adds agents outside a step, for the readers of files and for features that place agents. Models
 * use mor_agents_add() and its like, which are defined beside these. */
#ifndef MOR_CORE_AGENTS_ADDITIONS_H
#define MOR_CORE_AGENTS_ADDITIONS_H

#include "core/agents/population.h"

/* Takes `count` new ids, and returns the first through `first`. */
mor_status mor_population_take_ids(mor_population *population, size_t count, uint64_t *first);

/* Adds rows on this rank alone, with ids that were taken. */
mor_status mor_rows_add(mor_population *population, int32_t type, size_t count, uint64_t first_id);

/* Makes the agents of these rows the founders of clones, if clones are kept. */
void mor_rows_found_clones(mor_population *population, size_t begin, size_t end);

/* Adds one agent on every rank, as the last row, for mor_rows_keep_share() to share out. */
mor_status mor_row_add_on_all_ranks(mor_population *population, int32_t type);

#endif
