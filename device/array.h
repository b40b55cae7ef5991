/* Arrays that cross the bus. Whatever drives a device keeps its data in these. */
#ifndef MOR_DEVICE_ARRAY_H
#define MOR_DEVICE_ARRAY_H

#include "device/queue.h"

/* Memory on a device. What crosses the bus has a pinned twin on the host. */
typedef struct mor_device_array {
    mor_device_memory on, pinned;
    size_t bytes; /* in use */
} mor_device_array;

mor_status mor_device_array_reserve(mor_device *device, mor_device_array *array, size_t bytes,
                                    bool crosses);

/* Makes room, and copies data into the twin on all threads. */
mor_status mor_device_array_fill(mor_device *device, mor_team *team, mor_device_array *array,
                                 const void *data, size_t bytes);
void mor_device_arrays_release(mor_device *device, mor_device_array *arrays, size_t count);
void mor_device_array_upload(mor_device *device, const mor_device_array *array);
void mor_device_array_download(mor_device *device, const mor_device_array *array);

/* Copy from and to ordinary memory, and wait for that. */
mor_status mor_device_send(mor_device *device, const mor_device_memory *to, size_t offset,
                           const void *from, size_t bytes);
mor_status mor_device_fetch(mor_device *device, void *to, const mor_device_memory *from,
                            size_t offset, size_t bytes);

#endif
