#include "../core/PhysiCell.h"
#include "../modules/PhysiCell_standard_modules.h"

using namespace PhysiCell;

/* Places cells at random, within a share of the domain about its centre. */
void scatter(Cell_Definition &definition, int count, double share);

/* Returns the program's status. */
int run_check(const std::string &name);
