/* The steps of mechanics keep a description of each cell and a list of its neighbours. Both are
 * derived from the columns, and are renewed only when those change or a cell outruns the list of
 * pairs. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H
#define MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H

#include "features/physicell/cells/cells.h"
#include "kernels_common/physicell/neighbours.h"
#include "kernels_cpu/forces/list_kernel.h"

enum { PC_SPAN = 256 }; /* rows of a task */

typedef struct mor_pc_surroundings {
    const mor_pc_cells *all;
    const mor_list_kernel *kernel;
    mor_pair_list list;
    mor_list_plan plan;
    mor_array particles, affinities, sums;
    mor_buffer reaches;
    /* Each of the next four has an entry for every row and ghost. */
    mor_buffer roles; /* uint8_t: the bits PC_MOVES to PC_MEETS that apply to the cell */
    mor_buffer turns; /* double: how often it picks a new heading, per min */
    /* A cell's kind is a uint8_t below 32, which follows from its type or its death. Its target
     * mask is a uint32_t with a bit for each kind that it may eat, attack or fuse with. Types can
     * share a kind, so the mask only spares the cell a closer look at most of its neighbours. */
    mor_buffer kinds, target_masks;
    bool has_affinities;
    uint64_t version, positions;
    atomic_bool outrun;
} mor_pc_surroundings;

void mor_pc_surroundings_open(mor_pc_surroundings *near, const mor_pc_cells *all);
void mor_pc_surroundings_free(mor_pc_surroundings *near);

/* Call this once the world is synchronised. */
mor_status mor_pc_surroundings_update(mor_pc_surroundings *near);

/* Returns the farthest that two cells can be neighbours, on any rank. */
double mor_pc_longest_reach(const mor_pc_cells *all);

static inline unsigned mor_pc_role(const mor_pc_surroundings *near, size_t row)
{
    return ((const uint8_t *)near->roles.data)[row];
}

static inline bool mor_pc_may_act_on(const mor_pc_surroundings *near, size_t row, size_t other)
{
    return ((const uint32_t *)near->target_masks.data)[row] >>
               ((const uint8_t *)near->kinds.data)[other] &
           1;
}

/* Says whether two cells on the list of pairs are near enough to be neighbours. */
static inline bool mor_pc_are_neighbours(const mor_pc_surroundings *near, size_t row, size_t other)
{
    return near->kernel->adhere(&near->plan, row, other);
}

#endif
