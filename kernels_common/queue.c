#include "kernels_common/queue.h"

static bool is_sound(const mor_device *device)
{
    return mor_error_status(device->error) == MOR_OK;
}

mor_status mor_device_reserve(mor_device *device, mor_device_memory *memory, size_t bytes,
                              bool pinned)
{
    MOR_TRY(mor_error_status(device->error));
    if (memory->handle && bytes <= memory->bytes)
        return MOR_OK;
    bytes = MOR_MAX(bytes, memory->bytes + memory->bytes / 4);
    mor_device_release(device, memory);
    if (pinned || !device->info.gpu)
        MOR_TRY(mor_memory_check((double)bytes, "a device's buffer", device->error));
    return device->api->allocate(device->driver, MOR_MAX(bytes, MOR_CACHE_LINE), pinned, memory);
}

void mor_device_release(mor_device *device, mor_device_memory *memory)
{
    if (memory->handle)
        device->api->release(device->driver, memory);
    *memory = (mor_device_memory){0};
}

void mor_device_upload(mor_device *device, const mor_device_memory *to, size_t offset,
                       const void *from, size_t bytes)
{
    if (bytes && is_sound(device) &&
        device->api->upload(device->driver, to->handle, offset, from, bytes) == MOR_OK)
        device->traffic.uploaded += bytes;
}

void mor_device_download(mor_device *device, void *to, const mor_device_memory *from, size_t offset,
                         size_t bytes)
{
    if (bytes && is_sound(device) &&
        device->api->download(device->driver, to, from->handle, offset, bytes) == MOR_OK)
        device->traffic.downloaded += bytes;
}

void mor_device_zero(mor_device *device, const mor_device_memory *memory, size_t bytes)
{
    if (bytes && is_sound(device))
        device->api->zero(device->driver, memory->handle, bytes);
}

void mor_device_launch(mor_device *device, mor_kernel_id kernel, size_t threads,
                       const mor_argument *arguments, size_t count)
{
    const size_t groups = mor_divide_up(threads, MOR_GROUP_SIZE);
    if (groups && is_sound(device) &&
        device->api->launch(device->driver, kernel, groups, arguments, count) == MOR_OK)
        device->traffic.launches++;
}

void mor_device_transform(mor_device *device, mor_fft *fft, bool forward)
{
    if (is_sound(device) && device->api->fft_run(device->driver, fft, forward) == MOR_OK)
        device->traffic.launches++;
}

/* Waits even after a failure, since earlier commands may still be using host memory. */
mor_status mor_device_wait(mor_device *device)
{
    device->api->wait(device->driver);
    return mor_error_status(device->error);
}

mor_argument mor_device_reals(const mor_device *device, void *doubles, size_t bytes)
{
    if (device->precision == MOR_DOUBLE)
        return (mor_argument){doubles, bytes};
    for (size_t i = 0; i < bytes / sizeof(double); i++) {
        double wide;
        memcpy(&wide, (char *)doubles + i * sizeof wide, sizeof wide);
        const float narrow = (float)wide;
        memcpy((char *)doubles + i * sizeof narrow, &narrow, sizeof narrow);
    }
    return (mor_argument){doubles, bytes / 2};
}
