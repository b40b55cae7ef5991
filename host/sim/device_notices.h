/* The notices that say why a GPU was not used, or will not give the CPU's bytes. backends.c gives
 * them. Each is shown once. */
#ifndef MOR_HOST_SIM_DEVICE_NOTICES_H
#define MOR_HOST_SIM_DEVICE_NOTICES_H

#include "device/queue.h"
#include "host/sim/sim.h"

/* This gives no notice if `trouble` is clear. */
void mor_device_notice_passed_over(mor_sim *sim, const char *backend, const mor_error *trouble);
void mor_device_notice_too_many(mor_sim *sim, const mor_device *device, size_t agents);

/* Names a function of the model's own force law that a device rounds otherwise, or gives NULL. */
const char *mor_law_inexact_function(const mor_sim *sim);

/* Tells of a device, or of a model's own force law, that rounds otherwise than the CPU. */
void mor_device_notice_rounding(mor_sim *sim, const mor_device *device);

/* Tells of the work that has left the device, or has taken another method there. */
void mor_device_notice_fallbacks(mor_sim *sim, const mor_device *device);

/* Only rank 0 shows notices, but each rank has a GPU and troubles of its own. This has rank 0 give
 * those of the others too. All ranks must call it together. */
mor_status mor_device_notices_gather(mor_sim *sim);

#endif
