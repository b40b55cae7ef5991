/* The device interface on OpenCL 1.2. */
#include "kernels_opencl/opencl.h"

#include <CL/cl_ext.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(call, ...) mor_opencl_check(driver->error, call(__VA_ARGS__), #call)

struct mor_program {
    cl_program handle;
    cl_kernel kernels[MOR_MOST_KERNELS];
};

static mor_status report_build(mor_driver *driver, cl_program program, const char *subject)
{
    size_t bytes = 0;
    clGetProgramBuildInfo(program, driver->device, CL_PROGRAM_BUILD_LOG, 0, NULL, &bytes);
    char *log = calloc(bytes + 1, 1);
    if (log)
        clGetProgramBuildInfo(program, driver->device, CL_PROGRAM_BUILD_LOG, bytes, log, NULL);
    mor_report(driver->error, MOR_ERR_DEVICE, "opencl: %s does not compile:\n%s", subject,
               log ? log : "");
    free(log);
    /* Some drivers tell the context's callback too, which would fail the next wait. */
    mor_error_clear(&driver->complaint);
    return MOR_ERR_DEVICE;
}

static mor_status load(mor_driver *driver, const mor_program_def *def, mor_program **out)
{
    mor_program *program = *out = calloc(1, sizeof *program);
    if (!program)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    cl_int code;
    const char *texts[] = {def->macros ? def->macros : "\n", mor_program_texts[def->program]};
    program->handle = clCreateProgramWithSource(driver->context, 2, texts, NULL, &code);
    MOR_TRY(mor_opencl_check(driver->error, code, "clCreateProgramWithSource"));
    /* Without this option a float root or quotient may differ from the CPU's in the last bits. */
    char options[128];
    snprintf(
        options, sizeof options, "-cl-std=CL1.2 -w -DMOR_SINGLE=%d %s", def->precision == MOR_FLOAT,
        mor_opencl_rounds_floats(driver->device) ? "-cl-fp32-correctly-rounded-divide-sqrt" : "");
    code = clBuildProgram(program->handle, 1, &driver->device, options, NULL, NULL);
    if (code == CL_BUILD_PROGRAM_FAILURE)
        return report_build(driver, program->handle, def->subject);
    MOR_TRY(mor_opencl_check(driver->error, code, "clBuildProgram"));
    for (int i = 0; def->kernels[i]; i++) {
        program->kernels[i] = clCreateKernel(program->handle, def->kernels[i], &code);
        MOR_TRY(mor_opencl_check(driver->error, code, "clCreateKernel"));
    }
    return MOR_OK;
}

/* OpenCL keeps a kernel until the commands that use it have run. */
static void unload(mor_driver *driver, mor_program *program)
{
    for (int i = 0; i < MOR_MOST_KERNELS; i++)
        if (program->kernels[i])
            clReleaseKernel(program->kernels[i]);
    if (program->handle)
        clReleaseProgram(program->handle);
    free(program);
}

static void CL_CALLBACK hear_complaint(const char *text, const void *details, size_t bytes,
                                       void *context)
{
    mor_report(&((mor_driver *)context)->complaint, MOR_ERR_DEVICE, "%s", text);
}

cl_event *mor_opencl_event(mor_driver *driver)
{
    if (driver->event_count == driver->event_room) {
        const size_t room = 2 * driver->event_room + 64;
        cl_event *events = realloc(driver->events, room * sizeof(cl_event));
        if (!events) {
            mor_report(driver->error, MOR_ERR_MEMORY, "opencl: not enough memory for its commands");
            return NULL;
        }
        driver->events = events;
        driver->event_room = room;
    }
    driver->events[driver->event_count] = NULL;
    return &driver->events[driver->event_count++];
}

static void finish_queues(mor_driver *driver)
{
    for (int i = 0; i < MOR_QUEUES; i++)
        if (driver->queues[i])
            clFinish(driver->queues[i]);
}

/* The queue that is left is flushed, so that the device starts on its commands at once. */
static void choose_queue(mor_driver *driver, mor_queue queue)
{
    if (driver->event_count)
        CHECK(clFlush, driver->queue);
    driver->queue = driver->queues[queue];
}

