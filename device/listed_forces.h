/* Drives the kernel of potential.h. A list goes to the device once, and stays until it is renewed.
 */
#ifndef MOR_DEVICE_LISTED_FORCES_H
#define MOR_DEVICE_LISTED_FORCES_H

#include "core/mechanics/list_plan.h"
#include "device/grid.h"

typedef struct mor_device_pushes {
    mor_device_array arrays[5];
    uint64_t build; /* of the list that the device has */
} mor_device_pushes;

mor_status mor_device_sum_pushes(mor_device_pushes *self, mor_device *device,
                                 const mor_pushes *pushes);

#endif
