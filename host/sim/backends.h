/* Chooses the backend. One that is named and cannot run is an error. `auto` keeps the CPU at hand,
 * opens a GPU once there is enough work for one, and chooses between them in each step. It goes by
 * the times of the run's own steps wherever the choice cannot change a byte; see tuning.h. */
#ifndef MOR_HOST_SIM_BACKENDS_H
#define MOR_HOST_SIM_BACKENDS_H

#include "host/sim/sim.h"

mor_status mor_backends_open(mor_sim *sim);
void mor_backends_free(mor_backends *all);

/* Sets `sim->backend` for the coming step's work on agents, and says where the fields are stepped.
 */
void mor_backends_choose(mor_sim *sim);

/* Says why `auto` keeps the work on agents on its GPU without timing it, or gives NULL. */
const char *mor_backends_why_untimed(const mor_sim *sim);

/* Call this when the backend has failed. If the device was refused memory under `auto`, it clears
 * the failure, makes the CPU the backend for the rest of the run, and gives true. */
bool mor_backends_fall_back(mor_sim *sim);

/* At the end of a run, gives notice of work that a device should have done and did not. */
mor_status mor_backends_review(mor_sim *sim);

/* Names one of the jobs that the device has done, counted from 0, or gives NULL after the last. */
const char *mor_device_job_done(const mor_sim *sim, size_t place);

/* Gives the backend that describes the run, which is the device's if one is open. */
static inline const mor_backend *mor_sim_main_backend(const mor_sim *sim)
{
    return sim->backends.device ? sim->backends.device : sim->backend;
}

static inline struct mor_device *mor_sim_device(const mor_sim *sim)
{
    return mor_sim_main_backend(sim)->device;
}

#endif
