/* Rows in Z-order, so that agents near each other in space are near each other in memory; or
 * for the residents of a lattice, in the order of their patches. No
 * result depends on the order of rows, or on when they are sorted. The step sorts through it,
 * and writers of results ask it for the order of ids. */
#ifndef MOR_CORE_AGENTS_ZORDER_H
#define MOR_CORE_AGENTS_ZORDER_H

#include "core/agents/population.h"

enum { MOR_SORT_AUTO = -1, MOR_SORT_NEVER = 0 };

/* Sorts after every `interval` steps, or with MOR_SORT_AUTO when enough order has been lost.
 * Without forces, order counts for less. */
mor_status mor_zorder_maintain(mor_population *population, int64_t interval, bool feels_forces);

/* A device that sorts the rows by itself asks the first, and then calls the second. */
bool mor_zorder_is_due(const mor_population *population, int64_t interval, bool feels_forces);
void mor_zorder_record_sort(mor_population *population);

/* The rows in order of id, or NULL. The list lasts until mor_zorder_release() or the next sort. */
const uint64_t *mor_rows_by_id(mor_population *population);
void mor_zorder_release(mor_population *population);

#endif
