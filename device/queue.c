#include "device/queue.h"

#include "device/programs.h"

#include <assert.h>

enum { SMALL_BUFFER = 1 << 20 };

/* Marks the device as busy, and says whether a command may be given: none is after a failure. */
static bool takes_command(mor_device *device)
{
    device->busy = true;
    return mor_error_status(device->error) == MOR_OK;
}

mor_status mor_device_load_as(mor_device *device, const mor_program_def *def, int place)
{
    MOR_TRY(mor_error_status(device->error));
    mor_program *loaded = NULL;
    const mor_status status = device->api->load(device->driver, def, &loaded);
    if (status == MOR_OK)
        device->programs[place] = loaded;
    else if (loaded)
        device->api->unload(device->driver, loaded);
    device->was_refused = status == MOR_ERR_MEMORY;
    return status;
}

mor_status mor_device_load(mor_device *device, int program)
{
    if (device->programs[program])
        return MOR_OK;
    const mor_program_def def = mor_program_def_of(program, device->precision);
    return mor_device_load_as(device, &def, program);
}

mor_status mor_device_compile(mor_device *device, const mor_program_def *def, mor_kernel_id *kernel)
{
    int place = MOR_PROGRAM_COUNT;
    while (place < MOR_MOST_PROGRAMS && device->programs[place])
        place++;
    if (place == MOR_MOST_PROGRAMS)
        return MOR_FAIL(device->error, MOR_ERR_DEVICE, "a device holds up to %d texts",
                        MOR_MOST_PROGRAMS - MOR_PROGRAM_COUNT);
    *kernel = place * MOR_MOST_KERNELS;
    return mor_device_load_as(device, def, place);
}

mor_status mor_device_reserve(mor_device *device, mor_device_memory *memory, size_t bytes,
                              bool pinned)
{
    MOR_TRY(mor_error_status(device->error));
    if (memory->handle && bytes <= memory->bytes)
        return MOR_OK;
    /* Growing waits for the device, so it should be rare. A buffer grows by at least a quarter, and
     * a small one that has to grow gets up to 16 times its need. */
    size_t ample = memory->bytes + memory->bytes / 4;
    if (memory->handle)
        ample = MOR_MAX(ample, MOR_MIN(16 * bytes, SMALL_BUFFER));
    bytes = MOR_MAX(bytes, MOR_MIN(ample, device->info.largest_buffer));
    mor_device_release(device, memory);
    mor_status status = MOR_OK;
    /* Pinned memory is the host's own, and so is all the memory of a device that is not a GPU. */
    if (pinned || !device->info.gpu)
        status = mor_memory_check((double)bytes, "a device's buffer", device->error);
    if (status == MOR_OK)
        status =
            device->api->allocate(device->driver, MOR_MAX(bytes, MOR_CACHE_LINE), pinned, memory);
    if (status != MOR_OK)
        mor_device_release(device, memory);
    device->was_refused = status == MOR_ERR_MEMORY;
    return status;
}

mor_status mor_device_forget_failure(mor_device *device, mor_error *reason)
{
    mor_report(reason, mor_error_status(device->error), "%s", device->error->message);
    mor_error_clear(device->error);
    device->was_refused = false;
    return mor_device_wait(device);
}

bool mor_device_recover(mor_device *device, mor_error *reason)
{
    return device->may_fall_back && device->was_refused &&
           mor_device_forget_failure(device, reason) == MOR_OK;
}

void mor_device_release(mor_device *device, mor_device_memory *memory)
{
    if (memory->handle)
        device->api->release(device->driver, memory);
    *memory = (mor_device_memory){0};
}

/* A fifth of the budget is left to the driver and the agents. */
bool mor_device_claim(mor_device *device, double largest, double bytes)
{
    const bool fits = largest <= (double)device->info.largest_buffer &&
                      device->field_bytes + bytes <= 0.8 * device->budget;
    if (fits)
        device->field_bytes += bytes;
    return fits;
}

void mor_device_lock(mor_device *device)
{
    pthread_mutex_lock(&device->lock);
}

void mor_device_unlock(mor_device *device)
{
    pthread_mutex_unlock(&device->lock);
}

void mor_device_choose_queue(mor_device *device, mor_queue queue)
{
    if (device)
        device->api->choose_queue(device->driver, queue);
}

void mor_device_upload(mor_device *device, const mor_device_memory *to, size_t offset,
                       const void *from, size_t bytes)
{
    if (bytes && takes_command(device) &&
        device->api->upload(device->driver, to->handle, offset, from, bytes) == MOR_OK)
        device->traffic.uploaded += bytes;
}

void mor_device_download(mor_device *device, void *to, const mor_device_memory *from, size_t offset,
                         size_t bytes)
{
    if (bytes && takes_command(device) &&
        device->api->download(device->driver, to, from->handle, offset, bytes) == MOR_OK)
        device->traffic.downloaded += bytes;
}

void mor_device_zero(mor_device *device, const mor_device_memory *memory, size_t bytes)
{
    assert(bytes % sizeof(uint32_t) == 0); /* OpenCL fills a buffer with whole words. */
    if (bytes && takes_command(device))
        device->api->zero(device->driver, memory->handle, bytes);
}

void mor_device_launch(mor_device *device, mor_kernel_id kernel, size_t threads,
                       const mor_argument *arguments, size_t count)
{
    assert(count <= MOR_MAX_ARGUMENTS);
    const size_t groups = mor_divide_up(threads, MOR_GROUP_SIZE);
    const int program = kernel / MOR_MOST_KERNELS;
    if (groups && takes_command(device) && mor_device_load(device, program) == MOR_OK &&
        device->api->launch(device->driver, device->programs[program], kernel % MOR_MOST_KERNELS,
                            groups, arguments, count) == MOR_OK)
        device->traffic.launches++;
}

mor_status mor_device_plan_transform(mor_device *device, const mor_batch_shape *shape,
                                     const mor_device_memory *memory, mor_fft **out)
{
    size_t work_bytes = 0;
    const mor_status status =
        device->api->fft_plan(device->driver, shape, memory, &work_bytes, out);
    device->was_refused = status == MOR_ERR_MEMORY;
    MOR_TRY(status);
    if (work_bytes == 0)
        return MOR_OK;
    return mor_device_reserve(device, &device->transform_work, work_bytes, false);
}

void mor_device_transform(mor_device *device, mor_fft *fft, bool forward)
{
    if (takes_command(device) &&
        device->api->fft_run(device->driver, fft, forward, device->transform_work.handle,
                             &device->traffic.launches) == MOR_OK)
        device->traffic.transforms++;
}

/* Waits even after a failure, since earlier commands may still be using host memory. */
mor_status mor_device_wait(mor_device *device)
{
    if (device->busy)
        device->api->wait(device->driver);
    device->traffic.waits += device->busy;
    device->busy = false;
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
