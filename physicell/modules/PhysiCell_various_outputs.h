/* The status lines of a run, and the reports that <legacy_data> enables. */
#ifndef MOR_PHYSICELL_MODULES_VARIOUS_OUTPUTS_H
#define MOR_PHYSICELL_MODULES_VARIOUS_OUTPUTS_H

#include "physicell/core/PhysiCell.h"

#include <fstream>

namespace PhysiCell
{

void display_simulation_status(std::ostream &stream);

/* These write cells_TIME.pov and cells_TIME.txt into the output folder. */
int writePov(std::vector<Cell *> cells, double time, double scale);
int writeCellReport(std::vector<Cell *> cells, double time);

/* Writes both, and adds a line with the births and deaths since the last call to `report`. */
void log_output(double time, int output_index, const BioFVM::Microenvironment &where,
                std::ofstream &report);

} // namespace PhysiCell

#endif
