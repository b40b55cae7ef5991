/* The CPU's grid has two levels. Space is cut into tiles of some thousands of agents, and only the
 * tiles that hold agents exist. A thread gathers one tile and its halo into a small grid of boxes
 * that stays in its cache, and finds the pairs there. cpu.c builds the tiles, and hands each to
 * kernel.c.
 *
 * A tile lists runs of consecutive rows in place of single agents. The rows are in Z-order, so the
 * 64 rows of a run mostly lie in one tile. */
#ifndef MOR_KERNELS_CPU_FORCES_TILES_H
#define MOR_KERNELS_CPU_FORCES_TILES_H

#include "core/mechanics/plan.h"

/* A run of rows, or a periodic image of it, that reaches into one tile or its halo. */
typedef struct mor_run {
    mor_box bounds; /* The bounds of the image, in um. */
    int64_t tile[3];
    uint32_t first;
    uint8_t count;
    int8_t image[3];
    bool own; /* The tile may own an agent of the run that is awake. */
} mor_run;

/* A bucket chains the runs of one tile or, in sparse space, of the few that have the same hash. A
 * run is named by its thread and its place in that thread's list. One thread takes all of a
 * bucket's tiles, so those that it keeps lie together in its scratch. */
typedef struct mor_bucket {
    _Atomic uint64_t last;
    _Atomic uint32_t runs;
    uint32_t kept_count, first_kept;
    int home;
} mor_bucket;

typedef struct mor_tiler {
    int level;      /* A tile's volume is 2^level of the least cubes. */
    double edge[3]; /* In um. Each edge is a power of two, so its inverse is exact. */
    double per_edge[3];
    int64_t first[3], last[3]; /* The range of the tiles that can own agents. */
    mor_list *lists;           /* A list of mor_run for each thread. */
    /* For each of those runs, the name of the one before it in its bucket. They lie apart from the
     * runs, so that following a chain stays in the cache. */
    mor_list *links;
    mor_buffer buckets;
    size_t bucket_count;
    /* The sums of the tiles' sizes and of their squares, which size the next step's tiles. */
    atomic_uint_fast64_t rows, squares;
    bool sized, hashed;
} mor_tiler;

/* Sizes the tiles, and lists the runs in their buckets. */
mor_status mor_tiler_build(mor_tiler *tiler, const mor_force_plan *plan);
void mor_tiler_free(mor_tiler *tiler, int threads);

/* Empties the threads' lists, once their runs have been taken. */
void mor_tiler_reuse(mor_tiler *tiler, int threads);

static inline mor_bucket *mor_tiler_bucket(const mor_tiler *tiler, size_t index)
{
    return (mor_bucket *)tiler->buckets.data + index;
}

/* A tile whose pairs are kept. Its slices, boxes and sheets lie in `home`, the scratch of the
 * thread that found them. */
typedef struct mor_kept_tile {
    const struct mor_tile_scratch *home;
    int64_t tile[3]; /* The parts of a tile that was split have the same. */
    mor_box region;
    double range;       /* With the skin, in um. */
    size_t run_rows;    /* Its boxes were sized for this many rows. */
    size_t count, room; /* The number of members, and of the strays that it has places for. */
    size_t first_slice, slice_count;
    size_t first_start;
    size_t first_sheet, sheet_size;
} mor_kept_tile;

/* One thread's memory for the tile that it works on, and its counts of work. */
typedef struct mor_tile_scratch {
    _Alignas(MOR_CACHE_LINE) mor_buffer runs;
    mor_buffer slices, slice_tags, starts, tags, rows, points, coarse, sums, traits, bundles, block;
    mor_list sheets; /* Those that are being evaluated, as uint16_t. */
    /* These hold all the tiles that this thread has kept. */
    mor_list kept, kept_slices, kept_starts, kept_sheets;
    mor_buffer vacated; /* See strays.h. */
    mor_buffer present; /* The bit set of move_pile(). */
    mor_work work;
} mor_tile_scratch;

typedef struct mor_tile {
    const mor_force_plan *plan;
    const mor_run *const *runs;
    size_t run_count;
    mor_box region; /* In length units. The tile owns the agents with min <= position < max. */
    mor_tile_scratch *scratch;
    atomic_int_fast64_t (*outlier_sums)[3];
    bool keep;            /* The tile is to keep its pairs for later steps. */
    atomic_bool *spoiled; /* A tile that cannot keep its pairs sets this. */
    /* See skin.h. For a kept tile, these are NULL unless some row has crossed a periodic face, and
     * unless some row strays or is gone. */
    const uint8_t *turns;
    const uint64_t *strays;
} mor_tile;

/* Takes the runs out of a bucket, and calls `visit` for each of its tiles that may own an agent
 * that is awake. The caller fills in all of `tile` but its runs and its region. */
void mor_tiler_visit(mor_tiler *tiler, size_t bucket, mor_tile tile,
                     void (*visit)(const mor_tile *tile));

/* Lists a stray as a run, for the tiles that were kept in `scratches`, which has that of each
 * thread. The plan must have the range of that list. Returns false if none of those tiles owns the
 * stray, or if one has no more room. */
bool mor_tiler_list_stray(mor_tiler *tiler, const mor_force_plan *plan,
                          const mor_tile_scratch *scratches, size_t row, int thread);

/* Does what mor_tiler_visit() does for the tiles that a bucket has kept. */
void mor_tiler_visit_kept(mor_tiler *tiler, const mor_tile_scratch *scratches, size_t bucket,
                          mor_tile tile,
                          void (*visit)(const mor_tile *tile, const mor_kept_tile *kept));

/* One build of kernel.c, for one instruction set and precision. */
typedef struct mor_tile_kernel {
    /* Sums the forces on the agents that a tile owns, and adds their moves. */
    void (*tile)(const mor_tile *tile);
    /* Does the same from kept pairs. The tile's runs are then its strays. */
    void (*kept)(const mor_tile *tile, const mor_kept_tile *kept);
    /* Adds the forces from the other outliers to one outlier's sum, and adds its move. */
    void (*outlier)(const mor_force_plan *plan, size_t index, const int64_t sum[3]);
    /* Sums one row's forces over all other rows, and adds its move. */
    void (*reference)(const mor_force_plan *plan, size_t row);
} mor_tile_kernel;

#endif
