/* Kernel text: what a cell of a PhysiCell project secretes and takes up. The includer has first
 * included features/physicell/cells/cells.h, or its twin for a device. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_CELL_H
#define MOR_KERNELS_COMMON_SPLITTING_CELL_H

#include "kernels_common/splitting/exchange.h"

MOR_MATHS_FN mor_pc_flux mor_pc_flux_of(mor_pc_cell cell, uint64_t substrate)
{
    return mor_flux_of(mor_pc_get(cell, PC_VOLUME), mor_pc_value(cell, PC_SECRETION, substrate),
                       mor_pc_value(cell, PC_TARGET, substrate),
                       mor_pc_value(cell, PC_UPTAKE, substrate),
                       mor_pc_value(cell, PC_EXPORT, substrate));
}

#endif
