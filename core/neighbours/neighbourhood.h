/* The grid behind a model's neighbour queries, which a hook rebuilds before a pass when agents
 * have moved. query.c and counts.c search it. */
#ifndef MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H
#define MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H

#include "core/agents/population.h"
#include "core/world/point_grid.h"
#include "core/world/row_list.h"

#include <morula/neighbours.h>

struct mor_neighbourhood {
    mor_population *population;
    double radius;
    mor_column filter; /* 0 for none */
    int32_t wanted;
    uint64_t version; /* of the population, when the grid was built */
    mor_row_list chosen;
    mor_point_grid grid;
};

/* Changes the radius between steps. The grid is rebuilt before the next pass. At radius 0 it finds
 * nobody, and costs no time, memory or ghosts. */
void mor_neighbourhood_set_radius(mor_neighbourhood *near, double radius);

/* Faster than mor_batch_neighbours(), for a result that no order can change. */
mor_neighbours mor_batch_neighbours_unsorted(mor_batch *batch, size_t i,
                                             const mor_neighbourhood *neighbourhood);

#endif
