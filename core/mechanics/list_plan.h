/* The sum of PhysiCell's potential over a list of pairs, as a backend sees it. The law is in
 * kernels_common/forces/potential.h. */
#ifndef MOR_CORE_MECHANICS_LIST_PLAN_H
#define MOR_CORE_MECHANICS_LIST_PLAN_H

#include "core/neighbours/pair_list.h"

/* The reals of a ball, and those that are summed for it. */
enum {
    MOR_BALL_X,
    MOR_BALL_RADIUS = 3,
    MOR_BALL_REACH,     /* of its adhesion */
    MOR_BALL_REPULSION, /* these two are the roots of its strengths */
    MOR_BALL_ADHESION,
    MOR_BALL_REALS = 8
};
enum { MOR_PUSH_X, MOR_PUSH_SQUEEZE = 3, MOR_PUSH_REALS };

typedef struct mor_pushes {
    const mor_pair_list *list;
    /* For each row and ghost, and then MOR_LIST_GROUP that are out of everyone's reach. */
    const void *balls;
    const void *affinities; /* a real for each entry of the list; NULL if all are 1 */
    double per_box;         /* if above 0, only balls in adjacent boxes of 1 / this interact */
    void *sums;             /* MOR_PUSH_REALS arrays, each of `stride` reals */
    size_t stride;          /* the rows, rounded up to whole groups */
} mor_pushes;

#endif
