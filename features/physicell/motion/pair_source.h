/* What pairs.h takes from its caller in each step. This header is also valid C++. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_PAIR_SOURCE_H
#define MOR_FEATURES_PHYSICELL_MOTION_PAIR_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The cells as they are now. Each array has an entry for every row and ghost. */
typedef struct mor_pc_pair_source {
    const double *at[3];
    const uint64_t *ids; /* No two are the same. */
    /* Gives the mutual affinity of two rows, on any thread. If this is NULL, all are 1. */
    double (*affinity)(const void *context, size_t row, size_t other);
    const void *context;
    /* These say what may have changed since the last update, apart from positions and the values of
     * mor_pc_pairs_describe(). */
    bool has_other_rows, has_other_affinities;
} mor_pc_pair_source;

#endif
