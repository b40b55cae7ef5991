/* The passes and hooks that take the places of the host's while a project's cells are resident on a
 * device. The sweeps and the mechanics are launched there, and wait twice in a step. The phenotype
 * runs on the host, which fetches the columns and the fields that it reads. */
#ifndef MOR_FEATURES_PHYSICELL_RESIDENT_STEP_H
#define MOR_FEATURES_PHYSICELL_RESIDENT_STEP_H

#include "features/physicell/state.h"

/* This is the feature's hook of that name. */
const char *mor_pc_why_on_host(void *state);

/* Does what mor_pc_cells_synchronise() does, but fetches nothing if only the project's own kernels
 * and sorts have changed the cells since the last time. */
mor_status mor_pc_take_in_edits(mor_physicell *own);

/* Each of these three is a pass of the step. Launching the last ends the project's part of it. */
mor_status mor_pc_launch_sweeps(mor_physicell *own, size_t steps, bool last);
mor_status mor_pc_launch_mechanics(mor_physicell *own, double dt, bool counts_contacts);
mor_status mor_pc_await_launches(mor_physicell *own);

/* Brings the host's springs up to date. Call it before they are saved. */
mor_status mor_pc_fetch_springs(mor_physicell *own);

/* Hands the springs to the host if its commit is about to break some. */
mor_status mor_pc_hand_down_springs(mor_physicell *own);

/* These are the feature's hooks on the store for MOR_ON_PASS, MOR_ON_VALUES and
 * MOR_ON_STORE_CLOSED. */
mor_status mor_pc_follow_rows(void *state);
mor_status mor_pc_release_resident_springs(void *state);
mor_status mor_pc_leave_device(void *state);

#endif
