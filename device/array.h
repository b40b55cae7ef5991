/* The working arrays of a job on a device, and their transfers. A copy of one of the host's own
 * arrays is borrowed through copies.h instead. */
#ifndef MOR_DEVICE_ARRAY_H
#define MOR_DEVICE_ARRAY_H

#include "device/queue.h"

/* `on` is the memory on the device. An array that crosses the bus also has a twin in pinned host
 * memory, which a driver can transfer while the host goes on working. */
typedef struct mor_device_array {
    mor_device_memory on, pinned;
    size_t bytes; /* This many are in use, and are transferred. */
} mor_device_array;

/* Makes room for `bytes` on the device, and also in the twin if the array `crosses` the bus. */
mor_status mor_device_array_reserve(mor_device *device, mor_device_array *array, size_t bytes,
                                    bool crosses);

/* Makes room, and copies data into the twin on all threads. */
mor_status mor_device_array_fill(mor_device *device, mor_team *team, mor_device_array *array,
                                 const void *data, size_t bytes);
void mor_device_arrays_release(mor_device *device, mor_device_array *arrays, size_t count);
/* These two queue a transfer between the twin and the device, and do not wait for it. */
void mor_device_array_upload(mor_device *device, const mor_device_array *array);
void mor_device_array_download(mor_device *device, const mor_device_array *array);

/* These two copy from and to ordinary memory through the device's staging buffer, and wait. */
mor_status mor_device_send(mor_device *device, const mor_device_memory *to, size_t offset,
                           const void *from, size_t bytes);
mor_status mor_device_fetch(mor_device *device, void *to, const mor_device_memory *from,
                            size_t offset, size_t bytes);

#endif
