/* Writes a population as a table, for the final results. */
#ifndef MOR_HOST_IO_OUTPUT_AGENTS_WRITE_H
#define MOR_HOST_IO_OUTPUT_AGENTS_WRITE_H

#include "core/agents/population.h"
#include <stdio.h>

/* Writes a population in order of id. All ranks call this, and only the first has a file. The
 * caller checks it. */
mor_status mor_agents_write(mor_population *population, FILE *file);

/* Whether the heading `clone` means a column of the user's own, and so not the lineage's clones. */
bool mor_has_own_clone_column(const mor_population *population);

#endif
