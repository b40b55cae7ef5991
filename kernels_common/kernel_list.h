/* Every device kernel, and the arguments that host and device lay out alike. The drivers and the
 * code that launches kernels include it. */
#ifndef MOR_KERNELS_COMMON_KERNEL_LIST_H
#define MOR_KERNELS_COMMON_KERNEL_LIST_H

#if !defined(__OPENCL_VERSION__) && !defined(__CUDACC_RTC__)
#include <stdint.h>
#endif

/* clang-format off */
#define MOR_KERNELS(X) \
    X(count_slots) X(scan_blocks) X(scan_totals) X(place_agents) \
    X(forces_by_agent) X(forces_by_tile) X(forces_by_team) X(advance_agents) X(find_contacts) \
    X(list_giants) X(forces_on_giants) X(sum_pushes) \
    X(add_deposits) X(pad_fields) X(damp_modes) X(crop_fields) \
    X(probe_memory) X(probe_arithmetic)
/* clang-format on */

enum {
    MOR_GROUP_SIZE = 128, /* threads in a group, for every kernel */
    MOR_SCAN_ITEMS = 8,   /* for each thread of the scan */
    MOR_SCAN_BLOCK = MOR_GROUP_SIZE * MOR_SCAN_ITEMS,
    MOR_PROBE_READS = 16,
    MOR_PROBE_CHAINS = 8,
    MOR_PROBE_ROUNDS = 32,
    MOR_TEAM_SIZE = 8 /* threads that share an agent in forces_by_team */
};

/* The grid of core/space/boxes.h. A box's edge is a whole number of length units. */
typedef struct mor_grid_shape {
    int64_t count[3];  /* boxes */
    int64_t period[3]; /* length units; 0 where space is not periodic */
    int64_t extent[3]; /* length units to the far corner */
    int64_t reach;
    uint64_t stride_y, stride_z;
    uint64_t edge, per_edge; /* the second is 2^56 / edge */
    uint32_t slots, agents;
    uint32_t hashed;
    uint32_t wide; /* in float: positions come with their high words */
    uint32_t has_ids, has_awake, has_giants;
    uint32_t spare; /* since not every driver counts the padding at the end of an argument */
} mor_grid_shape;

/* A list of pairs; see core/neighbours/pair_list.h. */
typedef struct mor_list_shape {
    uint32_t rows, group;
    uint32_t weighted; /* each entry has an affinity */
} mor_list_shape;

/* A batch of fields of one shape, and their padded copies, which are transformed in place. A padded
 * row has room for padded[0] / 2 + 1 complex numbers. */
typedef struct mor_batch_shape {
    uint32_t size[3], padded[3];
    uint32_t fields;
} mor_batch_shape;

/* What a device knows of each field of a batch. */
typedef struct mor_batch_member {
    int32_t signs[3][2]; /* see images.h */
    int32_t response;    /* the place of its response among those of the batch, or -1 */
} mor_batch_member;

#endif
