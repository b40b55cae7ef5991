/* The units of a cell table's lengths. A column's own statement counts first, in its heading or in
 * a further row of the header. Then comes `input.scale`, and then what the file or its maker says
 * of all columns. agents_layout.c and agents_read.c call this. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_UNITS_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_UNITS_H

#include "host/io/input/cells/layout.h"

mor_status mor_units_read_headings(const mor_header *header);

/* Whether the table's row belongs to the header; if so, takes its units. */
bool mor_units_read_row(mor_layout *layout, mor_table *table);

/* Sets the scale of each length, for a row whose column of units gives `row_unit`, or NAN. */
mor_status mor_units_apply(mor_sim *sim, mor_layout *layout, mor_table *table, double row_unit);

#endif
