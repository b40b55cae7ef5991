/* The device interface on the CUDA runtime. */
#include "kernels_cuda/cuda.h"

#include "core/base/numbers.h"

#include <stdio.h>
#include <stdlib.h>

mor_status mor_cuda_check(mor_error *error, cudaError_t code, const char *call)
{
    if (code == cudaSuccess)
        return MOR_OK;
    /* The run may go on, and cuFFT would take the runtime's last error for its own. */
    (void)cudaGetLastError();
    if (code == cudaErrorMemoryAllocation)
        return MOR_FAIL(error, MOR_ERR_MEMORY,
                        "cuda: not enough memory (%s); use fewer agents, or --precision float",
                        call);
    return MOR_FAIL(error, MOR_ERR_DEVICE, "cuda: %s failed: %s (error %d)", call,
                    cudaGetErrorString(code), (int)code);
}

mor_status mor_cuda_check_driver(mor_error *error, CUresult code, const char *call)
{
    return code == CUDA_SUCCESS
               ? MOR_OK
               : MOR_FAIL(error, MOR_ERR_DEVICE, "cuda: %s failed with error %d", call, (int)code);
}

static mor_status describe(int index, mor_device_info *info, mor_error *fault)
{
    struct cudaDeviceProp properties;
    MOR_TRY(CHECK(fault, cudaGetDeviceProperties, &properties, index));
    *info = (mor_device_info){.gpu = true,
                              .integrated = properties.integrated,
                              .doubles = true,
                              .rounds_floats = true,
                              .memory = properties.totalGlobalMem,
                              .largest_buffer = properties.totalGlobalMem};
    snprintf(info->name, sizeof info->name, "%s", properties.name);
    if (properties.major * 10 + properties.minor < MOR_OLDEST_ARCHITECTURE)
        snprintf(info->trouble, sizeof info->trouble,
                 "compute capability %d.%d is below this toolkit's %d.%d; try --backend opencl",
                 properties.major, properties.minor, MOR_OLDEST_ARCHITECTURE / 10,
                 MOR_OLDEST_ARCHITECTURE % 10);
    return MOR_OK;
}

static mor_status list(mor_device_info *devices, int *count, mor_error *error)
{
    int found = 0, version = 0;
    mor_error fault = {0};
    const cudaError_t code = cudaGetDeviceCount(&found);
    if (code == cudaErrorInsufficientDriver && cudaDriverGetVersion(&version) == cudaSuccess &&
        version > 0)
        mor_report(&fault, MOR_ERR_DEVICE,
                   "its driver is for CUDA %d.%d, but morula was built with %d.%d; update the "
                   "driver, or build with an older toolkit",
                   version / 1000, version % 1000 / 10, CUDART_VERSION / 1000,
                   CUDART_VERSION % 1000 / 10);
    else if (code == cudaErrorInsufficientDriver || code == cudaErrorStubLibrary)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "backend cuda cannot run: the NVIDIA driver is missing, or older than CUDA "
                        "%d.%d (error %d)",
                        CUDART_VERSION / 1000, CUDART_VERSION % 1000 / 10, (int)code);
    else if (code == cudaErrorNoDevice || (code == cudaSuccess && found == 0))
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "backend cuda cannot run: the NVIDIA driver sees no GPU");
    else
        mor_cuda_check(&fault, code, "cudaGetDeviceCount");
    if (mor_error_status(&fault) != MOR_OK) {
        *count = 1;
        mor_device_describe_fault(devices, "NVIDIA GPU", &fault);
        return MOR_OK;
    }
    *count = MOR_MIN(found, MOR_MAX_DEVICES);
    for (int i = 0; i < *count; i++) {
        mor_error_clear(&fault);
        if (describe(i, &devices[i], &fault) != MOR_OK)
            mor_device_describe_fault(&devices[i], "NVIDIA GPU", &fault);
    }
    return MOR_OK;
}

/* The runtime loads a kernel when it is first used, which takes memory. Asking for its attributes
 * loads it now, so that no launch fails later because the device has filled up. */
static mor_status load_built_in(mor_driver *driver, const mor_program_def *def,
                                mor_program *program)
{
#define KERNELS_OF(name, NAME) mor_cuda_kernel_##name,
    static const void *(*const in_double[])(int) = {MOR_PROGRAMS(KERNELS_OF)};
#define FLOAT_KERNELS_OF(name) [MOR_PROGRAM_##name] = mor_cuda_kernel_##name##_float,
    static const void *(*const in_float[])(int) = {MOR_PROGRAMS_ALSO_IN_FLOAT(FLOAT_KERNELS_OF)};
    program->built_in = (def->precision == MOR_FLOAT ? in_float : in_double)[def->program];
    struct cudaFuncAttributes attributes;
    for (int place = 0; def->kernels[place]; place++)
        MOR_TRY(CHECK(driver->error, cudaFuncGetAttributes, &attributes, program->built_in(place)));
    return MOR_OK;
}

mor_status mor_cuda_select(mor_driver *driver)
{
    return CHECK(driver->error, cudaSetDevice, driver->device);
}

static mor_status open_device(int index, mor_precision precision, mor_error *error,
                              mor_driver **out)
{
    mor_driver *driver = *out = calloc(1, sizeof *driver);
    if (!driver)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "not enough memory to open a device");
    *driver = (mor_driver){.error = error, .precision = precision, .device = index};
    MOR_TRY(mor_cuda_select(driver));
    for (int i = 0; i < MOR_QUEUES; i++)
        MOR_TRY(
            CHECK(error, cudaStreamCreateWithFlags, &driver->streams[i], cudaStreamNonBlocking));
    return MOR_OK;
}

