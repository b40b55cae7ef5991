/* The list of the kernels that build the grid and sum forces. */
#ifndef MOR_KERNELS_COMMON_LISTS_FORCES_H
#define MOR_KERNELS_COMMON_LISTS_FORCES_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_FORCES_KERNELS(X) \
    X(join_spheres) X(count_slots) X(scan_blocks) X(scan_totals) X(place_agents) \
    X(forces_by_agent) X(forces_by_tile) X(forces_by_team) X(advance_agents) X(find_contacts) \
    X(list_outliers) X(forces_on_outliers) X(sum_listed_forces) X(count_from_columns)
/* clang-format on */

#endif
