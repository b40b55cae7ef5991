/* Finds a cell table's header, and makes its layout. agents_read.c calls it before the first row.
 */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_LAYOUT_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_LAYOUT_H

#include "host/io/input/cells/agents_frames.h"

/* Reads up to the first row of cells, and gives notice of what it makes of the columns. The
 * layout starts as all zero, but for its `later`. */
mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout, mor_frames *frames);

/* A cell whose first column is text, such as a type, may well start like a comment. */
static inline bool mor_row_is_comment(const mor_layout *layout, const mor_table *table)
{
    const size_t x = layout->from.meanings[MOR_MEANS_X].field;
    return mor_table_is_comment(table) && (x == 0 || !mor_table_is_number(table, x));
}

#endif
