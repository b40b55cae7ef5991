#include "tests/kernels_cuda/double/double.h"

#include "kernels_common/cells/shape.h"

#include <cuda_runtime_api.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BLOCKS = 1024, MOST_COPIES = 256, MEMORY_BYTES = 1 << 30, LOST_BYTES = 64 };

cuda_double mor_cuda_double = {.devices = 2, .major = CUDART_VERSION < 13000 ? 7 : 8};

typedef struct block {
    char *start;
    size_t bytes;
    bool pinned;
} block;

typedef struct copy {
    void *to;
    const void *from;
    size_t bytes;
} copy;

struct CUstream_st {
    copy uploads[MOST_COPIES], downloads[MOST_COPIES];
    int upload_count, download_count;
};

static block blocks[MOST_BLOCKS];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void add_to(long *counter, long amount)
{
    pthread_mutex_lock(&lock);
    *counter += amount;
    pthread_mutex_unlock(&lock);
}

bool double_fails(const char *call)
{
    add_to(&mor_cuda_double.calls, 1);
    if (mor_cuda_double.calls != mor_cuda_double.fail_call)
        return false;
    mor_cuda_double.failed = call;
    return true;
}

bool double_miscomputes(const char *part)
{
    const char *named = getenv("CUDA_DOUBLE_MISCOMPUTES");
    return named && strcmp(named, part) == 0;
}

#define MAY_FAIL(code)          \
    if (double_fails(__func__)) \
    return code

bool double_holds(const void *address, size_t bytes, bool pinned)
{
    const char *start = address;
    bool held = false;
    pthread_mutex_lock(&lock);
    for (const block *one = blocks; one < blocks + MOST_BLOCKS && !held; one++)
        held = one->start && one->pinned == pinned && start >= one->start &&
               start + bytes <= one->start + one->bytes;
    pthread_mutex_unlock(&lock);
    return held;
}

static cudaError_t take(void **out, size_t bytes, bool pinned)
{
    if (mor_cuda_double.refuse_from &&
        mor_cuda_double.allocations + 1 >= mor_cuda_double.refuse_from)
        return cudaErrorMemoryAllocation;
    char *start = aligned_alloc(256, (bytes + 255) / 256 * 256);
    if (!start)
        return cudaErrorMemoryAllocation;
    *out = memset(start, 0xff, bytes);
    pthread_mutex_lock(&lock);
    block *one = blocks;
    while (one->start)
        one++;
    *one = (block){start, bytes, pinned};
    mor_cuda_double.live++;
    mor_cuda_double.allocations++;
    pthread_mutex_unlock(&lock);
    return cudaSuccess;
}

static cudaError_t give_back(void *start, bool pinned)
{
    cudaError_t code = cudaErrorInvalidValue;
    pthread_mutex_lock(&lock);
    for (block *one = blocks; one < blocks + MOST_BLOCKS; one++)
        if (one->start == start && one->pinned == pinned) {
            free(one->start);
            one->start = NULL;
            mor_cuda_double.live--;
            code = cudaSuccess;
            break;
        }
    pthread_mutex_unlock(&lock);
    return code;
}

const char *cudaGetErrorString(cudaError_t error)
{
    return error == cudaErrorInvalidValue ? "invalid argument" : "injected fault";
}

