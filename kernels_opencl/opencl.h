/* The state and the checks that the OpenCL module's driver, list of devices and FFT share. */
#ifndef MOR_KERNELS_OPENCL_OPENCL_H
#define MOR_KERNELS_OPENCL_OPENCL_H

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>

#include "device/api.h"

struct mor_driver {
    mor_error *error;
    mor_precision precision;
    cl_device_id device;
    bool is_gpu;
    cl_context context;
    cl_command_queue queues[MOR_QUEUES], queue; /* `queue` is the chosen one. */
    cl_event *events;                           /* Each command since the last wait has one. */
    size_t event_count, event_room;
    mor_error complaint; /* The context's callback reports here, from any thread. */
};

/* Turns an OpenCL code into a status, with a message that names the call. */
mor_status mor_opencl_check(mor_error *error, cl_int code, const char *call);

/* Gives the place for the next command's event, or NULL if there is no memory for it. A command
 * that fails on the device says so only through its event. */
cl_event *mor_opencl_event(mor_driver *driver);

/* Lists the devices of all platforms, in the loader's order. A platform that fails is left out, and
 * `fault` learns why. */
void mor_opencl_find(cl_device_id devices[MOR_MAX_DEVICES], int *count, mor_error *fault);
bool mor_opencl_is_gpu(cl_device_id device);
bool mor_opencl_rounds_floats(cl_device_id device);
mor_status mor_opencl_list(mor_device_info *devices, int *count, mor_error *error);

mor_status mor_opencl_fft_plan(mor_driver *driver, const mor_batch_shape *shape,
                               const mor_device_memory *memory, size_t *work_bytes, mor_fft **out);
mor_status mor_opencl_fft_run(mor_driver *driver, mor_fft *fft, bool forward, void *work,
                              uint64_t *launches);
void mor_opencl_fft_free(mor_driver *driver, mor_fft *fft);

#endif
