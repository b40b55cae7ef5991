/* The uncoupled step of the fields that stay on a device. diffusion.c calls it. */
#ifndef MOR_DIFFUSION_DEVICE_STEP_H
#define MOR_DIFFUSION_DEVICE_STEP_H

#include "diffusion/device/resident.h"

/* Moves a field to the device, if it has room. Its method must be chosen, and is planned here. */
mor_status mor_device_field_open(mor_field *field, bool *too_large);

/* A lone process starts the step beside the behaviours, unless they coupled the field last time. */
mor_status mor_device_step_prepare(mor_diffusion *diffusion);
mor_status mor_device_step_feed(mor_diffusion *diffusion);

/* Takes the step if it was not started, and measures the result, which is yet to be accepted. */
mor_status mor_device_step_finish(mor_resident *self, mor_extremes *found);

/* Multiplies that result, and measures it again. */
mor_status mor_device_step_scale(mor_resident *self, double scale, mor_extremes *found);

/* Adds the field's deposits to its values on the device. */
mor_status mor_device_deposit(mor_resident *self);

#endif
