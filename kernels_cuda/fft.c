/* Batched real transforms by cuFFT, which lists the slowest axis first and never scales. */
#include "kernels_cuda/cuda.h"

#include <cufft.h>
#include <stdlib.h>

struct mor_fft {
    cufftHandle plans[2]; /* The first is the inverse transform, and the second the forward one. */
    int made;             /* So many of the plans have been created. */
    void *memory;
};

static mor_status check(mor_driver *driver, cufftResult code, const char *call)
{
    if (code == CUFFT_SUCCESS)
        return MOR_OK;
    if (code == CUFFT_ALLOC_FAILED)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY,
                        "cuda: not enough memory for a transform (%s)", call);
    return MOR_FAIL(driver->error, MOR_ERR_DEVICE, "cuda: %s failed with error %d", call,
                    (int)code);
}

#define CHECK_FFT(call, ...) check(driver, call(__VA_ARGS__), #call)

static mor_status make_plan(mor_driver *driver, const mor_batch_shape *shape, mor_fft *fft,
                            bool forward, size_t *most_work)
{
    static const cufftType types[2][2] = {
        [MOR_DOUBLE] = {CUFFT_Z2D, CUFFT_D2Z}, [MOR_FLOAT] = {CUFFT_C2R, CUFFT_R2C}};
    const int rank = shape->padded[2] > 1 ? 3 : 2;
    long long size[3] = {shape->padded[2], shape->padded[1], shape->padded[0]};
    /* In place, a row of n reals is as long as its n / 2 + 1 complex numbers. */
    long long reals[3] = {size[0], size[1], size[2] + 2};
    long long modes[3] = {size[0], size[1], size[2] / 2 + 1};
    long long *from = forward ? reals : modes, *to = forward ? modes : reals;
    size_t work_bytes;
    MOR_TRY(CHECK_FFT(cufftCreate, &fft->plans[forward]));
    fft->made++;
    MOR_TRY(CHECK_FFT(cufftSetAutoAllocation, fft->plans[forward], 0));
    MOR_TRY(CHECK_FFT(cufftMakePlanMany64, fft->plans[forward], rank, size + 3 - rank,
                      from + 3 - rank, 1, from[0] * from[1] * from[2], to + 3 - rank, 1,
                      to[0] * to[1] * to[2], types[driver->precision][forward], shape->fields,
                      &work_bytes));
    *most_work = work_bytes > *most_work ? work_bytes : *most_work;
    return CHECK_FFT(cufftSetStream, fft->plans[forward], driver->streams[MOR_FIELD_QUEUE]);
}

mor_status mor_cuda_fft_plan(mor_driver *driver, const mor_batch_shape *shape,
                             const mor_device_memory *memory, size_t *work_bytes, mor_fft **out)
{
    mor_fft *fft = *out = calloc(1, sizeof *fft);
    if (!fft)
        return check(driver, CUFFT_ALLOC_FAILED, "calloc");
    fft->memory = memory->handle;
    MOR_TRY(mor_cuda_select(driver));
    MOR_TRY(make_plan(driver, shape, fft, false, work_bytes));
    return make_plan(driver, shape, fft, true, work_bytes);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): cuFFT does not tell its launches */
mor_status mor_cuda_fft_run(mor_driver *driver, mor_fft *fft, bool forward, void *work,
                            uint64_t *launches)
{
    const cufftHandle plan = fft->plans[forward];
    void *data = fft->memory;
    MOR_TRY(mor_cuda_select(driver));
    driver->busy[MOR_FIELD_QUEUE] = true;
    if (work)
        MOR_TRY(CHECK_FFT(cufftSetWorkArea, plan, work));
    if (driver->precision == MOR_FLOAT)
        return forward ? CHECK_FFT(cufftExecR2C, plan, data, data)
                       : CHECK_FFT(cufftExecC2R, plan, data, data);
    return forward ? CHECK_FFT(cufftExecD2Z, plan, data, data)
                   : CHECK_FFT(cufftExecZ2D, plan, data, data);
}

void mor_cuda_fft_free(mor_driver *driver, mor_fft *fft)
{
    cudaSetDevice(driver->device);
    for (int i = 0; i < fft->made; i++)
        cufftDestroy(fft->plans[i]);
    free(fft);
}
