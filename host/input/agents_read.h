/* Reads the table of --agents into the cells. The start calls it. */
#ifndef MOR_HOST_INPUT_AGENTS_READ_H
#define MOR_HOST_INPUT_AGENTS_READ_H

#include "host/sim/sim.h"
#include "host/text/csv_text.h"

/* Adds the table's rows to the cells, in order. */
mor_status mor_agents_read(mor_sim *sim, const char *path);

#endif
