/* Agents from and to tables. */
#ifndef MOR_IO_AGENTS_H
#define MOR_IO_AGENTS_H

#include "host/io/csv_text.h"
#include "host/sim.h"

#include <stdio.h>

enum { MOR_LONGEST_TEXT = 1000 }; /* bytes, of a heading or a value that is carried along */

/* Adds the table's rows to the cells, in order. */
mor_status mor_agents_read(mor_sim *sim, const char *path);

/* Writes a population in order of id. All ranks call this, and only the first has a file. The
 * caller checks it. */
mor_status mor_agents_write(mor_population *population, FILE *file);

#endif
