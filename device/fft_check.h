/* Tries a new plan of a device's FFT on a signal whose spectrum is known. Libraries have given
 * wrong transforms for some shapes without any error, so no plan is used before it has passed. */
#ifndef MOR_DEVICE_FFT_CHECK_H
#define MOR_DEVICE_FFT_CHECK_H

#include "device/queue.h"

/* Transforms forwards and back, in the `memory` that the plan was made for, and compares every
 * number each time. A difference is a failure of the device. */
mor_status mor_device_check_fft(mor_device *device, mor_fft *fft, const mor_batch_shape *shape,
                                const mor_device_memory *memory);

#endif
