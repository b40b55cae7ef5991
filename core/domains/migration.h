/* Hands agents to the ranks that own their places. */
#ifndef MOR_CORE_DOMAINS_MIGRATION_H
#define MOR_CORE_DOMAINS_MIGRATION_H

#include "core/agents/population.h"
#include "core/cluster/cluster.h"

/* Rises with any change to an agent or a patch of this rank. */
uint64_t mor_world_stamp(const mor_world *world);

/* If any agent has changed: takes the census, balances the ranks, and hands agents over. Before the
 * run they stay where they were made, unless something needs their neighbours: until a model has
 * placed them, they may all lie on one spot. */
mor_status mor_cluster_place(mor_world *world);

/* Hands each row to the rank that is its value in a column of ids, modulo the number of ranks. */
mor_status mor_migrate_by(mor_population *population, mor_column column);

/* Every rank has made the same rows from `first` on, and keeps only its share of them. */
void mor_rows_keep_share(mor_population *population, size_t first);

#endif
