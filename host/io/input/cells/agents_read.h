/* Reads a table into the cells: that of --agents at the start, or a later one. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_READ_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_READ_H

#include "host/formats/text/csv_text.h"
#include "host/io/input/cells/later_table.h"

/* Adds the table's rows to the cells, in order. */
mor_status mor_agents_read(mor_sim *sim, const char *path);

/* Does the same for a table that comes after the one of --agents. If it fails, the rows before the
 * fault stay. */
mor_status mor_agents_read_later(mor_sim *sim, const char *path, const mor_later_table *later);

#endif
