/* The kernel text as C, in place of kernels.cu. This file is built once for each program. */
#include "tests/kernels_cuda/double/double.h"

#define MOR_KERNEL static
#define MOR_SHARED static _Thread_local
#define MOR_LANE double_lane
#define MOR_GROUP double_group
#define MOR_BARRIER() double_barrier()
#define MOR_ATOMIC_INCREMENT(counter) (*(counter))++
#define MOR_ATOMIC_ADD(counter, value) __sync_fetch_and_add(counter, value)
#define MOR_ATOMIC_REPLACE(word, expected, value) __sync_val_compare_and_swap(word, expected, value)
#include MOR_PROGRAM_TEXT

#define P(index) (*(void **)arguments[index])
#define V(type, index) (*(type *)arguments[index])
#define WRAP(name, has_barrier, pointers, ...) \
    static void run_##name(void **arguments)   \
    {                                          \
        name(__VA_ARGS__);                     \
    }                                          \
    static const double_kernel wrapped_##name = {run_##name, has_barrier, pointers, #name};

/* A wrapper gives a kernel's name, whether it has a barrier, how many of its first arguments are
 * pointers, and then all its arguments. */
#include MOR_PROGRAM_WRAPPERS

const void *MOR_KERNEL_NAME(int kernel);

const void *MOR_KERNEL_NAME(int kernel)
{
#define ADDRESS_OF(name) &wrapped_##name,
    static const double_kernel *const kernels[] = {MOR_PROGRAM_KERNELS(ADDRESS_OF) NULL};
    return kernels[kernel];
}
