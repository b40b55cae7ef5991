/* Hands agents to the ranks that own their places. The step and the synchronisation call it, and
 * so do readers that must share out rows. */
#ifndef MOR_CORE_DOMAINS_MIGRATION_H
#define MOR_CORE_DOMAINS_MIGRATION_H

#include "core/agents/population.h"
#include "core/cluster/cluster.h"
#include "core/world/hooks.h"

/* Rises with any change to an agent or a patch of this rank. */
uint64_t mor_world_stamp(const mor_world *world);

/* Whether some feature looks at the other ranks' agents of this population. */
bool mor_has_ghosts(const mor_population *population);

/* What all features together need of those, with the margin added to the depth. */
mor_ghost_needs mor_ghost_needs_of(const mor_population *population);

/* If any agent has changed, this counts agents globally, balances the ranks, and hands agents over.
 * Before the run they stay where they were made, unless something needs their neighbours: until a
 * model has placed them, they may all lie on one spot. */
mor_status mor_cluster_place(mor_world *world);

/* Hands each row to the rank that is its value in a column of ids, modulo the number of ranks. */
mor_status mor_migrate_by(mor_population *population, mor_column column);

/* Every rank has made the same rows from `first` on, and keeps only its share of them. */
void mor_rows_keep_share(mor_population *population, size_t first);

#endif
