/* Drives the kernel of answers.h, when the device backend is asked about neighbours. */
#ifndef MOR_DEVICE_QUERIES_H
#define MOR_DEVICE_QUERIES_H

#include "core/step/searcher.h"
#include "device/grid.h"

typedef struct mor_device_queries {
    mor_device *device;
    mor_list grids, answers; /* Both hold pointers to structs that are private to queries.c. */
} mor_device_queries;

/* Queues a query for the searcher's `ask`, unless its earlier answers still hold. `shared` is NULL,
 * or a grid of the members as they are now, which is ready to be built. */
mor_status mor_device_ask(mor_device_queries *self, mor_device_grid *shared,
                          mor_population *members, double radius, const mor_neighbour_query *query,
                          const void **answers);
void mor_device_queries_free(mor_device_queries *self);

/* The mor_query_frame of the kernels, which is in double in either precision. */
typedef struct mor_device_query_frame {
    double corner[3], period[3], per_unit, radius, gap;
} mor_device_query_frame;

mor_device_query_frame mor_device_query_frame_of(const mor_device_grid *grid,
                                                 const mor_space *space, double radius, double gap);

#endif
