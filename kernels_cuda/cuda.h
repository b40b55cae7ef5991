/* What the files of the CUDA module share. */
#ifndef MOR_KERNELS_CUDA_H
#define MOR_KERNELS_CUDA_H

#include <cuda_runtime_api.h>

#include "kernels_common/device.h"

struct mor_driver {
    mor_error *error;
    mor_precision precision;
    int device;
    cudaStream_t stream;
};

/* From kernels.cu, which is built once for each precision. They are indexed by mor_kernel_id. */
const void *mor_cuda_kernel_double(int kernel);
const void *mor_cuda_kernel_float(int kernel);

/* The runtime keeps its current device by thread, so each command selects ours first. */
mor_status mor_cuda_select(mor_driver *driver);

#endif
