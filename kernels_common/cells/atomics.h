/* Kernel text: atomic sums and maxima of 64-bit words, in global or in local memory. Neither
 * depends on the order of the threads. Only the kernels of resident cells need them. */
#ifndef MOR_KERNELS_COMMON_CELLS_ATOMICS_H
#define MOR_KERNELS_COMMON_CELLS_ATOMICS_H

#include "kernels_common/dialect.h"

/* The sum gives the word's old value. */
#if defined(__OPENCL_VERSION__)
#pragma OPENCL EXTENSION cl_khr_int64_base_atomics : enable
#pragma OPENCL EXTENSION cl_khr_int64_extended_atomics : enable
#define MOR_ATOMIC_ADD_WORD(word, value) atom_add(word, (uint64_t)(value))
#define MOR_ATOMIC_RAISE_WORD(word, value) atom_max(word, (uint64_t)(value))
#elif defined(__CUDACC__)
#define MOR_ATOMIC_ADD_WORD(word, value) \
    atomicAdd((unsigned long long *)(word), (unsigned long long)(value))
#define MOR_ATOMIC_RAISE_WORD(word, value) \
    atomicMax((unsigned long long *)(word), (unsigned long long)(value))
#else
/* As C, the threads of a kernel run one at a time. */
#define MOR_ATOMIC_ADD_WORD(word, value) __sync_fetch_and_add(word, (uint64_t)(value))
#define MOR_ATOMIC_RAISE_WORD(word, value) (*(word) = *(word) > (value) ? *(word) : (value))
#endif

#endif
