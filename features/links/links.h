/* Keeps, for each column of links, the rows that its ids stand for. */
#ifndef MOR_FEATURES_LINKS_LINKS_H
#define MOR_FEATURES_LINKS_LINKS_H

#include "core/agents/population.h"

#include <morula/links.h>

/* For each row, the target's row + 1, or 0. They are right after mor_links_update(). */
static inline const uint32_t *mor_link_rows(const mor_population *population, mor_column link)
{
    return population->columns[link].link_rows.data;
}

/* Finds the rows of one column, for ghosts too. With `cleared`, own links to agents that are not
 * here are cleared, and it is set if there were any. */
mor_status mor_links_find(mor_population *population, mor_column_data *column, bool *cleared);

/* The row of an agent or a ghost, or MOR_NONE. */
size_t mor_row_of_id(mor_population *population, uint64_t id);

/* Finds the rows again where they may have changed, and clears links to agents that are gone. */
mor_status mor_links_update(mor_population *population);

#endif
