/* The grids behind neighbour queries. */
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

/* Rebuilds the grids whose agents have moved. */
mor_status mor_neighbourhoods_update(mor_world *world);
void mor_neighbourhoods_free(mor_world *world);

#endif
