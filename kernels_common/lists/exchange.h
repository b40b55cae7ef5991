/* The list of the kernels by which resident cells secrete and take up. */
#ifndef MOR_KERNELS_COMMON_LISTS_EXCHANGE_H
#define MOR_KERNELS_COMMON_LISTS_EXCHANGE_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_EXCHANGE_KERNELS(X) \
    X(publish_field) X(spread_requests) X(tally_requests) X(collect_terms) X(round_totals) \
    X(join_pieces)
/* clang-format on */

enum {
    MOR_BEFORE_EXCHANGE_KERNELS = MOR_FIRST_KERNEL(exchange) - 1,
    MOR_EXCHANGE_KERNELS(MOR_KERNEL_ID)
};

#endif
