/* A step of mechanics: springs, the velocities from pairs, the wall and motility, what cells do to
 * their neighbours, and the move. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_MOTION_H
#define MOR_FEATURES_PHYSICELL_MOTION_MOTION_H

#include "features/physicell/motion/springs.h"

typedef struct mor_pc_motion {
    mor_pc_surroundings near;
    mor_pc_events events;
    mor_pc_springs springs;
} mor_pc_motion;

/* Call this once all keys are known. mor_pc_motion_free() is due even without it. */
mor_status mor_pc_motion_open(mor_pc_motion *motion, const mor_pc_cells *all);
void mor_pc_motion_free(mor_pc_motion *motion);

/* Brings the neighbours and the springs' rows up to date. */
mor_status mor_pc_motion_prepare(mor_pc_motion *motion);

/* Takes the step, and leaves it for mor_world_commit(). If it is the last before one of the
 * phenotype, the cells count their contacts. */
mor_status mor_pc_motion_step(mor_pc_motion *motion, double dt, bool counts_contacts);

#endif