/* Waits for the events of both queues, and reports any command that failed. A command that could
 * not be queued has left its event NULL. */
static mor_status wait_for(mor_driver *driver)
{
    cl_uint count = 0;
    for (size_t i = 0; i < driver->event_count; i++)
        if (driver->events[i])
            driver->events[count++] = driver->events[i];
    driver->event_count = 0;
    const cl_int code = count ? clWaitForEvents(count, driver->events) : CL_SUCCESS;
    if (mor_error_status(&driver->complaint) != MOR_OK)
        mor_report(driver->error, MOR_ERR_DEVICE, "opencl: the driver reports: %.1000s",
                   driver->complaint.message);
    mor_error_clear(&driver->complaint);
    for (cl_uint i = 0; i < count; i++) {
        cl_int state = CL_COMPLETE;
        CHECK(clGetEventInfo, driver->events[i], CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof state,
              &state, NULL);
        mor_opencl_check(driver->error, state < 0 ? state : CL_SUCCESS, "a command on the device");
        clReleaseEvent(driver->events[i]);
    }
    mor_opencl_check(driver->error, code, "clWaitForEvents");
    if (mor_error_status(driver->error) != MOR_OK)
        finish_queues(driver);
    return mor_error_status(driver->error);
}

static mor_status open_device(int index, mor_precision precision, mor_error *error,
                              mor_driver **out)
{
    cl_device_id devices[MOR_MAX_DEVICES];
    int count;
    mor_opencl_find(devices, &count, &(mor_error){0});
    if (index >= count)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "opencl: device %d is no longer there", index);
    mor_driver *driver = *out = calloc(1, sizeof *driver);
    if (!driver)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "not enough memory to open a device");
    *driver = (mor_driver){.error = error, .precision = precision, .device = devices[index]};
    driver->is_gpu = mor_opencl_is_gpu(driver->device);
    cl_platform_id platform;
    MOR_TRY(CHECK(clGetDeviceInfo, driver->device, CL_DEVICE_PLATFORM, sizeof(cl_platform_id),
                  &platform, NULL));
    const cl_context_properties properties[] = {CL_CONTEXT_PLATFORM,
                                                (cl_context_properties)platform, 0};
    cl_int code;
    driver->context =
        clCreateContext(properties, 1, &driver->device, hear_complaint, driver, &code);
    MOR_TRY(mor_opencl_check(error, code, "clCreateContext"));
    for (int i = 0; i < MOR_QUEUES; i++) {
        driver->queues[i] = clCreateCommandQueue(driver->context, driver->device, 0, &code);
        MOR_TRY(mor_opencl_check(error, code, "clCreateCommandQueue"));
    }
    driver->queue = driver->queues[MOR_AGENT_QUEUE];
    return MOR_OK;
}

static void close_device(mor_driver *driver)
{
    finish_queues(driver);
    wait_for(driver);
    free(driver->events);
    for (int i = 0; i < MOR_QUEUES; i++)
        if (driver->queues[i])
            clReleaseCommandQueue(driver->queues[i]);
    if (driver->context)
        clReleaseContext(driver->context);
    free(driver);
}

/* OpenCL has no query for free memory. AMD's extension gives two numbers in KiB, of which the first
 * is the total. */
static uint64_t free_memory(mor_driver *driver)
{
    size_t kibibytes[2] = {0};
    if (clGetDeviceInfo(driver->device, CL_DEVICE_GLOBAL_FREE_MEMORY_AMD, sizeof kibibytes,
                        kibibytes, NULL) != CL_SUCCESS)
        return UINT64_MAX;
    return (uint64_t)kibibytes[0] * 1024;
}

/* A GPU's driver may put off the allocation until a command first uses the buffer, so this gives it
 * such a command. The other queue waits for that, lest it overwrite a word that was written there.
 */
static cl_int commit(mor_driver *driver, cl_mem buffer)
{
    const cl_uint word = 0;
    cl_event filled;
    cl_int code = clEnqueueFillBuffer(driver->queue, buffer, &word, sizeof word, 0, sizeof word, 0,
                                      NULL, &filled);
    if (code != CL_SUCCESS)
        return code;
    code = clFlush(driver->queue);
    for (int i = 0; i < MOR_QUEUES && code == CL_SUCCESS; i++)
        if (driver->queues[i] != driver->queue)
            code = clEnqueueBarrierWithWaitList(driver->queues[i], 1, &filled, NULL);
    clReleaseEvent(filled);
    return code;
}

