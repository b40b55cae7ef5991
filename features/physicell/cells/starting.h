/* Makes a project's starting cells: those placed at random, those of its table, and the values that
 * they draw from distributions. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_STARTING_H
#define MOR_FEATURES_PHYSICELL_CELLS_STARTING_H

#include "features/physicell/cells/cells.h"

mor_status mor_pc_cells_populate(mor_pc_cells *all);

#endif
