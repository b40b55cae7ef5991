/* Mechanics on a device: the one piece of driving code behind both `opencl` and `cuda`. The
 * start opens it. */
#ifndef MOR_DEVICE_BACKEND_H
#define MOR_DEVICE_BACKEND_H

#include "core/mechanics/backend.h"

#define MOR_DEVICE_KERNELS "agent|tile|team"

/* `kernel` indexes MOR_DEVICE_KERNELS. `*out` is set even on failure, if it needs destroying. */
mor_status mor_device_backend_open(mor_world *world, const char *name, int index, int kernel,
                                   const mor_force_plan *plan, mor_backend **out);

bool mor_device_holds_agents(const struct mor_device *device, size_t agents, bool searches);

#endif
