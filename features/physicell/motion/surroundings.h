/* What the steps of mechanics keep about each cell and its neighbours. All of it is derived from
 * the columns, and is renewed only when those change or a cell outruns the list of pairs. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H
#define MOR_FEATURES_PHYSICELL_MOTION_SURROUNDINGS_H

#include "features/physicell/cells/cells.h"
#include "kernels_cpu/forces/push_kernel.h"

enum { PC_SPAN = 256 }; /* rows of a task */

/* Bits of a cell's role. */
enum { PC_MOVES = 1, PC_SENSES = 2, PC_WALKS = 4, PC_MEETS = 8 };

typedef struct mor_pc_surroundings {
    const mor_pc_cells *all;
    const mor_push_kernel *kernel;
    mor_pair_list list;
    mor_pushes pushes;
    mor_buffer balls, reaches, affinities, sums;
    mor_buffer roles, turns; /* a byte for each cell, and its rate of turning */
    /* Each cell's kind, by its type or its death, as a byte below 32; and a bit for each kind that
     * it may eat, attack or fuse with. They only spare it a closer look at the others. */
    mor_buffer kinds, tastes;
    bool has_affinities;
    uint64_t version, positions;
    atomic_bool outrun;
} mor_pc_surroundings;

void mor_pc_surroundings_open(mor_pc_surroundings *near, const mor_pc_cells *all);
void mor_pc_surroundings_free(mor_pc_surroundings *near);

/* Call this once the world is synchronised. */
mor_status mor_pc_surroundings_update(mor_pc_surroundings *near);

/* The farthest that two cells can be neighbours, on any rank. */
double mor_pc_longest_reach(const mor_pc_cells *all);

static inline unsigned mor_pc_role(const mor_pc_surroundings *near, size_t row)
{
    return ((const uint8_t *)near->roles.data)[row];
}

static inline bool mor_pc_may_act_on(const mor_pc_surroundings *near, size_t row, size_t other)
{
    return ((const uint32_t *)near->tastes.data)[row] >>
               ((const uint8_t *)near->kinds.data)[other] &
           1;
}

/* Of two cells on the list, whether they are neighbours. */
static inline bool mor_pc_are_neighbours(const mor_pc_surroundings *near, size_t row, size_t other)
{
    return near->kernel->adhere(&near->pushes, row, other);
}

/* The geometric mean of two cells' affinities to each other's types. */
static inline double mor_pc_mutual_affinity(mor_pc_cell a, mor_pc_cell b)
{
    return sqrt(mor_pc_value(a, PC_AFFINITY, (size_t)mor_pc_type(b)) *
                mor_pc_value(b, PC_AFFINITY, (size_t)mor_pc_type(a)));
}

#endif
