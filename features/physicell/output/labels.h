/* The rows of a saved matrix of cells: PhysiCell's labels, in its order, then the custom variables,
 * and then the columns that a model or Python has added. */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_LABELS_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_LABELS_H

#include "features/physicell/cells/cells.h"
#include "features/physicell/output/save_index.h"

size_t mor_pc_label_rows(const mor_pc_cells *all);

/* These fill a list that has room for PC_MOST_LABELS, and return its length. The first gives only
 * PhysiCell's own labels. */
enum { PC_MOST_LABELS = 80 + MOR_MAX_COLUMNS };
size_t mor_pc_standard_labels(size_t substrates, size_t types, mor_pc_label *list);
size_t mor_pc_labels_list(const mor_pc_cells *all, mor_pc_label *list);

/* Writes a cell's column of the matrix, which need not be aligned. Call this within a pass. */
void mor_pc_labels_fill(mor_pc_cell cell, char *column);

#endif
