/* A step of the phenotype: transformation, rules, volume, damage, death and the cycle, in
 * PhysiCell's order. Divisions and removals follow in the commit. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_PHENOTYPE_H
#define MOR_FEATURES_PHYSICELL_CELLS_PHENOTYPE_H

#include "features/physicell/cells/cells.h"

mor_status mor_pc_phenotype_step(mor_pc_cells *all, double dt);

#endif
