/* The backend that runs mechanics and searches on a device. The same code serves `opencl` and
 * `cuda`, which differ only in their modules (api.h). */
#ifndef MOR_DEVICE_BACKEND_BACKEND_H
#define MOR_DEVICE_BACKEND_BACKEND_H

#include "core/mechanics/backend.h"

#define MOR_DEVICE_KERNELS "agent|tile|team"

/* `kernel` indexes MOR_DEVICE_KERNELS. `fallback` is the CPU's backend if that may take over when
 * the device's memory runs out, and else NULL. `*out` is set even on failure, if it needs
 * destroying. */
mor_status mor_device_backend_open(mor_world *world, const char *name, int index, int kernel,
                                   const mor_force_plan *plan, mor_backend *fallback,
                                   mor_backend **out);

/* These give the parts of the backend that the step drives by itself. */
struct mor_device_forces *mor_device_backend_forces(mor_backend *backend);
struct mor_device_survey *mor_device_backend_survey(mor_backend *backend);

/* Compiles the kernels that survey the cells and move them exactly, and says whether they are
 * there. The first failure goes to `fault`, and does not end the run. */
bool mor_device_backend_load_substeps(mor_backend *backend, mor_error *fault);

/* Frees the memory of all work on agents. The device stays open for the fields. */
void mor_device_backend_release(mor_backend *backend);

/* Estimates whether the device's budget has room for this many agents beside the fields. */
bool mor_device_holds_agents(const struct mor_device *device, size_t agents, bool searches);

#endif
