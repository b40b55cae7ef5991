#ifndef TUMOUR_H
#define TUMOUR_H

#include "../core/PhysiCell.h"

void define_tumour();
void place_tumour();

/* Adds the user parameter `dose` to the drug in every voxel. */
void give_dose();

/* Writes the time, the number of live cells and their mean resistance. */
void write_row(std::ostream &table);

/* A sensitive cell is blue, a resistant one red, and a dead one grey. */
std::vector<std::string> colour_by_resistance(PhysiCell::Cell *cell);

#endif
