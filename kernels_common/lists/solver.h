/* The list of the kernels that solve uptake with diffusion, and their arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_SOLVER_H
#define MOR_KERNELS_COMMON_LISTS_SOLVER_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SOLVER_KERNELS(X) \
    X(sweep_level) X(map_layers) X(add_diffusion) X(put_terms) X(load_level) X(store_level) \
    X(restrict_level) X(prolong_level) X(measure_rows) X(join_totals) \
    X(add_tangent) X(measure_tangent) \
    X(descend_level) X(cycle_small_levels) X(ascend_level) \
    X(start_solve) X(turn_direction) X(update_solution) X(finish_solve)
/* clang-format on */

enum {
    MOR_BEFORE_SOLVER_KERNELS = MOR_FIRST_KERNEL(solver) - 1,
    MOR_SOLVER_KERNELS(MOR_KERNEL_ID)
};

/* Where a rank's voxels lie in a vector of diffusion/solver/level.h. */
typedef struct mor_level_shape {
    uint32_t extent[3], voxels;
    uint32_t stride_y, stride_z, corner;
    uint32_t wraps; /* This has a bit for each axis that is periodic. */
} mor_level_shape;

/* One layer of such a vector becomes factor * (another layer) + offset. `to` and `from` are their
 * first places. */
typedef struct mor_layer_map {
    double factor, offset;
    uint32_t to, from;
    uint32_t count[2], stride[2];
} mor_layer_map;

/* There may be a map for each face, and each gets the same number of groups. */
typedef struct mor_layer_maps {
    mor_layer_map maps[6];
    uint32_t count, groups;
} mor_layer_maps;

/* Diffusion adds `inner` to the diagonal of every voxel, and more at each face. */
typedef struct mor_diagonal_terms {
    double inner, faces[3][2];
} mor_diagonal_terms;

/* A field's terms for some voxels. The terms and the field's values are floats if `is_single` is
 * set, and otherwise doubles. */
typedef struct mor_terms_shape {
    uint32_t count, first_voxel, is_single;
} mor_terms_shape;

enum {
    MOR_ROW_PARTS = 4, /* A row is summed in this many partial sums. */
    MOR_STAGED_ROWS = MOR_GROUP_SIZE / MOR_ROW_PARTS,
    MOR_STAGED_TERMS = 1024, /* A group holds this many terms of its rows at a time. */
    MOR_MOST_TOTALS = 256    /* A sum takes at most this many groups, each with a total. */
};

/* A sum takes the rows in pieces of `rows` rows and `width` voxels, where the width is a multiple
 * of MOR_ROW_PARTS. If it `accumulates`, it adds to the totals that an earlier sum has left. */
typedef struct mor_row_cut {
    uint32_t width, rows, groups, accumulates;
} mor_row_cut;

/* A total consists of the 68 limbs of an exact sum, the count of rows whose sum was not finite, and
 * the bits of the minimum and the maximum. Once all groups' totals are joined, it also has the bits
 * of the rounded sum. */
enum { MOR_WORD_FAULTS = 68, MOR_WORD_MIN, MOR_WORD_MAX, MOR_WORD_SUM, MOR_TOTAL_WORDS };

enum {
    MOR_BOX_VOXELS = 2048, /* A group holds a tile and its halo in this many doubles. */
    /* One group takes all levels of up to this many voxels. Each level halves at least one axis, so
     * there are no more than 13 of them. */
    MOR_SMALL_LEVEL_VOXELS = 4096,
    MOR_MOST_SMALL_LEVELS = 13
};

/* A level of the V-cycle. Along each axis a tile has an even size, or spans the level. */
typedef struct mor_cycle_level {
    mor_level_shape layout;
    double link;
    uint32_t tile[3], tiles;
} mor_cycle_level;

typedef struct mor_small_levels {
    mor_cycle_level levels[MOR_MOST_SMALL_LEVELS];
    uint32_t count, spare;
} mor_small_levels;

#endif
