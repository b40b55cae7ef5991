/* Batched real transforms by VkFFT. */
#include "kernels_opencl/opencl.h"

#include <locale.h>

/* VkFFT asks for no events, so a failure of its kernels would go unseen. The macro below sends its
 * launches through a function that records their events for the driver that is transforming. */
static _Thread_local mor_driver *transforming;

static cl_int launch_with_event(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                                const size_t *global, const size_t *local)
{
    return clEnqueueNDRangeKernel(queue, kernel, dimensions, NULL, global, local, 0, NULL,
                                  transforming ? mor_opencl_event(transforming) : NULL);
}

#define clEnqueueNDRangeKernel(queue, kernel, dimensions, offset, global, local, ...) \
    launch_with_event(queue, kernel, dimensions, global, local)
#define VKFFT_BACKEND 3
#include <vkFFT.h>

/* VkFFT keeps the addresses of `memory` and `bytes`. */
struct mor_fft {
    VkFFTApplication application;
    cl_mem memory;
    uint64_t bytes;
};

static mor_status check(mor_driver *driver, VkFFTResult code, const char *call)
{
    if (code == VKFFT_SUCCESS)
        return MOR_OK;
    /* The run may go on without this plan. A driver that has also told the context's callback of
     * the failure must not make the next wait report it again. */
    mor_error_clear(&driver->complaint);
    if (code == VKFFT_ERROR_FAILED_TO_ALLOCATE || code == VKFFT_ERROR_MALLOC_FAILED)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY,
                        "opencl: not enough memory for a transform (%s)", call);
    return MOR_FAIL(driver->error, MOR_ERR_DEVICE, "opencl: %s failed with error %d", call,
                    (int)code);
}

mor_status mor_opencl_fft_plan(mor_driver *driver, const mor_batch_shape *shape,
                               const mor_device_memory *memory, size_t *work_bytes, mor_fft **out)
{
    *work_bytes = 0; /* VkFFT allocates its own work area, and only for very long axes. */
    mor_fft *fft = calloc(1, sizeof *fft);
    /* VkFFT prints numbers into kernel text, which must not get decimal commas. */
    const locale_t plain = fft ? newlocale(LC_ALL_MASK, "C", (locale_t)0) : (locale_t)0;
    if (!plain) {
        free(fft);
        return check(driver, VKFFT_ERROR_MALLOC_FAILED, "calloc");
    }
    fft->memory = memory->handle;
    fft->bytes = memory->bytes;
    const VkFFTConfiguration configuration = {
        .FFTdim = shape->padded[2] > 1 ? 3 : 2,
        .size = {shape->padded[0], shape->padded[1], shape->padded[2]},
        .numberBatches = shape->fields,
        .performR2C = 1,
        .doublePrecision = driver->precision == MOR_DOUBLE,
        .useLUT = 1, /* A GPU's own sines are too coarse, so the twiddles come from a table. */
        .device = &driver->device,
        .context = &driver->context,
        .buffer = &fft->memory,
        .bufferSize = &fft->bytes};
    const locale_t before = uselocale(plain);
    const VkFFTResult code = initializeVkFFT(&fft->application, configuration);
    uselocale(before);
    freelocale(plain);
    /* A plan that failed has freed its own parts. */
    if (code == VKFFT_SUCCESS)
        *out = fft;
    else
        free(fft);
    return check(driver, code, "initializeVkFFT");
}

mor_status mor_opencl_fft_run(mor_driver *driver, mor_fft *fft, bool forward, void *work,
                              uint64_t *launches)
{
    VkFFTLaunchParams launch = {.commandQueue = &driver->queues[MOR_FIELD_QUEUE],
                                .buffer = &fft->memory};
    const size_t before = driver->event_count;
    transforming = driver;
    const VkFFTResult code = VkFFTAppend(&fft->application, forward ? -1 : 1, &launch);
    transforming = NULL;
    *launches += driver->event_count - before;
    return check(driver, code, "VkFFTAppend");
}

void mor_opencl_fft_free(mor_driver *driver, mor_fft *fft)
{
    clFinish(driver->queues[MOR_FIELD_QUEUE]);
    deleteVkFFT(&fft->application);
    free(fft);
}
