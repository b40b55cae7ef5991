/* Mechanics on a device: the one piece of driving code behind both `opencl` and `cuda`. The
 * start opens it. */
#ifndef MOR_DEVICE_BACKEND_H
#define MOR_DEVICE_BACKEND_H

#include "core/mechanics/backend.h"

#define MOR_DEVICE_KERNELS "agent|tile|team"

/* `kernel` indexes MOR_DEVICE_KERNELS. `fallback` is the CPU's backend if that may take over when
 * the device's memory runs out, and else NULL. `*out` is set even on failure, if it needs
 * destroying. */
mor_status mor_device_backend_open(mor_world *world, const char *name, int index, int kernel,
                                   const mor_force_plan *plan, mor_backend *fallback,
                                   mor_backend **out);

/* Frees the memory of all work on agents. The device stays open for the fields. */
void mor_device_backend_release(mor_backend *backend);

bool mor_device_holds_agents(const struct mor_device *device, size_t agents, bool searches);

#endif
