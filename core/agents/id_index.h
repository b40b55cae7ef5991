/* Finds the row of an id, by a hash table that is made on first use. Links call this, and so does
 * anything else that is handed an id. */
#ifndef MOR_CORE_AGENTS_ID_INDEX_H
#define MOR_CORE_AGENTS_ID_INDEX_H

#include "core/agents/population.h"

mor_status mor_id_index_update(mor_population *population);

/* The row + 1, or 0. The index must be up to date; then any thread may call this. */
uint32_t mor_id_index_find(const mor_population *population, uint64_t id);

/* Both of those in one call: the row of an agent or a ghost, or MOR_NONE. */
size_t mor_row_of_id(mor_population *population, uint64_t id);

#endif
