/* Ghosts: copies of other ranks' agents, in the rows after a population's own, for queries, links,
 * lattices and neurites to find. The cells' forces have an aura of their own. */
#ifndef MOR_CORE_DOMAINS_GHOSTS_H
#define MOR_CORE_DOMAINS_GHOSTS_H

#include "core/agents/population.h"

/* Whether anything looks at other agents of this population. */
bool mor_has_ghosts(const mor_population *population);

/* mor_world_synchronise() for ranks: if anything has changed, places the agents and then renews
 * ghosts, links, neurites, and the halos of patches and fields. */
mor_status mor_cluster_synchronise(mor_world *world);

#endif
