/* A device's copy of the space, with the mask of its wall, as core/space/shape.h lays it out. */
#ifndef MOR_DEVICE_SPACE_H
#define MOR_DEVICE_SPACE_H

#include "device/queue.h"

/* Gives the memory that a kernel takes as its `mor_space`. The space never changes in a run, so
 * only the first call sends it, and waits. Call this between passes. */
mor_status mor_device_space(mor_device *device, const mor_space *space,
                            const mor_device_memory **out);

#endif
