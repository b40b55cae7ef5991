/* One program of the shared kernel text as CUDA. This is the only file that nvcc compiles. */
#include <math.h>
#include <stdint.h>

namespace
{
#include MOR_PROGRAM_TEXT
} // namespace

#define ADDRESS_OF(name) reinterpret_cast<const void *>(&name),

extern "C" const void *MOR_KERNEL_NAME(int kernel)
{
    const void *const kernels[] = {MOR_PROGRAM_KERNELS(ADDRESS_OF) nullptr};
    return kernels[kernel];
}
