/* Reads the table of --agents into the cells. The start calls it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_READ_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_READ_H

#include "host/formats/text/csv_text.h"
#include "host/sim/sim.h"

/* Adds the table's rows to the cells, in order. */
mor_status mor_agents_read(mor_sim *sim, const char *path);

#endif