cudaError_t cudaGetLastError(void)
{
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total)
{
    MAY_FAIL(cudaErrorUnknown);
    *total = MEMORY_BYTES;
    *free = MEMORY_BYTES - mor_cuda_double.taken_by_others;
    return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(struct cudaFuncAttributes *attr, const void *func)
{
    MAY_FAIL(cudaErrorUnknown);
    *attr = (struct cudaFuncAttributes){0};
    return func ? cudaSuccess : cudaErrorInvalidDeviceFunction;
}

cudaError_t cudaGetDeviceCount(int *count)
{
    MAY_FAIL(cudaErrorUnknown);
    *count = mor_cuda_double.devices;
    return (cudaError_t)mor_cuda_double.count_error;
}

cudaError_t cudaDriverGetVersion(int *driverVersion)
{
    *driverVersion = mor_cuda_double.driver_version;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *prop, int device)
{
    MAY_FAIL(cudaErrorUnknown);
    *prop = (struct cudaDeviceProp){.major = mor_cuda_double.major,
                                    .integrated = device < mor_cuda_double.integrated,
                                    .totalGlobalMem = MEMORY_BYTES};
    snprintf(prop->name, sizeof prop->name, "test double %d", device);
    return device < mor_cuda_double.devices ? cudaSuccess : cudaErrorInvalidDevice;
}

cudaError_t cudaSetDevice(int device)
{
    MAY_FAIL(cudaErrorDevicesUnavailable);
    mor_cuda_double.device = device;
    return device < mor_cuda_double.devices ? cudaSuccess : cudaErrorInvalidDevice;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned flags)
{
    MAY_FAIL(cudaErrorUnknown);
    *pStream = calloc(1, sizeof **pStream);
    add_to(&mor_cuda_double.live, 1);
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream)
{
    free(stream);
    add_to(&mor_cuda_double.live, -1);
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **devPtr, size_t size)
{
    MAY_FAIL(cudaErrorMemoryAllocation);
    return take(devPtr, size, false);
}

cudaError_t cudaMallocHost(void **ptr, size_t size)
{
    MAY_FAIL(cudaErrorMemoryAllocation);
    return take(ptr, size, true);
}

cudaError_t cudaFree(void *devPtr)
{
    return give_back(devPtr, false);
}

cudaError_t cudaFreeHost(void *ptr)
{
    return give_back(ptr, true);
}

void double_flush(cudaStream_t stream)
{
    for (const copy *one = stream->uploads; one < stream->uploads + stream->upload_count; one++)
        memcpy(one->to, one->from, one->bytes);
    stream->upload_count = 0;
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, enum cudaMemcpyKind kind,
                            cudaStream_t stream)
{
    MAY_FAIL(cudaErrorIllegalAddress);
    const bool up = kind == cudaMemcpyHostToDevice;
    if (!stream || (!up && kind != cudaMemcpyDeviceToHost) || !double_holds(dst, count, !up) ||
        !double_holds(src, count, up) || stream->upload_count == MOST_COPIES ||
        stream->download_count == MOST_COPIES)
        return cudaErrorInvalidValue;
    if (up) {
        stream->uploads[stream->upload_count++] = (copy){dst, src, count};
        return cudaSuccess;
    }
    double_flush(stream);
    void *held = malloc(count);
    if (!held)
        return cudaErrorMemoryAllocation;
    mor_cuda_double.busy_streams += stream->download_count == 0;
    if (mor_cuda_double.busy_streams > mor_cuda_double.most_busy_streams)
        mor_cuda_double.most_busy_streams = mor_cuda_double.busy_streams;
    stream->downloads[stream->download_count++] =
        (copy){memset(dst, 0xff, count), memcpy(held, src, count), count};
    return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream)
{
    MAY_FAIL(cudaErrorIllegalAddress);
    if (!stream || !double_holds(devPtr, count, false))
        return cudaErrorInvalidValue;
    double_flush(stream);
    memset(devPtr, value, count);
    return cudaSuccess;
}

/* The argument that takes a job's results, for the kernel that ends the job; and else -1. */
static int results_of(const char *kernel)
{
    static const struct {
        const char *kernel;
        int argument;
    } results[] = {
        /* clang-format off */
        {"forces_by_agent", 9}, {"forces_by_tile", 9}, {"forces_by_team", 9},
        {"forces_by_list", 8},
        {"find_contacts", 6},
        {"count_neighbours", 11}, {"find_nearest", 11},
        {"count_contacts", 11}, {"sum_pressures", 11},
        {"contest_targets", 1},
        {"count_requests", 1},
        {"store_level", 1},
        {"crop_field", 0},
        {"combine_rows", 0},
        /* clang-format on */
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        if (strcmp(results[i].kernel, kernel) == 0)
            return results[i].argument;
    return -1;
}

cudaError_t cudaLaunchKernel(const void *func, dim3 gridDim, dim3 blockDim, void **args,
                             size_t sharedMem, cudaStream_t stream)
{
    MAY_FAIL(cudaErrorLaunchFailure);
    const double_kernel *kernel = func;
    if (gridDim.x == 0 || gridDim.y * gridDim.z * blockDim.y * blockDim.z != 1 ||
        blockDim.x != 128 || sharedMem || !stream)
        return cudaErrorInvalidConfiguration;
    for (int i = 0; i < kernel->pointers; i++)
        if (!double_holds(*(void **)args[i], 1, false))
            return cudaErrorInvalidValue;
    double_flush(stream);
    mor_cuda_double.last_blocks = gridDim.x;
    double_launch(kernel, gridDim.x, args);
    /* The first words of the store's report tell of overflows, and guard the kernels' memory. */
    const size_t kept =
        strcmp(kernel->name, "count_requests") == 0 ? MOR_REPORT_BIRTHS * sizeof(uint64_t) : 0;
    if (double_miscomputes("kernels") && results_of(kernel->name) >= 0)
        memset(*(char **)args[results_of(kernel->name)] + kept, 0, LOST_BYTES);
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream)
{
    if (mor_cuda_double.on_wait)
        mor_cuda_double.on_wait();
    double_flush(stream);
    for (const copy *one = stream->downloads; one < stream->downloads + stream->download_count;
         one++) {
        memcpy(one->to, one->from, one->bytes);

        free((void *)one->from);
    }
    mor_cuda_double.busy_streams -= stream->download_count > 0;
    stream->download_count = 0;
    MAY_FAIL(cudaErrorLaunchFailure);
    return cudaSuccess;
}
