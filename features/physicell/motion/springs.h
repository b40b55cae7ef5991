/* The springs between cells. They have no rest length, and join cells at any distance. Every rank
 * keeps the whole list, and changes it by the same events. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_SPRINGS_H
#define MOR_FEATURES_PHYSICELL_MOTION_SPRINGS_H

#include "features/physicell/motion/events.h"
#include "features/physicell/motion/surroundings.h"

/* A spring is listed from each of its ends. Checkpoints hold these words. */
typedef struct mor_pc_spring {
    uint64_t from, to;
} mor_pc_spring;

/* The places in the list of one cell's springs. */
typedef struct mor_pc_run {
    uint32_t first, end;
} mor_pc_run;

typedef struct mor_pc_springs {
    const mor_pc_surroundings *near;
    mor_pc_events *events;
    bool may_join, may_part;
    mor_list list, spare; /* in order of `from`, and then of `to` */
    mor_list changes;
    mor_buffer runs; /* for each row and ghost */
    mor_buffer rows; /* uint32_t: that of each `to` */
    uint64_t
        version; /* of the rows, when those two were found; UINT64_MAX if the list has changed */
    mor_sorter wanted;
} mor_pc_springs;

void mor_pc_springs_open(mor_pc_springs *springs, const mor_pc_surroundings *near,
                         mor_pc_events *events);
void mor_pc_springs_free(mor_pc_springs *springs);

/* Finds the rows of the springs' ends. Call this before the next two. */
mor_status mor_pc_springs_locate(mor_pc_springs *springs);

static inline mor_pc_run mor_pc_springs_of(const mor_pc_springs *springs, size_t row)
{
    return springs->list.count ? ((const mor_pc_run *)springs->runs.data)[row] : (mor_pc_run){0};
}

/* The velocity that a cell's springs give it. */
mor_vec3 mor_pc_springs_pull(const mor_pc_springs *springs, size_t row);

/* Breaks and makes springs at the cells' rates. */
mor_status mor_pc_springs_renew(mor_pc_springs *springs, double dt);

/* Changes the list by those of the gathered events that concern it. */
mor_status mor_pc_springs_follow(mor_pc_springs *springs, const mor_pc_event *events, size_t count);

/* For MOR_ON_VALUES: breaks the springs of cells that are about to divide or to be removed. */
mor_status mor_pc_springs_release(mor_pc_springs *springs);

/* For MOR_ON_GHOSTS_FETCH: fetches the far ends of this rank's springs. */
mor_status mor_pc_springs_fetch(mor_pc_springs *springs);

struct mor_archive;
void mor_pc_springs_transfer(mor_pc_springs *springs, struct mor_archive *archive);

#endif
