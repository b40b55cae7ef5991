/* Starts the substrates from the project's file of voxels, a CSV or a MATLAB matrix. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_INITIAL_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_INITIAL_H

#include "features/physicell/cells/cells.h"

mor_status mor_pc_substrates_load(const mor_pc_cells *all);

#endif
