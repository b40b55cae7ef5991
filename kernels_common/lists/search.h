/* The list of the kernels that answer queries and match agents. */
#ifndef MOR_KERNELS_COMMON_LISTS_SEARCH_H
#define MOR_KERNELS_COMMON_LISTS_SEARCH_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SEARCH_KERNELS(X) \
    X(count_neighbours) X(find_nearest) X(count_contacts) X(sum_pressures) \
    X(count_keys) X(place_keys) X(rank_keys) X(contest_targets)
/* clang-format on */

#endif
