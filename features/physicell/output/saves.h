/* Which saves a run writes and when, and what becomes of those that its folder already holds. */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_SAVES_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_SAVES_H

#include "features/physicell/motion/motion.h"
#include "host/files/claim.h"

/* Refuses or removes an earlier run's saves, and writes the settings as the keys have left them,
 * unless `project` is NULL. */
mor_status mor_pc_saves_clear(const mor_pc_project *project, mor_folder *folder,
                              mor_takeover takeover);

/* Does that, and writes the mesh. */
mor_status mor_pc_saves_take_folder(const mor_pc_cells *all, mor_folder *folder,
                                    mor_takeover takeover);

/* These write the saves and pictures that are due after the step just taken, and at the end. */
mor_status mor_pc_saves_follow(mor_pc_motion *motion, mor_folder *folder);
mor_status mor_pc_saves_finish(mor_pc_motion *motion, mor_folder *folder);

/* Says whether a numbered save follows this step. */
bool mor_pc_save_is_due(const mor_pc_project *project, uint64_t step);

#endif
