/* The springs between cells: how they come and go, and how they pull. They have no rest length, and
 * join cells at any distance. Every rank changes its attachments by the same events. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_SPRINGS_H
#define MOR_FEATURES_PHYSICELL_MOTION_SPRINGS_H

#include "features/physicell/motion/attachments.h"

typedef struct mor_pc_springs {
    mor_pc_surroundings *near;
    mor_pc_events *events;
    mor_pc_attachments attachments;
    mor_list list; /* of mor_pc_spring, only on their way to or from a checkpoint or a device */
    mor_sorter wanted;
} mor_pc_springs;

mor_status mor_pc_springs_open(mor_pc_springs *springs, mor_pc_surroundings *near,
                               mor_pc_events *events);
void mor_pc_springs_free(mor_pc_springs *springs);

/* The first fills `list` with all springs, from both of their ends and in order. The second makes
 * those of `list` the only ones. */
mor_status mor_pc_springs_list(mor_pc_springs *springs);
mor_status mor_pc_springs_adopt(mor_pc_springs *springs);

/* Adds to the velocities of the span of rows from `begin` on what their springs give them. */
void mor_pc_springs_pull(const mor_pc_springs *springs, size_t begin, double velocities[][PC_SPAN]);

/* Breaks and makes springs at the cells' rates. */
mor_status mor_pc_springs_renew(mor_pc_springs *springs, double dt);

/* For MOR_ON_VALUES: breaks the springs of cells that are about to divide or to be removed. */
mor_status mor_pc_springs_release(mor_pc_springs *springs);

/* For MOR_ON_GHOSTS_FETCH: fetches the far ends of this rank's springs. */
mor_status mor_pc_springs_fetch(mor_pc_springs *springs);

struct mor_archive;
void mor_pc_springs_transfer(mor_pc_springs *springs, struct mor_archive *archive);

#endif
