#include "device/array.h"

mor_status mor_device_array_reserve(mor_device *device, mor_device_array *array, size_t bytes,
                                    bool crosses)
{
    array->bytes = bytes;
    MOR_TRY(mor_device_reserve(device, &array->on, bytes, false));
    return crosses ? mor_device_reserve(device, &array->pinned, bytes, true) : MOR_OK;
}

void mor_device_arrays_release(mor_device *device, mor_device_array *arrays, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        mor_device_release(device, &arrays[i].on);
        mor_device_release(device, &arrays[i].pinned);
    }
}

void mor_device_array_upload(mor_device *device, const mor_device_array *array)
{
    mor_device_upload(device, &array->on, 0, array->pinned.host, array->bytes);
}

void mor_device_array_download(mor_device *device, const mor_device_array *array)
{
    mor_device_download(device, array->pinned.host, &array->on, 0, array->bytes);
}

mor_status mor_device_array_fill(mor_device *device, mor_team *team, mor_device_array *array,
                                 const void *data, size_t bytes)
{
    MOR_TRY(mor_device_array_reserve(device, array, bytes, true));
    mor_team_copy(team, array->pinned.host, data, bytes);
    return MOR_OK;
}

mor_status mor_device_send(mor_device *device, const mor_device_memory *to, size_t offset,
                           const void *from, size_t bytes)
{
    if (bytes == 0)
        return mor_error_status(device->error);
    MOR_TRY(mor_device_reserve(device, &device->staging, bytes, true));
    mor_device_upload(device, to, offset, memcpy(device->staging.host, from, bytes), bytes);
    return mor_device_wait(device);
}

mor_status mor_device_fetch(mor_device *device, void *to, const mor_device_memory *from,
                            size_t offset, size_t bytes)
{
    if (bytes == 0)
        return mor_error_status(device->error);
    MOR_TRY(mor_device_reserve(device, &device->staging, bytes, true));
    mor_device_download(device, device->staging.host, from, offset, bytes);
    MOR_TRY(mor_device_wait(device));
    memcpy(to, device->staging.host, bytes);
    return MOR_OK;
}
