/* Searches for a list of pairs, and sums the potential of kernels_common/forces/potential.h over it
 * on the CPU, with the same bits as a device gives. */
#ifndef MOR_KERNELS_CPU_FORCES_LIST_KERNEL_H
#define MOR_KERNELS_CPU_FORCES_LIST_KERNEL_H

#include "core/neighbours/pair_list.h"

/* The places of the reals that describe a particle. */
enum {
    MOR_PARTICLE_X,
    MOR_PARTICLE_RADIUS = 3,
    MOR_PARTICLE_REACH,     /* The range of its adhesion. */
    MOR_PARTICLE_REPULSION, /* These two are the square roots of its strengths. */
    MOR_PARTICLE_ADHESION,
    MOR_PARTICLE_REALS = 8
};

/* The places of the reals that are summed for it: its velocity, and its part in the pressure. */
enum { MOR_PAIR_SUM_X, MOR_PAIR_SUM_SQUEEZE = 3, MOR_PAIR_SUM_REALS };

typedef struct mor_list_plan {
    const mor_pair_list *list;
    /* One for each row and ghost, and then one for `nobody`, which is out of everyone's reach. */
    const void *particles;
    const void *affinities; /* A real for each entry of the list, or NULL if all are 1. */
    double per_box; /* If this is above 0, only particles in adjacent boxes of 1 / this interact. */
    bool is_flat;   /* All particles have the same z. */
    void *sums;     /* MOR_PAIR_SUM_REALS reals for each place in the list's groups */
    /* For each place: twice the number of its neighbours, plus 1 if a mark of its has changed. */
    uint32_t *tallies;
} mor_list_plan;

typedef struct mor_list_kernel {
    mor_pair_search search;
    /* Sums the pair forces on some groups, and marks the neighbours, which are the pairs within the
     * reach of their adhesion. */
    void (*sum)(const mor_list_plan *plan, size_t begin, size_t end);
    /* Copies the sums of some rows into MOR_PAIR_SUM_REALS planes, which are `stride` apart. */
    void (*gather)(const mor_list_plan *plan, size_t begin, size_t count, double *planes,
                   size_t stride);
} mor_list_kernel;

#endif
