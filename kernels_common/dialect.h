/* The macros that let one kernel text compile as C, OpenCL C and CUDA C++. Every file of kernel
 * text includes this one. MOR_SINGLE, which is 0 or 1, makes `real` a double or a float.
 *
 * A group is OpenCL's work-group and CUDA's block, and a lane is a thread's index in its group. All
 * dialects must give the same bits, so none may fuse a multiply and an add unless the text calls
 * fma().
 *
 * A function is declared MOR_FN, or MOR_CALLED if it is long and has many callers, so that a device
 * keeps one copy of it. MOR_KERNEL is defined only where the text is compiled for a device. */
#ifndef MOR_KERNELS_COMMON_DIALECT_H
#define MOR_KERNELS_COMMON_DIALECT_H

#if defined(__OPENCL_VERSION__)
#pragma OPENCL FP_CONTRACT OFF
#if !MOR_SINGLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#endif
typedef int int32_t;
typedef uint uint32_t;
typedef long int64_t;
typedef ulong uint64_t;
typedef uchar uint8_t;
#define MOR_FN
#define MOR_CALLED __attribute__((noinline))
#define MOR_KERNEL __kernel
#define MOR_GLOBAL __global
#define MOR_LOCAL __local
#define MOR_SHARED __local
#define MOR_ALIGNED(bytes) __attribute__((aligned(bytes)))
#define MOR_LANE ((uint32_t)get_local_id(0))
#define MOR_GROUP ((uint32_t)get_group_id(0))
#define MOR_BARRIER() barrier(CLK_LOCAL_MEM_FENCE)
#define MOR_GLOBAL_BARRIER() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#define MOR_ATOMIC_INCREMENT(counter) atomic_inc(counter)
#define MOR_ATOMIC_ADD(counter, value) atomic_add(counter, value)
#define MOR_ATOMIC_REPLACE(word, expected, value) atomic_cmpxchg(word, expected, value)
#define MOR_MATH(name) name
#else
#if defined(__CUDACC_RTC__)
typedef int int32_t;
typedef unsigned uint32_t;
typedef long int64_t;
typedef unsigned long uint64_t;
typedef unsigned char uint8_t;
#define INFINITY __int_as_float(0x7f800000)
#define MOR_KERNEL extern "C" __global__ __launch_bounds__(MOR_GROUP_SIZE, 4)
#else
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#endif
#define MOR_GLOBAL
#define MOR_LOCAL
#define MOR_ALIGNED(bytes) __attribute__((aligned(bytes)))
#if MOR_SINGLE
#define MOR_MATH(name) name##f
#else
#define MOR_MATH(name) name
#endif
#if defined(__CUDACC__)
/* The launch bounds ask for 4 resident groups, which allows each thread 128 registers. Without them
 * ptxas spills registers in order to fit more groups. */
#define MOR_FN static __device__ __forceinline__
#define MOR_CALLED inline __device__ __noinline__
#ifndef MOR_KERNEL
#define MOR_KERNEL static __global__ __launch_bounds__(MOR_GROUP_SIZE, 4)
#endif
#define MOR_SHARED __shared__
#define MOR_LANE threadIdx.x
#define MOR_GROUP blockIdx.x
#define MOR_BARRIER() __syncthreads()
#define MOR_ATOMIC_INCREMENT(counter) atomicAdd(counter, 1U)
#define MOR_ATOMIC_ADD(counter, value) atomicAdd(counter, value)
#define MOR_ATOMIC_REPLACE(word, expected, value) atomicCAS(word, expected, value)
#else
#define MOR_FN static inline
#define MOR_CALLED static inline
#define MOR_INLINED static inline __attribute__((always_inline))
#endif
#endif

/* After this barrier the threads of a group also see what the others wrote to global memory. Only
 * OpenCL tells the two barriers apart. */
#ifndef MOR_GLOBAL_BARRIER
#define MOR_GLOBAL_BARRIER MOR_BARRIER
#endif

#ifndef MOR_INLINED
#define MOR_INLINED MOR_FN
#endif

/* This takes the place of MOR_KERNEL for a kernel that would spill with 128 registers. It asks for
 * fewer resident groups, so that each thread may have more. */
#ifdef __CUDACC__
#define MOR_LARGE_KERNEL(groups) static __global__ __launch_bounds__(MOR_GROUP_SIZE, groups)
#else
#define MOR_LARGE_KERNEL(groups) MOR_KERNEL
#endif

/* MOR_LEAST is the least positive normal number, and MOR_LARGEST is the largest finite one. */
#if MOR_SINGLE
typedef float real;
#define MOR_LEAST 1.17549435e-38f
#define MOR_LARGEST 3.40282346e38f
#else
typedef double real;
#define MOR_LEAST 2.2250738585072014e-308
#define MOR_LARGEST 1.7976931348623157e308
#endif

/* mor_wide is a double whatever `real` is. A device without doubles must still compile the kernels
 * that use the type, so it gets a float, and the host never launches those kernels. */
#if defined(__OPENCL_VERSION__) && !defined(cl_khr_fp64)
typedef float mor_wide;
#else
typedef double mor_wide;
#endif

#define MOR_THREAD (MOR_GROUP * MOR_GROUP_SIZE + MOR_LANE)
#define MOR_SQRT MOR_MATH(sqrt)

#endif
