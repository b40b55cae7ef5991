/* Eating, attack and fusion between neighbours. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_ENCOUNTERS_H
#define MOR_FEATURES_PHYSICELL_MOTION_ENCOUNTERS_H

#include "features/physicell/motion/springs.h"
#include "features/physicell/motion/strikes.h"

typedef struct mor_pc_encounters {
    mor_pc_springs *springs;
    mor_pc_strikes strikes;
} mor_pc_encounters;

/* Draws what the living cells of a span do in a step. There must be room for their strikes. */
void mor_pc_encounters_draw(mor_pc_encounters *encounters, const mor_pc_span *span);

/* Carries out what all cells drew, and leaves the removals and the moves for the commit. */
mor_status mor_pc_encounters_resolve(mor_pc_encounters *encounters, double dt);

#endif
