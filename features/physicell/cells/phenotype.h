/* The pass of the phenotype takes each cell through transformation, rules, volume, damage, death
 * and the cycle, in PhysiCell's order. Divisions and removals follow in the commit. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_PHENOTYPE_H
#define MOR_FEATURES_PHYSICELL_CELLS_PHENOTYPE_H

#include "core/step/pass.h"
#include "features/physicell/cells/cells.h"

/* Declares the pass, in which a cell changes its own row in place and reads no other. */
mor_pass mor_pc_phenotype_pass(const mor_pc_cells *all);

/* Runs that pass for a time dt, and leaves the diameters, births and deaths for the commit. */
mor_status mor_pc_phenotype_step(mor_pc_cells *all, const mor_pass *pass, double dt);

#endif
