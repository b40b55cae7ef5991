/* The list of the kernels that make the outlook of resident cells of `tissue` and deliver their
 * messages, and their arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_CONTACTS_H
#define MOR_KERNELS_COMMON_LISTS_CONTACTS_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_CONTACTS_KERNELS(X) \
    X(forecast_quiet_cells) X(forecast_families) X(publish_outlook) \
    X(route_messages) X(deliver_messages)
/* clang-format on */

enum {
    MOR_BEFORE_CONTACTS_KERNELS = MOR_FIRST_KERNEL(contacts) - 1,
    MOR_CONTACTS_KERNELS(MOR_KERNEL_ID)
};

/* What a round of the outlook counts. A later round clears all but the last. */
typedef struct mor_round_tally {
    uint32_t large;   /* the families that need more room than a thread has */
    uint32_t changed; /* the cells whose time of eating has changed */
    uint32_t listed;  /* the cells that have events or can be eaten */
} mor_round_tally;

/* One launch of forecast_families(). */
typedef struct mor_round_launch {
    uint32_t threads;
    uint32_t is_large; /* It takes the large families, and each thread has room for one. */
    uint32_t is_first_round;
} mor_round_launch;

#endif
