/** Queries of the agents within a radius, across periodic faces too. */
#ifndef MORULA_NEIGHBOURS_H
#define MORULA_NEIGHBOURS_H

#include <morula/behaviour.h>

typedef struct mor_neighbourhood mor_neighbourhood;

typedef struct mor_neighbour {
    uint64_t id;
    size_t row;      /**< for mor_column_real() and its like */
    mor_vec3 offset; /**< from the centre of the query to the neighbour */
    double distance;
} mor_neighbour;

/** In order of id, so that a sum over them repeats. Valid until the batch's next query. */
typedef struct mor_neighbours {
    size_t count;
    const mor_neighbour *at;
} mor_neighbours;

/** Lets behaviours and measures of any population find the agents of this one whose centres are
 *  nearer than `radius` (strictly). A periodic width must be twice that. Call this in `define`. */
MOR_API mor_neighbourhood *mor_neighbourhood_add(mor_population *population, double radius);

/** The neighbours of entry `i`, which is not its own. */
MOR_API mor_neighbours mor_batch_neighbours(mor_batch *batch, size_t i,
                                            const mor_neighbourhood *neighbourhood);

/** The agents around any point. */
MOR_API mor_neighbours mor_batch_around(mor_batch *batch, mor_vec3 centre,
                                        const mor_neighbourhood *neighbourhood);

#endif
