/* Hands a project's substrates to the engine's own solver, which gives what PhysiCell's scheme
 * would come to if its step of diffusion went to 0. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_CONVERGED_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_CONVERGED_H

#include "features/physicell/cells/cells.h"

/* For `define`. */
mor_status mor_pc_converged_declare(const mor_pc_cells *all);

/* Holds the Dirichlet voxels in the coming step. */
void mor_pc_converged_hold(const mor_pc_cells *all);

#endif
