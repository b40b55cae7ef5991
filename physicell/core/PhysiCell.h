/* What a PhysiCell project includes for its cells. The headers of this folder have the names and
 * the signatures of PhysiCell 1.14.2, so that a project compiles as it is. */
#ifndef MOR_PHYSICELL_CORE_PHYSICELL_H
#define MOR_PHYSICELL_CORE_PHYSICELL_H

#include <fstream>
#include <iostream>
#include <string>

/* These name the release whose interface the library has. */
extern std::string PhysiCell_Version, PhysiCell_URL, PhysiCell_DOI;

#include "physicell/core/PhysiCell_basic_signaling.h"
#include "physicell/core/PhysiCell_cell.h"
#include "physicell/core/PhysiCell_cell_container.h"
#include "physicell/core/PhysiCell_constants.h"
#include "physicell/core/PhysiCell_phenotype.h"
#include "physicell/core/PhysiCell_rules.h"
#include "physicell/core/PhysiCell_signal_behavior.h"
#include "physicell/core/PhysiCell_standard_models.h"
#include "physicell/core/PhysiCell_utilities.h"

#endif
