/* Moves a project's cells. A cell's velocity is the sum of the pair forces, the wall, its springs
 * and its motility. In the same pass it draws what it does to its neighbours. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_MOTION_H
#define MOR_FEATURES_PHYSICELL_MOTION_MOTION_H

#include "core/step/pass.h"
#include "features/physicell/motion/encounters.h"

typedef struct mor_pc_motion {
    mor_pc_surroundings near;
    mor_pc_events events;
    mor_pc_springs springs;
    mor_pc_encounters encounters;
} mor_pc_motion;

/* Call this once all keys are known. mor_pc_motion_free() is due even without it. */
mor_status mor_pc_motion_open(mor_pc_motion *motion, const mor_pc_cells *all);
void mor_pc_motion_free(mor_pc_motion *motion);

/* Brings the list of pairs and the springs up to date. mor_pc_pairs_sum() then finds the
 * neighbours. */
mor_status mor_pc_motion_prepare(mor_pc_motion *motion);

/* Declares the pass of motion. It writes in place only columns that no other cell reads in it. */
mor_pass mor_pc_motion_pass(const mor_pc_cells *all);

/* Runs that pass for a time dt. It leaves the moves for the commit, and the events that the cells
 * have drawn for mor_pc_encounters_resolve(). */
mor_status mor_pc_motion_step(mor_pc_motion *motion, const mor_pass *pass, double dt,
                              bool counts_contacts);

#endif
