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

/* Values must be able to come down even from a device that is full. So the staging buffer is given
 * up only for a larger one, and without that a transfer goes in pieces. */
static mor_status reserve_staging(mor_device *device, size_t bytes)
{
    MOR_TRY(mor_error_status(device->error));
    if (bytes <= device->staging.bytes)
        return MOR_OK;
    mor_device_memory larger = {0};
    const mor_status status = mor_device_reserve(device, &larger, bytes + bytes / 4, true);
    if (status != MOR_OK)
        return device->staging.handle && mor_device_recover(device, &(mor_error){0}) ? MOR_OK
                                                                                     : status;
    mor_device_swap(&larger, &device->staging);
    mor_device_release(device, &larger);
    return MOR_OK;
}

mor_status mor_device_send(mor_device *device, const mor_device_memory *to, size_t offset,
                           const void *from, size_t bytes)
{
    MOR_TRY(reserve_staging(device, bytes));
    for (size_t done = 0; done < bytes; done += device->staging.bytes) {
        const size_t piece = MOR_MIN(bytes - done, device->staging.bytes);
        memcpy(device->staging.host, (const char *)from + done, piece);
        mor_device_upload(device, to, offset + done, device->staging.host, piece);
        MOR_TRY(mor_device_wait(device));
    }
    return MOR_OK;
}

mor_status mor_device_fetch(mor_device *device, void *to, const mor_device_memory *from,
                            size_t offset, size_t bytes)
{
    MOR_TRY(reserve_staging(device, bytes));
    for (size_t done = 0; done < bytes; done += device->staging.bytes) {
        const size_t piece = MOR_MIN(bytes - done, device->staging.bytes);
        mor_device_download(device, device->staging.host, from, offset + done, piece);
        MOR_TRY(mor_device_wait(device));
        memcpy((char *)to + done, device->staging.host, piece);
    }
    return MOR_OK;
}
