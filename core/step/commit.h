/* The end of a step, at which requests become state, and the synchronisation that makes that state
 * ready to read. The step calls both, and so does whatever changes agents between steps. */
#ifndef MOR_CORE_STEP_COMMIT_H
#define MOR_CORE_STEP_COMMIT_H

#include "core/agents/population.h"

/* Applies new values, moves and walls, then births, then deaths; and checks what results. */
mor_status mor_world_commit(mor_world *world);

/* Checks what was edited between steps, and brings up to date all that is derived from columns.
 * Under MPI it also hands agents to their ranks, and renews ghosts and halos. */
mor_status mor_world_synchronise(mor_world *world);

#endif
