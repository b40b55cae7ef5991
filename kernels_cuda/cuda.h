/* The state and the checks that the CUDA module's driver, compiler and FFT share. */
#ifndef MOR_KERNELS_CUDA_CUDA_H
#define MOR_KERNELS_CUDA_CUDA_H

#include <cuda_runtime_api.h>

#include "kernels_common/device.h"

struct mor_driver {
    mor_error *error;
    mor_precision precision;
    int device;
    cudaStream_t stream;
    cudaLibrary_t library; /* of kernels compiled at run time, or NULL */
    char *code;            /* from which that was loaded */
    cudaKernel_t kernels[MOR_KERNEL_COUNT];
};

mor_status mor_cuda_check(mor_error *error, cudaError_t code, const char *call);
#define CHECK(error, call, ...) mor_cuda_check(error, call(__VA_ARGS__), #call)

/* Compiles the kernels with a model's own law. */
mor_status mor_cuda_compile(mor_driver *driver, const char *law);

/* From kernels.cu, which is built once for each precision. They are indexed by mor_kernel_id. */
const void *mor_cuda_kernel_double(int kernel);
const void *mor_cuda_kernel_float(int kernel);

/* The runtime keeps its current device by thread, so each command selects ours first. */
mor_status mor_cuda_select(mor_driver *driver);

mor_status mor_cuda_fft_plan(mor_driver *driver, const mor_batch_shape *shape,
                             const mor_device_memory *memory, mor_fft **out);
mor_status mor_cuda_fft_run(mor_driver *driver, mor_fft *fft, bool forward);
void mor_cuda_fft_free(mor_driver *driver, mor_fft *fft);

#endif
