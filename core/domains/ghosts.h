/* Ghosts: copies of other ranks' agents, which lie in the rows after a population's own, where
 * neighbour queries and features find them. The commit's synchronisation renews them. The forces
 * between cells have ghosts of their own, in host/sim/cluster/border_forces.h. */
#ifndef MOR_CORE_DOMAINS_GHOSTS_H
#define MOR_CORE_DOMAINS_GHOSTS_H

#include "core/agents/population.h"
#include "core/cluster/cluster.h"

/* If anything has changed on any rank, hands agents to their ranks and renews all ghosts. */
mor_status mor_cluster_synchronise(mor_world *world);

/* A hook calls this when it has changed rows whose ghosts are already sent. They are sent once
 * more, after MOR_ON_GHOSTS_DERIVE. */
static inline void mor_ghosts_resend(mor_world *world)
{
    world->cluster->resend = true;
}

/* For MOR_ON_GHOSTS_FETCH: fetches as ghosts the agents whose ids are the first `count` keys of
 * `wanted`, from wherever they are. `*any` says whether some rank wanted one. */
mor_status mor_ghosts_fetch(mor_population *population, mor_sorter *wanted, size_t count,
                            bool *any);

void mor_ghosts_free(mor_world *world);

#endif
