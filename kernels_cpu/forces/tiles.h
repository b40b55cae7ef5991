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

typedef struct mor_tiler {
    int level;                 /* A tile's volume is 2^level of the least cubes. */
    double edge[3];            /* In um. Each edge is a power of two. */
    int64_t first[3], last[3]; /* The range of the tiles that can own agents. */
    mor_list *lists;           /* A list of mor_run for each thread. */
    mor_buffer runs, starts;
    mor_sorter sorter;
    size_t run_count, group_count;
    const uint64_t *order;
    /* The sums of the tiles' sizes and of their squares, which size the next step's tiles. */
    atomic_uint_fast64_t rows, squares;
    bool sized;
} mor_tiler;

/* Lists the runs, and sorts them into groups. A group is one tile or, rarely, a few tiles whose
 * keys collide. */
mor_status mor_tiler_build(mor_tiler *tiler, const mor_force_plan *plan);

/* Lists only the rows whose bits are set, each as a run, for the tiles of the last build. */
mor_status mor_tiler_list_strays(mor_tiler *tiler, const mor_force_plan *plan,
                                 const uint64_t *strays);
void mor_tiler_free(mor_tiler *tiler, int threads);

/* A tile whose pairs are kept. Its slices and sheets lie in `home`, the scratch of the thread that
 * found them. */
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

/* Calls `visit` for each tile of a group that may own an agent that is awake. The caller fills in
 * all of `tile` but its runs and its region. */
void mor_tiler_visit(mor_tiler *tiler, size_t group, mor_tile tile,
                     void (*visit)(const mor_tile *tile));

/* Sets a kept tile's runs to the strays that were listed for it. */
mor_status mor_tiler_find_strays(const mor_tiler *tiler, const mor_kept_tile *kept, mor_tile *tile);

/* Counts those of the tile's strays that it owns. */
size_t mor_tile_owned_strays(const mor_tile *tile);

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