static void close_device(mor_driver *driver)
{
    if (driver->streams[0])
        cudaSetDevice(driver->device);
    for (int i = 0; i < MOR_QUEUES; i++)
        if (driver->streams[i])
            cudaStreamDestroy(driver->streams[i]);
    free(driver);
}

static void choose_queue(mor_driver *driver, mor_queue queue)
{
    driver->queue = queue;
}

static cudaStream_t next_stream(mor_driver *driver)
{
    driver->busy[driver->queue] = true;
    return driver->streams[driver->queue];
}

static mor_status wait_for(mor_driver *driver)
{
    for (int i = 0; i < MOR_QUEUES; i++) {
        if (driver->busy[i])
            CHECK(driver->error, cudaStreamSynchronize, driver->streams[i]);
        driver->busy[i] = false;
    }
    return mor_error_status(driver->error);
}

static mor_status load(mor_driver *driver, const mor_program_def *def, mor_program **out)
{
    mor_program *program = *out = calloc(1, sizeof *program);
    if (!program)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    MOR_TRY(mor_cuda_select(driver));
    return def->macros ? mor_cuda_compile(driver, def, program)
                       : load_built_in(driver, def, program);
}

static void unload(mor_driver *driver, mor_program *program)
{
    if (program->module) {
        cudaSetDevice(driver->device);
        wait_for(driver);
        driver->calls.unload(program->module);
    }
    free(program);
}

static uint64_t free_memory(mor_driver *driver)
{
    size_t left = 0, total = 0;
    CHECK(driver->error, cudaMemGetInfo, &left, &total);
    return left;
}

static mor_status allocate(mor_driver *driver, size_t bytes, bool pinned, mor_device_memory *out)
{
    void *memory = NULL;
    MOR_TRY(mor_cuda_select(driver));
    MOR_TRY(pinned ? CHECK(driver->error, cudaMallocHost, &memory, bytes)
                   : CHECK(driver->error, cudaMalloc, &memory, bytes));
    *out = (mor_device_memory){memory, pinned ? memory : NULL, bytes};
    return MOR_OK;
}

static void release(mor_driver *driver, mor_device_memory *memory)
{
    mor_cuda_select(driver);
    wait_for(driver);
    if (memory->host)
        CHECK(driver->error, cudaFreeHost, memory->host);
    else
        CHECK(driver->error, cudaFree, memory->handle);
}

static mor_status upload(mor_driver *driver, void *to, size_t offset, const void *from,
                         size_t bytes)
{
    MOR_TRY(mor_cuda_select(driver));
    return CHECK(driver->error, cudaMemcpyAsync, (char *)to + offset, from, bytes,
                 cudaMemcpyHostToDevice, next_stream(driver));
}

static mor_status download(mor_driver *driver, void *to, void *from, size_t offset, size_t bytes)
{
    MOR_TRY(mor_cuda_select(driver));
    return CHECK(driver->error, cudaMemcpyAsync, to, (char *)from + offset, bytes,
                 cudaMemcpyDeviceToHost, next_stream(driver));
}

static mor_status zero(mor_driver *driver, void *memory, size_t bytes)
{
    MOR_TRY(mor_cuda_select(driver));
    return CHECK(driver->error, cudaMemsetAsync, memory, 0, bytes, next_stream(driver));
}

static mor_status launch(mor_driver *driver, const mor_program *program, int place, size_t groups,
                         const mor_argument *arguments, size_t count)
{
    if (groups > INT32_MAX)
        return MOR_FAIL(driver->error, MOR_ERR_DEVICE,
                        "cuda: %zu blocks are more than one launch can take", groups);
    void *values[MOR_MAX_ARGUMENTS];
    for (size_t i = 0; i < count; i++)
        values[i] = (void *)arguments[i].value;
    MOR_TRY(mor_cuda_select(driver));
    if (program->module)
        return mor_cuda_check_driver(driver->error,
                                     driver->calls.launch(program->kernels[place], (unsigned)groups,
                                                          1, 1, MOR_GROUP_SIZE, 1, 1, 0,
                                                          next_stream(driver), values, NULL),
                                     "cuLaunchKernel");
    const void *kernel = program->built_in(place);
    const dim3 grid = {(unsigned)groups, 1, 1};
    const dim3 block = {MOR_GROUP_SIZE, 1, 1};
    return CHECK(driver->error, cudaLaunchKernel, kernel, grid, block, values, 0,
                 next_stream(driver));
}

const mor_device_api *mor_device_module(void)
{
    static const mor_device_api api = {.version = MOR_VERSION,
                                       .list = list,
                                       .open = open_device,
                                       .close = close_device,
                                       .load = load,
                                       .unload = unload,
                                       .choose_queue = choose_queue,
                                       .free_memory = free_memory,
                                       .allocate = allocate,
                                       .release = release,
                                       .upload = upload,
                                       .download = download,
                                       .zero = zero,
                                       .launch = launch,
                                       .wait = wait_for,
                                       .fft_plan = mor_cuda_fft_plan,
                                       .fft_run = mor_cuda_fft_run,
                                       .fft_free = mor_cuda_fft_free};
    return &api;
}
