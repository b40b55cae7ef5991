/* Removes the rows whose removal was requested. The commit calls this for deaths, and migration for
 * the agents that have left the rank. */
#ifndef MOR_CORE_AGENTS_DEATHS_H
#define MOR_CORE_AGENTS_DEATHS_H

#include "core/agents/population.h"

mor_status mor_deaths_commit(mor_population *population, size_t rows_before_births);

#endif
