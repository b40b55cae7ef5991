/* A neighbourhood answers a model's queries from a grid, which is rebuilt for a pass when agents
 * have moved, or from the answers of a device. The queries themselves are in query.c and counts.c.
 */
#ifndef MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H
#define MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H

#include "core/agents/population.h"
#include "core/step/pass.h"
#include "core/step/searcher.h"
#include "core/world/point_grid.h"
#include "core/world/row_list.h"

#include <morula/neighbours.h>

enum { MOR_MOST_QUERIES = 32 };

/* This holds the queries that one pass has ever made of a neighbourhood. It changes only the speed.
 */
typedef struct mor_query_cache {
    mor_pass_id pass;
    atomic_bool lists; /* The pass has asked for something that only the host's grid can answer. */
    atomic_int count;
    mor_neighbour_query queries[MOR_MOST_QUERIES];
    const void *answers[MOR_MOST_QUERIES]; /* for the pass under way; NULL for none */
} mor_query_cache;

struct mor_neighbourhood {
    mor_population *population;
    double radius;
    mor_column filter; /* 0 for none */
    int32_t wanted;
    uint64_t version;     /* the population's, when the last pass was prepared */
    atomic_bool is_built; /* The grid is of that version. */
    mor_list caches;
    mor_query_cache *cache; /* of the pass under way, or NULL */
    mor_row_list chosen;
    mor_point_grid grid;
    /* If a filter leaves few members, a byte for each box says whether any may be in reach of it.
     */
    bool has_reach;
    mor_buffer reached;
};

/* Changes the radius between steps. The grid is rebuilt before the next pass. At radius 0 it finds
 * nobody, and costs no time, memory or ghosts. */
void mor_neighbourhood_set_radius(mor_neighbourhood *near, double radius);

/* Builds the grid if it is stale, and says whether anyone is in it. Call this within a pass. */
bool mor_neighbourhood_has_grid(const mor_neighbourhood *near);

static inline void mor_neighbourhood_note_list(const mor_neighbourhood *near)
{
    if (near->cache && !atomic_load_explicit(&near->cache->lists, memory_order_relaxed))
        near->cache->lists = true;
}

/* Returns a device's answers for all askers, by row. If there are none it returns NULL, and caches
 * the query so that a device can answer it the next time. */
const void *mor_neighbourhood_answers(const mor_neighbourhood *near,
                                      const mor_neighbour_query *query);

/* Hands the cached queries of the pass that is beginning to a device, if there is one, and says
 * whether the pass needs the host's grid. */
mor_status mor_query_cache_begin(mor_neighbourhood *near, bool *needs_grid);

static inline mor_neighbour_query mor_query_of(const mor_neighbourhood *near, int kind,
                                               mor_population *askers)
{
    return (mor_neighbour_query){kind, askers, .tests = {{near->filter, .value = near->wanted}}};
}

/* The next two calls take a neighbourhood of the batch's own population, without a filter. The
 * contacts that are counted are those that pass both tests. */
double mor_batch_pressure(mor_batch *batch, size_t i, const mor_neighbourhood *near);
double mor_batch_contacts(mor_batch *batch, size_t i, const mor_neighbourhood *near, double gap,
                          const mor_test tests[2]);

/* Lists those contacts in order of id, whatever their columns hold. */
mor_neighbours mor_batch_touching(mor_batch *batch, size_t i, const mor_neighbourhood *near,
                                  double gap);

#endif
