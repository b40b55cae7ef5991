/* The CPU's grid has two levels. Space is cut into tiles of some thousand agents, and only tiles
 * that hold agents exist. A thread gathers one tile and its halo into a small grid of boxes that
 * stays in its cache, and finds the pairs there. cpu.c builds the tiles, and hands each to
 * kernel.c.
 *
 * Tiles list runs of rows, not agents: in Z-order, 64 rows mostly fall into one tile. */
#ifndef MOR_KERNELS_CPU_FORCES_TILES_H
#define MOR_KERNELS_CPU_FORCES_TILES_H

#include "core/mechanics/plan.h"

/* A run of rows, or a periodic image of it, that reaches into one tile or its halo. */
typedef struct mor_run {
    mor_box bounds; /* of the image, um */
    int64_t tile[3];
    uint32_t first;
    uint8_t count;
    int8_t image[3];
    bool own; /* the tile may own an agent of it that is awake */
} mor_run;

typedef struct mor_tiler {
    int level;       /* a tile's volume is 2^level cubes, each a power of two wide */
    double edge[3];  /* um */
    mor_list *lists; /* of mor_run, for each thread */
    mor_buffer runs, starts;
    mor_sorter sorter;
    size_t run_count, group_count;
    const uint64_t *order;
    atomic_uint_fast64_t rows, squares; /* summed over tiles, to size the next step's */
    bool sized;
} mor_tiler;

/* Sorts the runs into groups. A group is one tile or, rarely, a few whose keys collide. */
mor_status mor_tiler_build(mor_tiler *tiler, const mor_force_plan *plan);
void mor_tiler_free(mor_tiler *tiler, int threads);

/* A tile whose pairs are kept, in the lists of the thread that found them. */
typedef struct mor_kept_tile {
    const struct mor_tile_scratch *home;
    double corner[3];
    size_t count; /* of members */
    size_t first_slice, slice_count;
    size_t first_sheet, sheet_size;
} mor_kept_tile;

/* One thread's memory for its tile, and its share of the counts. */
typedef struct mor_tile_scratch {
    _Alignas(MOR_CACHE_LINE) mor_buffer runs;
    mor_buffer slices, slice_tags, starts, tags, rows, points, coarse, sums, traits, bundles, block;
    mor_list sheets; /* of uint16_t; those of all kept tiles, or the few that are being evaluated */
    mor_list kept, kept_slices;
    mor_buffer present; /* a bit for each row of a pile that is summed pair by pair */
    mor_work work;
} mor_tile_scratch;

typedef struct mor_tile {
    const mor_force_plan *plan;
    const mor_run *const *runs;
    size_t run_count;
    mor_box region; /* in length units: the tile owns agents from min up to, but not at, max */
    mor_tile_scratch *scratch;
    atomic_int_fast64_t (*outlier_sums)[3];
    bool keep;            /* its pairs, for later steps */
    atomic_bool *spoiled; /* is set by a tile that cannot keep them */
    const uint8_t *turns; /* for a kept tile; see skin.h. NULL if no row has turned. */
} mor_tile;

/* Calls `visit` for each tile of a group that owns an agent who is awake. `tile` brings the plan,
 * the scratch and the outliers' sums. */
void mor_tiler_visit(mor_tiler *tiler, size_t group, mor_tile tile,
                     void (*visit)(const mor_tile *tile));

/* One build of kernel.c: an instruction set in a precision. */
typedef struct mor_tile_kernel {
    void (*tile)(const mor_tile *tile);
    /* The same from kept pairs. The tile has no runs and no region. */
    void (*kept)(const mor_tile *tile, const mor_kept_tile *kept);
    /* Adds the forces among outliers to one's sum, and moves it. */
    void (*outlier)(const mor_force_plan *plan, size_t index, const int64_t sum[3]);
    /* Sums one row's forces over all other rows, and moves it. */
    void (*reference)(const mor_force_plan *plan, size_t row);
} mor_tile_kernel;

#endif
