/* Links: columns that hold the ids of agents, and the rows that those ids stand for. Each link is a
 * feature of its own. Models use include/morula/links.h, and other features also use these. */
#ifndef MOR_FEATURES_LINKS_LINKS_H
#define MOR_FEATURES_LINKS_LINKS_H

#include "core/agents/columns.h"

#include <morula/links.h>

typedef struct mor_link {
    mor_population *population, *target;
    mor_column column;
    mor_buffer rows;
    uint64_t version;       /* of the column and the target's layout, when the rows were found */
    atomic_bool lacks_rows; /* The cells are resident, and `rows` is out of date. */
    mor_sorter missing;     /* the ids that other ranks are asked for */
} mor_link;

/* For each row, the target's row + 1, or 0. They are right once the world is synchronised, but
 * not for resident cells. */
static inline const uint32_t *mor_link_rows(const mor_population *population, mor_column link)
{
    return ((const mor_link *)population->columns[link].feature)->rows.data;
}

/* A pass that changes a few links can keep those rows right, and so spare the search for all of
 * them. Any thread may call the first for its own rows, with the target's row or MOR_NONE. The
 * second comes after the pass, before which the world must have been synchronised. */
void mor_link_set_row(mor_population *population, mor_column link, size_t row, size_t target);
void mor_link_keep_rows(mor_population *population, mor_column link);

/* Finds those rows now, for ghosts too. A link to an agent that is not here is left as it is. */
mor_status mor_link_find_rows(mor_population *population, mor_column link);

#endif
