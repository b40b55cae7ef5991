/* The list of the kernels that answer queries and match agents. */
#ifndef MOR_KERNELS_COMMON_LISTS_SEARCH_H
#define MOR_KERNELS_COMMON_LISTS_SEARCH_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SEARCH_KERNELS(X) \
    X(count_neighbours) X(find_nearest) X(count_contacts) X(sum_pressures) \
    X(find_large_members) X(list_neighbours) \
    X(count_keys) X(place_keys) X(rank_keys) X(contest_targets)
/* clang-format on */

/* What list_neighbours() takes besides its query. */
typedef struct mor_listing_shape {
    uint64_t x, diameters, ids, filter; /* These columns start at so many words of 64 bits. */
    uint32_t room;                      /* The lists may have so many entries. */
    uint32_t only_contacts;
    uint32_t again; /* This word of 32 bits in the report is set if the lists are not whole. */
    uint32_t spare;
} mor_listing_shape;

#endif
