/* Eating, attack and fusion between neighbours. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_ENCOUNTERS_H
#define MOR_FEATURES_PHYSICELL_MOTION_ENCOUNTERS_H

#include "features/physicell/motion/springs.h"

/* Draws what one living cell does in a step. */
void mor_pc_encounters_draw(const mor_pc_springs *springs, size_t row, double dt, int thread);

/* Carries out what all cells drew, and leaves the removals and the moves for the commit. */
mor_status mor_pc_encounters_resolve(mor_pc_springs *springs, double dt);

#endif
