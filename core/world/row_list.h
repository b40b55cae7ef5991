/* Lists the rows that meet a test, in order and in parallel. Neighbourhoods with a filter,
 * border forces and neurites call it. */
#ifndef MOR_CORE_WORLD_ROW_LIST_H
#define MOR_CORE_WORLD_ROW_LIST_H

#include "core/world/world.h"

typedef struct mor_row_list {
    mor_buffer rows; /* uint32_t */
    mor_buffer counts;
    size_t count;
} mor_row_list;

/* The rows at which `values`, which are int32_t, equal `wanted`. */
mor_status mor_select_equal(mor_row_list *list, mor_world *world, const int32_t *values,
                            size_t rows, int32_t wanted);

/* The rows whose flag is not 0. */
mor_status mor_select_flagged(mor_row_list *list, mor_world *world, const uint8_t *flags,
                              size_t rows);
void mor_row_list_free(mor_row_list *list);

#endif
