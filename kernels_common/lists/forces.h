/* The list of the kernels that build the grid and sum forces. */
#ifndef MOR_KERNELS_COMMON_LISTS_FORCES_H
#define MOR_KERNELS_COMMON_LISTS_FORCES_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_FORCES_KERNELS(X) \
    X(join_spheres) X(count_slots) X(scan_blocks) X(scan_totals) X(place_agents) \
    X(forces_by_agent) X(forces_by_tile) X(forces_by_team) X(advance_agents) X(find_contacts) \
    X(list_outliers) X(forces_on_outliers) X(count_from_columns) \
    X(renew_sorted) X(forces_by_list)
/* clang-format on */

/* This stands for the note of a sort that does not depend on any; see is_sort_due(). */
#define MOR_ALWAYS_SORTS 0xffffffffU

/* One substep of forces/kept_pairs.h. The first note counts the agents that call for new lists in
 * this substep, the second those for the next, and the third the substeps that have made lists. */
typedef struct mor_kept_shape {
    uint32_t note, next_note, searches_note;
    uint32_t room; /* A list may have so many entries. */
} mor_kept_shape;

#endif
