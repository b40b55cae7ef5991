/* All of PhysiCell's modules. */
#ifndef MOR_PHYSICELL_MODULES_STANDARD_MODULES_H
#define MOR_PHYSICELL_MODULES_STANDARD_MODULES_H

#include "physicell/modules/PhysiCell_MultiCellDS.h"
#include "physicell/modules/PhysiCell_SVG.h"
#include "physicell/modules/PhysiCell_geometry.h"
#include "physicell/modules/PhysiCell_pathology.h"
#include "physicell/modules/PhysiCell_pugixml.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/modules/PhysiCell_various_outputs.h"

#include <fstream>
#include <iostream>

#endif
