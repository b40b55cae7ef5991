/* The state and the checks that the CUDA module's driver, compiler and FFT share. */
#ifndef MOR_KERNELS_CUDA_CUDA_H
#define MOR_KERNELS_CUDA_CUDA_H

#include <cuda.h>
#include <cuda_runtime_api.h>

#include "device/api.h"

/* Toolkit 13 dropped the V100. */
#if CUDART_VERSION >= 13000
#define MOR_OLDEST_ARCHITECTURE 75
#else
#define MOR_OLDEST_ARCHITECTURE 70
#endif

/* Before toolkit 12.8 only the driver can load code at run time. Its calls are looked up
 * by name, so that this module links no driver, and loads where there is none. */
typedef struct mor_driver_calls {
    __typeof__(cuModuleLoadData) *load;
    __typeof__(cuModuleGetFunction) *find;
    __typeof__(cuModuleUnload) *unload;
    __typeof__(cuLaunchKernel) *launch;
} mor_driver_calls;

struct mor_driver {
    mor_error *error;
    mor_precision precision;
    int device;
    cudaStream_t streams[MOR_QUEUES];
    bool busy[MOR_QUEUES];
    mor_queue queue;
    mor_driver_calls calls;
};

struct mor_program {
    const void *(*built_in)(int place); /* This gives a kernel that nvcc compiled, or is NULL. */
    CUmodule module; /* This has the kernels that were compiled at run time, or is NULL. */
    CUfunction kernels[MOR_MOST_KERNELS];
};

mor_status mor_cuda_check(mor_error *error, cudaError_t code, const char *call);
#define CHECK(error, call, ...) mor_cuda_check(error, call(__VA_ARGS__), #call)

mor_status mor_cuda_check_driver(mor_error *error, CUresult code, const char *call);

/* Compiles a program that has a user's text. */
mor_status mor_cuda_compile(mor_driver *driver, const mor_program_def *def, mor_program *program);

/* These give the kernel at a place in a program's list. kernels.cu is built once for each. */
#define MOR_CUDA_DECLARE(name, NAME) const void *mor_cuda_kernel_##name(int place);
MOR_PROGRAMS(MOR_CUDA_DECLARE)
#define MOR_CUDA_DECLARE_FLOAT(name) const void *mor_cuda_kernel_##name##_float(int place);
MOR_PROGRAMS_ALSO_IN_FLOAT(MOR_CUDA_DECLARE_FLOAT)

/* The runtime keeps its current device by thread, so each command selects ours first. */
mor_status mor_cuda_select(mor_driver *driver);

mor_status mor_cuda_fft_plan(mor_driver *driver, const mor_batch_shape *shape,
                             const mor_device_memory *memory, size_t *work_bytes, mor_fft **out);
mor_status mor_cuda_fft_run(mor_driver *driver, mor_fft *fft, bool forward, void *work,
                            uint64_t *launches);
void mor_cuda_fft_free(mor_driver *driver, mor_fft *fft);

#endif
