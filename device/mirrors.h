/* A device's copies of columns. Each is sent again only when the host has changed it. Forces,
 * questions and shuffles share them. */
#ifndef MOR_DEVICE_MIRRORS_H
#define MOR_DEVICE_MIRRORS_H

#include "core/agents/columns.h"
#include "device/array.h"

typedef struct mor_mirrors {
    mor_device *device;
    mor_list all; /* of pointers */
} mor_mirrors;

/* Gives the copy of a column with its ghosts, and fills its pinned twin if it is stale. MOR_X
 * stands for all three positions, as planes. Reals may be narrowed to the device's precision. */
mor_status mor_mirror_of(mor_mirrors *mirrors, mor_population *population, mor_column column,
                         bool narrows, const mor_device_memory **out);

/* Queues the copies of those that were filled. */
void mor_mirrors_send(mor_mirrors *mirrors);
void mor_mirrors_free(mor_mirrors *mirrors);

#endif
