/* A test double of the CUDA runtime. It is linked with the real host code into a module of its own,
 * and runs the kernel text, compiled as C, on the CPU.
 *
 * It is stricter than CUDA where that finds faults: new memory holds NaN, copies need pinned
 * memory and must lie within one allocation, and a download arrives only when the stream is waited
 * for. Tests steer it through this struct. With CUDA_DOUBLE_MISCOMPUTES=kernels in the environment,
 * the last kernel of each job loses its first results. With CUDA_DOUBLE_MISCOMPUTES=forward or
 * inverse, that direction of the FFT gets one number wrong. */
#ifndef MOR_TESTS_KERNELS_CUDA_DOUBLE_DOUBLE_H
#define MOR_TESTS_KERNELS_CUDA_DOUBLE_DOUBLE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct cuda_double {
    int count_error; /* what cudaGetDeviceCount returns */
    int devices, major, driver_version;
    int integrated; /* the first so many devices are */

    long fail_call;         /* the call to fail, counted from 1; 0 for none */
    size_t taken_by_others; /* bytes of the device's memory, of which it has 2^30 */
    long refuse_from;       /* the first of the allocations that are all refused; 0 for none */
    void (*on_wait)(void);
    /* What it saw: */
    long calls, live; /* `live` counts allocations, streams and plans */
    long allocations, plans, transforms;
    const char *failed;
    int device;
    size_t last_blocks;
    int busy_streams, most_busy_streams;
} cuda_double;

extern __attribute__((visibility("default"))) cuda_double mor_cuda_double;

typedef struct double_kernel {
    void (*run)(void **arguments); /* as one thread */
    bool has_barrier;
    int pointers; /* its first arguments */
    const char *name;
} double_kernel;

extern __attribute__((visibility("default"))) _Thread_local unsigned double_lane, double_group;
__attribute__((visibility("default"))) void double_barrier(void);
void double_launch(const double_kernel *kernel, unsigned groups, void **arguments);

/* Counts a call, and says whether it is the one to fail. */
bool double_fails(const char *call);
bool double_miscomputes(const char *part);
bool double_holds(const void *address, size_t bytes, bool pinned);

/* Does the uploads that wait in a stream, as any later command on it needs. */
struct CUstream_st;
void double_flush(struct CUstream_st *stream);

#endif
