/* The persistent, biased walk of a motile cell. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_MOTILITY_H
#define MOR_FEATURES_PHYSICELL_MOTION_MOTILITY_H

#include "features/physicell/motion/surroundings.h"

/* Where chemotaxis would now steer a cell: a unit vector, or 0. Call this within a pass. */
mor_vec3 mor_pc_bias_direction(mor_pc_cell cell);

/* Gives new motility vectors to those cells of a span that turn in this step. */
void mor_pc_motility_turn(const mor_pc_surroundings *near, const mor_pc_span *span);

#endif
