/* The one sort: a stable, parallel radix sort that gives the order of 64-bit keys. Z-order,
 * grids, births and source terms all call it. */
#ifndef MOR_CORE_WORLD_ORDER_H
#define MOR_CORE_WORLD_ORDER_H

#include "core/world/world.h"

/* Returns the indices of `keys` in rising order of key, or NULL on failure. `a` and `b` are
 * scratch of `count` words each, and one of them holds the result. */
const uint64_t *mor_order_by(mor_world *world, const uint64_t *keys, size_t count, uint64_t *a,
                             uint64_t *b);

/* The same with scratch of its own, for callers that have none to lend. */
typedef struct mor_sorter {
    mor_buffer keys, a, b;
} mor_sorter;

/* Room for the keys, to be filled before mor_sorter_order(); or NULL. */
uint64_t *mor_sorter_keys(mor_sorter *sorter, size_t count, mor_error *error);
const uint64_t *mor_sorter_order(mor_sorter *sorter, mor_world *world, size_t count);
void mor_sorter_free(mor_sorter *sorter);

#endif