/* Pinned memory is a host buffer that stays mapped, which is how GPU drivers offer it. */
static mor_status allocate(mor_driver *driver, size_t bytes, bool pinned, mor_device_memory *out)
{
    cl_int code;
    const cl_mem_flags flags = CL_MEM_READ_WRITE | (pinned ? CL_MEM_ALLOC_HOST_PTR : 0);
    out->handle = clCreateBuffer(driver->context, flags, bytes, NULL, &code);
    out->bytes = bytes;
    if (code == CL_SUCCESS && pinned)
        out->host = clEnqueueMapBuffer(driver->queue, out->handle, CL_TRUE,
                                       CL_MAP_READ | CL_MAP_WRITE, 0, bytes, 0, NULL, NULL, &code);
    else if (code == CL_SUCCESS && driver->is_gpu)
        code = commit(driver, out->handle);
    if (code == CL_SUCCESS)
        return MOR_OK;
    /* Drivers give several codes for a lack of memory, and some also call the context's callback.
     */
    mor_error_clear(&driver->complaint);
    return MOR_FAIL(driver->error, MOR_ERR_MEMORY,
                    "opencl: not enough memory on the device for %zu more bytes (error %d)", bytes,
                    code);
}

static void release(mor_driver *driver, mor_device_memory *memory)
{
    if (driver->event_count)
        finish_queues(driver);
    if (memory->host) {
        clEnqueueUnmapMemObject(driver->queue, memory->handle, memory->host, 0, NULL, NULL);
        clFinish(driver->queue);
    }
    clReleaseMemObject(memory->handle);
}

static mor_status upload(mor_driver *driver, void *to, size_t offset, const void *from,
                         size_t bytes)
{
    return CHECK(clEnqueueWriteBuffer, driver->queue, to, CL_FALSE, offset, bytes, from, 0, NULL,
                 mor_opencl_event(driver));
}

static mor_status download(mor_driver *driver, void *to, void *from, size_t offset, size_t bytes)
{
    return CHECK(clEnqueueReadBuffer, driver->queue, from, CL_FALSE, offset, bytes, to, 0, NULL,
                 mor_opencl_event(driver));
}

static mor_status zero(mor_driver *driver, void *memory, size_t bytes)
{
    const cl_uint word = 0;
    return CHECK(clEnqueueFillBuffer, driver->queue, memory, &word, sizeof word, 0, bytes, 0, NULL,
                 mor_opencl_event(driver));
}

static mor_status launch(mor_driver *driver, const mor_program *program, int place, size_t groups,
                         const mor_argument *arguments, size_t count)
{
    cl_kernel kernel = program->kernels[place];
    for (size_t i = 0; i < count; i++)
        MOR_TRY(CHECK(clSetKernelArg, kernel, (cl_uint)i, arguments[i].bytes, arguments[i].value));
    const size_t local = MOR_GROUP_SIZE;
    const size_t global = groups * local;
    return CHECK(clEnqueueNDRangeKernel, driver->queue, kernel, 1, NULL, &global, &local, 0, NULL,
                 mor_opencl_event(driver));
}

const mor_device_api *mor_device_module(void)
{
    static const mor_device_api api = {
        .version = MOR_VERSION,
        /* VkFFT 1.2 lets y and z share x's table of twiddle factors if they have its length, even
         * where it has chosen other radices for them. */
        .fft_needs_unequal_axes = true,
        .list = mor_opencl_list,
        .open = open_device,
        .close = close_device,
        .load = load,
        .unload = unload,
        .choose_queue = choose_queue,
        .free_memory = free_memory,
        .allocate = allocate,
        .release = release,
        .upload = upload,
        .download = download,
        .zero = zero,
        .launch = launch,
        .wait = wait_for,
        .fft_plan = mor_opencl_fft_plan,
        .fft_run = mor_opencl_fft_run,
        .fft_free = mor_opencl_fft_free};
    return &api;
}
