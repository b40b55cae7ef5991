/* Numbers things that lie on many ranks in one order. Births and the placing of residents take
 * their ids from it. */
#ifndef MOR_CORE_CLUSTER_NUMBERING_H
#define MOR_CORE_CLUSTER_NUMBERING_H

#include "core/world/order.h"

/* Sorts the first `count` keys of `sorter`, and gives each its place, from `first` on, among the
 * keys of all ranks. Equal keys must be on one rank, and keep their order. The keys are lost. */
mor_status mor_number_keys(mor_world *world, mor_sorter *sorter, size_t count, uint64_t first,
                           uint64_t *places);

#endif
