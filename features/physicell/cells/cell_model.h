/* What a user's behaviours can do to a project's cells, and read of them. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_CELL_MODEL_H
#define MOR_FEATURES_PHYSICELL_CELLS_CELL_MODEL_H

#include "features/arrays/biology.h"

/* A behaviour kills a cell by setting its PC_DEAD, and the next mor_pc_cells_synchronise() starts
 * its death. That is a necrosis if its PC_RUPTURE has been given this value, and else an apoptosis.
 */
#define PC_MARK_OF_NECROSIS (-1.0)

/* Its state is the mor_pc_cells. */
extern const mor_biology_model mor_pc_cell_model;

#endif
