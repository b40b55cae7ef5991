/* The uniform grids behind neighbour queries. */
#ifndef MOR_CORE_NEIGHBOURHOOD_H
#define MOR_CORE_NEIGHBOURHOOD_H

#include "core/boxes.h"
#include "core/population.h"

#include <morula/neighbours.h>

typedef struct mor_grid_member {
    double at[3];
    size_t row;
} mor_grid_member;

struct mor_neighbourhood {
    mor_population *population;
    double radius;
    uint64_t version; /* of the population, when the grid was built */
    mor_box bounds;
    mor_boxes boxes;
    double per_edge;
    mor_sorter sorter;
    mor_buffer starts;  /* uint32_t: the first member of each slot, and the end */
    mor_buffer members; /* by slot */
};

/* The box that holds a coordinate, or the nearest one. */
static inline int64_t mor_neighbourhood_box(const mor_neighbourhood *grid, int axis, double at)
{
    const double box = (at - grid->bounds.min[axis]) * grid->per_edge;
    const int64_t last = grid->boxes.count[axis] - 1;
    return box > 0 ? (box < (double)last ? (int64_t)box : last) : 0;
}

/* Rebuilds the grids whose agents have moved. */
mor_status mor_neighbourhoods_update(mor_world *world);
void mor_neighbourhoods_free(mor_world *world);

#endif
