/* The second kind of plan for a backend: forces that are summed over a kept list of pairs, in the
 * list's order and in floating point. The first kind (plan.h) finds its own pairs, and sums them in
 * fixed point. The law is the quadratic potential of kernels_common/forces/potential.h. */
#ifndef MOR_CORE_MECHANICS_LIST_PLAN_H
#define MOR_CORE_MECHANICS_LIST_PLAN_H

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
    mor_pair_list *list;
    /* One for each row and ghost, and then MOR_LIST_GROUP that are out of everyone's reach. */
    mor_array *particles;
    mor_array *affinities; /* A real for each entry of the list, or NULL if all are 1. */
    double per_box; /* If this is above 0, only particles in adjacent boxes of 1 / this interact. */
    mor_array *sums; /* MOR_PAIR_SUM_REALS planes, each of `stride` reals. */
    size_t stride;   /* The number of rows, rounded up to whole groups. */
} mor_list_plan;

#endif
