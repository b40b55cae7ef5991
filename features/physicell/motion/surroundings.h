/* The steps of mechanics keep a description of each cell, and its pairs. Both are derived from the
 * columns and the types' values, and are renewed only when those change. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H
#define MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H

#include "features/physicell/cells/cells.h"
#include "features/physicell/motion/pairs.h"
#include "kernels_common/physicell/neighbours.h"

enum { PC_SPAN = 256 }; /* rows of a task */

/* No cell here has a greater value than these, which bound the chances of a cell's trials. */
typedef struct mor_pc_greatest {
    double immunogenicity, affinity, attachment, detachment;
} mor_pc_greatest;

/* Some rows of a span, counted from its first. */
typedef struct mor_pc_picked {
    size_t count;
    uint8_t at[PC_SPAN];
} mor_pc_picked;

static_assert(PC_SPAN <= UINT8_MAX + 1, "a place in a span fits a byte");

/* The cells of a span that need random numbers. Those that may act on another come first, and the
 * rest only walk. */
typedef struct mor_pc_drawing {
    size_t actors, count;
    uint8_t at[PC_SPAN + 1];
} mor_pc_drawing;

/* Adds a row if it is wanted. This has no branch to mispredict. */
static inline size_t mor_pc_pick(uint8_t *picked, size_t count, size_t row, bool is_wanted)
{
    picked[count] = (uint8_t)row;
    return count + is_wanted;
}

typedef struct mor_pc_surroundings {
    const mor_pc_cells *all;
    mor_pc_pairs pairs;
    /* Each of the next four has an entry for every row and ghost. */
    mor_buffer roles; /* uint8_t: the bits PC_MOVES to PC_MEETS that apply to the cell */
    mor_buffer turns; /* double: how often it picks a new heading, per min; 0 unless it walks */
    /* These floats bound the rates at which it consumes any one neighbour, and attacks it. */
    mor_buffer appetites, attacks;
    mor_pc_greatest greatest;
    mor_buffer drawing; /* mor_pc_drawing, for each span */
    /* mor_pc_picked, for each span: the cells that may reach a face of the domain before the list
     * of pairs is outrun. */
    mor_buffer near_faces;
    mor_vec3 low, high; /* the domain's corners, as mor_pc_wall_gap() takes them */

    /* These follow from the types' values. For each behaviour and type, `by_type` has the greatest
     * value among the subjects that have no column. */
    mor_buffer by_type;
    mor_buffer affinities; /* double: for each two types, unless a cell may have its own */
    bool has_affinities, has_own_affinities, may_join, may_part, may_consume, may_meet;

    mor_buffer greatest_of_spans;
    uint64_t changes, version, rows, positions,
        targets; /* the versions of what it is derived from */
} mor_pc_surroundings;

mor_status mor_pc_surroundings_open(mor_pc_surroundings *near, const mor_pc_cells *all);
void mor_pc_surroundings_free(mor_pc_surroundings *near);

/* Call this once the world is synchronised. The neighbours are known after mor_pc_pairs_sum(). */
mor_status mor_pc_surroundings_update(mor_pc_surroundings *near);

/* Says that the cells' targets were changed only by their own encounters. */
void mor_pc_surroundings_keep_targets(mor_pc_surroundings *near);

/* Returns the farthest that two cells can be neighbours, on any rank. */
double mor_pc_longest_reach(const mor_pc_cells *all);

static inline unsigned mor_pc_role(const mor_pc_surroundings *near, size_t row)
{
    return ((const uint8_t *)near->roles.data)[row];
}

/* What the parts of the pass of motion know of a span of rows. */
typedef struct mor_pc_span {
    size_t begin, count;
    double dt;
    int thread;
    uint8_t roles[PC_SPAN]; /* 0 outside the domain */
    const mor_pc_drawing *drawing;
    mor_draws draws; /* of PC_TURN_STREAM, for each of `drawing` */
} mor_pc_span;

#endif
