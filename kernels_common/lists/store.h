/* The list of the kernels that keep cells on a device. */
#ifndef MOR_KERNELS_COMMON_LISTS_STORE_H
#define MOR_KERNELS_COMMON_LISTS_STORE_H

#include "kernels_common/kernel_list.h"
#include "kernels_common/maths/limbs.h"

/* clang-format off */
#define MOR_STORE_KERNELS(X) \
    X(clear_requests) X(copy_columns) X(widen_planes) X(count_requests) X(apply_values) \
    X(measure_cells) X(count_items) X(place_items) X(rank_items) \
    X(key_births) X(deliver_births) X(flag_removed) X(list_holes) X(fill_holes) \
    X(key_places) X(gather_rows) X(gather_removed) X(stamp_bodies) \
    X(index_ids) X(clear_links) \
    X(sum_term) X(average_positions) X(tally_cells) X(take_host_requests)
/* clang-format on */

enum { MOR_BEFORE_STORE_KERNELS = MOR_FIRST_KERNEL(store) - 1, MOR_STORE_KERNELS(MOR_KERNEL_ID) };

/* A thread of a reduction takes this many rows, so a group takes a block. */
enum { MOR_REDUCED_ROWS = 8, MOR_REDUCED_BLOCK = MOR_GROUP_SIZE * MOR_REDUCED_ROWS };

/* The total of a term is its limbs, and then these words. The last is used for positions. */
enum {
    MOR_TOTAL_FAULTS = MOR_LIMBS,
    MOR_TOTAL_MIN, /* the key of the greatest negated term */
    MOR_TOTAL_MAX,
    MOR_TOTAL_MEAN,
    MOR_TERM_WORDS
};

/* A device counts a tally of up to this many slots. */
enum { MOR_MOST_TALLY_SLOTS = 2048 };

/* A bucket sort puts an item in the slot (key - first) >> shift. It leaves out those with no key.
 */
typedef struct mor_bucket_shape {
    uint64_t first;
    uint32_t items, shift;
    uint32_t most_ranked; /* The items of a fuller slot are left in any order. */
    uint32_t spare;
} mor_bucket_shape;

#define MOR_NO_KEY (~(uint64_t)0)

/* The boxes of a Z-order. There are 2^MOR_ZORDER_BITS along each axis. */
typedef struct mor_zorder_shape {
    double corner[3], per_box;
} mor_zorder_shape;

enum { MOR_ZORDER_BITS = 16 };

/* The columns that are gathered of each cell that is removed. */
typedef struct mor_column_list {
    uint32_t count, columns[7];
} mor_column_list;

/* A birth or a removal that a behaviour on the host has asked for. A division has the members of
 * its mor_division. */
enum { MOR_ASKS_COPY, MOR_ASKS_DIVISION, MOR_ASKS_REMOVAL };
typedef struct mor_host_request {
    uint32_t row, kind;
    double spread, share, square;
} mor_host_request;

#endif
