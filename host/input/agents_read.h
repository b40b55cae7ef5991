/* Agents from and to tables. */
#ifndef MOR_HOST_INPUT_AGENTS_READ_H
#define MOR_HOST_INPUT_AGENTS_READ_H

#include "host/sim/sim.h"
#include "host/text/csv_text.h"

#include <stdio.h>

enum { MOR_LONGEST_TEXT = 1000 }; /* bytes, of a heading or a value that is carried along */

/* Adds the table's rows to the cells, in order. */
mor_status mor_agents_read(mor_sim *sim, const char *path);

/* Writes a population in order of id. All ranks call this, and only the first has a file. The
 * caller checks it. */
mor_status mor_agents_write(mor_population *population, FILE *file);

#endif
