/* All of the library, which `morula make` gives a project for any header of PhysiCell's. */
#ifndef MOR_PHYSICELL_COMPAT_LIBRARY_H
#define MOR_PHYSICELL_COMPAT_LIBRARY_H

#include "physicell/BioFVM/BioFVM.h"
#include "physicell/addons/PhysiBoSS/src/maboss_intracellular.h"
#include "physicell/addons/libRoadrunner/src/librr_intracellular.h"
#include "physicell/core/PhysiCell.h"
#include "physicell/modules/PhysiCell_POV.h"
#include "physicell/modules/PhysiCell_standard_modules.h"

using namespace BioFVM;

#endif
