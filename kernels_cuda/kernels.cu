/* The shared kernel text as CUDA. This is the only file that nvcc compiles. */
#include <math.h>
#include <stdint.h>

namespace
{
#include "kernels_common/program/kernels.h"
} // namespace

#define ADDRESS_OF(name) reinterpret_cast<const void *>(&name),

extern "C" const void *MOR_KERNEL_NAME(int kernel)
{
    const void *const kernels[] = {MOR_KERNELS(ADDRESS_OF)};
    return kernels[kernel];
}
