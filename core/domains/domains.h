/* Which rank owns which part of space. The parts are the leaves of a tree of cuts, and the outer
 * ones have no end, so open space may grow. With fields or lattices all cuts lie across the last
 * axis. Migration, ghosts and border forces ask it. */
#ifndef MOR_CORE_DOMAINS_DOMAINS_H
#define MOR_CORE_DOMAINS_DOMAINS_H

#include "core/agents/population.h"
#include "core/cluster/cluster.h"

/* The first rank of the upper half of those from `first` up to `end`, as Zoltan has it. */
static inline int mor_middle_rank(int first, int end)
{
    return first + (end - first + 1) / 2;
}

/* Works out the boxes from the cuts. */
void mor_domains_update(mor_world *world);

int mor_owner_of(const mor_world *world, const double at[3]);

/* Lists in each other peer's `rows` those within `depth` of its box along every axis, across
 * periodic faces too. */
mor_status mor_rows_near_peers(mor_population *population, double depth);

/* Whether a region lies within `depth` of this rank's box. */
bool mor_is_near_domain(const mor_world *world, const mor_box *region, double depth);

/* With `cluster.by_time`, takes the work of an agent from the time that this rank's have just
 * taken, which must hold no waiting for other ranks. */
void mor_domains_weigh_time(mor_world *world, double seconds);

/* Moves the cuts if the work is shared too unevenly. The global counts must be up to date. */
mor_status mor_domains_balance(mor_world *world);

#endif
