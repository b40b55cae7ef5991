/* The uncoupled step of the fields that stay on a device. diffusion.c calls it. */
#ifndef MOR_DIFFUSION_DEVICE_STEP_H
#define MOR_DIFFUSION_DEVICE_STEP_H

#include "diffusion/device/resident.h"

/* A lone process starts the step beside the behaviours, unless they coupled the field last time. */
mor_status mor_device_step_prepare(mor_diffusion *diffusion);
mor_status mor_device_step_feed(mor_diffusion *diffusion);

/* Takes all the memory that a field's step needs, and fills the pinned part, unless the step was
 * prepared. It changes no value. */
mor_status mor_device_step_stage(mor_resident *self);

/* Takes the step if it was not started, and measures the result, which is yet to be accepted. */
mor_status mor_device_step_finish(mor_resident *self, mor_extremes *found);

/* Multiplies that result, and measures it again. */
mor_status mor_device_step_scale(mor_resident *self, double scale, mor_extremes *found);

/* Adds the field's deposits, which must be staged, to its values on the device. */
void mor_device_deposit(mor_resident *self);

/* Gives the held voxels their values again, from holds that the device has summed, and measures the
 * field. */
mor_status mor_device_keep_held(mor_resident *self, mor_extremes *found);

#endif
