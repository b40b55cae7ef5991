/** Queries of the agents within a radius, across periodic faces too. */
#ifndef MORULA_NEIGHBOURS_H
#define MORULA_NEIGHBOURS_H

#include <morula/behaviour.h>

/** One agent that a query has found. */
typedef struct mor_neighbour {
    uint64_t id;     /**< the neighbour's id */
    size_t row;      /**< for mor_column_real() and its like */
    mor_vec3 offset; /**< from the centre of the query to the neighbour */
    double distance; /**< the length of `offset`, in um */
} mor_neighbour;

/** What a query has found, in order of id, so that a sum over them repeats. It is valid until the
 *  batch's next query. */
typedef struct mor_neighbours {
    size_t count;            /**< how many were found */
    const mor_neighbour *at; /**< the list of them */
} mor_neighbours;

/** Lets behaviours and measures of any population find the agents of this one whose centres are
 *  nearer than `radius` (strictly). A periodic width must be twice that. Call this in `define`. */
MOR_API mor_neighbourhood *mor_neighbourhood_add(mor_population *population, double radius);

/** The same for only those whose integer column, such as MOR_TYPE, holds `value`. */
MOR_API mor_neighbourhood *mor_neighbourhood_add_where(mor_population *population, double radius,
                                                       mor_column column, int32_t value);

/** The neighbours of entry `i`, which is not its own. */
MOR_API mor_neighbours mor_batch_neighbours(mor_batch *batch, size_t i,
                                            const mor_neighbourhood *neighbourhood);

/** The same neighbours in an order that may differ from run to run. This is faster, and serves a
 *  result that no order can change, such as a count. */
MOR_API mor_neighbours mor_batch_neighbours_unsorted(mor_batch *batch, size_t i,
                                                     const mor_neighbourhood *neighbourhood);

/** Adds to `counts[i]` the number of neighbours of each entry for which `asks[i]` is true; with
 * NULL, of all. This is several times faster than a list for each. */
MOR_API void mor_batch_count_neighbours(mor_batch *batch, const mor_neighbourhood *neighbourhood,
                                        const bool *asks, double *counts);

/** The nearest neighbour, and of several the one with the lowest id. Its row is MOR_NONE if there
 * is none. */
MOR_API mor_neighbour mor_batch_nearest(mor_batch *batch, size_t i,
                                        const mor_neighbourhood *neighbourhood);

/** The agents around any point. */
MOR_API mor_neighbours mor_batch_around(mor_batch *batch, mor_vec3 centre,
                                        const mor_neighbourhood *neighbourhood);

#endif
