/* The rows of a saved matrix of cells: PhysiCell's labels, in its order, and the custom variables.
 */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_LABELS_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_LABELS_H

#include "features/physicell/cells/cells.h"

#include <stdio.h>

size_t mor_pc_label_rows(const mor_pc_project *project);

/* Writes a <label> for each. */
void mor_pc_labels_write(const mor_pc_project *project, FILE *file);

/* Writes a cell's column of the matrix, which need not be aligned. Call this within a pass. */
void mor_pc_labels_fill(mor_pc_cell cell, char *column);

#endif
