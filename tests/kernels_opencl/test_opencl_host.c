/* The OpenCL backend's host code, with each place that calls the driver failing in turn. This
 * program's own functions stand before the driver's. */
#include "tests/support/support.h"

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <dlfcn.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

static struct {
    const void *places[256];
    size_t count;
    const char *failed;
    long live;       /* objects */
    bool is_steered; /* no call fails by itself */
    bool has_died;
    void (*complain)(const char *, const void *, size_t, void *);
    void *listener;
} calls;

/* The first call from a place that has not failed yet fails, once a run. */
static bool fails(const void *place, const char *name)
{
    for (size_t i = 0; i < calls.count; i++)
        if (calls.places[i] == place)
            return false;
    if (calls.is_steered || calls.failed || calls.count == MOR_COUNT_OF(calls.places))
        return false;
    calls.places[calls.count++] = place;
    calls.failed = name;
    return true;
}

static void *find(const char *name)
{
    static void *loader;
    loader = loader ? loader : dlopen("libOpenCL.so.1", RTLD_NOW);
    return dlsym(loader, name);
}

/* NOLINTBEGIN(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name) */
#define REAL(name) (__extension__(__typeof__(name) *) find(#name))
#define FAILS(name) fails(__builtin_return_address(0), #name)
#define CALL(name, parameters, arguments)                                \
    MOR_API cl_int name parameters                                       \
    {                                                                    \
        return FAILS(name) ? CL_OUT_OF_RESOURCES : REAL(name) arguments; \
    }
#define MAKE(type, name, parameters, arguments, held) \
    MOR_API type name parameters                      \
    {                                                 \
        if (FAILS(name)) {                            \
            *code = CL_OUT_OF_RESOURCES;              \
            return NULL;                              \
        }                                             \
        calls.live += held;                           \
        return REAL(name) arguments;                  \
    }
#define RELEASE(name, type)          \
    MOR_API cl_int name(type object) \
    {                                \
        calls.live--;                \
        return REAL(name)(object);   \
    }
#define EVENTS cl_uint waits, const cl_event *events, cl_event *event

CALL(clGetPlatformIDs, (cl_uint a, cl_platform_id *b, cl_uint *c), (a, b, c))
CALL(clGetDeviceIDs, (cl_platform_id a, cl_device_type b, cl_uint c, cl_device_id *d, cl_uint *e),
     (a, b, c, d, e))
CALL(clFlush, (cl_command_queue a), (a))
CALL(clWaitForEvents, (cl_uint a, const cl_event *b), (a, b))
CALL(clSetKernelArg, (cl_kernel a, cl_uint b, size_t c, const void *d), (a, b, c, d))
CALL(clEnqueueFillBuffer,
     (cl_command_queue a, cl_mem b, const void *c, size_t d, size_t e, size_t f, EVENTS),
     (a, b, c, d, e, f, waits, events, event))
CALL(clEnqueueReadBuffer,
     (cl_command_queue a, cl_mem b, cl_bool c, size_t d, size_t e, void *f, EVENTS),
     (a, b, c, d, e, f, waits, events, event))
CALL(clEnqueueWriteBuffer,
     (cl_command_queue a, cl_mem b, cl_bool c, size_t d, size_t e, const void *f, EVENTS),
     (a, b, c, d, e, f, waits, events, event))
CALL(clEnqueueNDRangeKernel,
     (cl_command_queue a, cl_kernel b, cl_uint c, const size_t *d, const size_t *e, const size_t *f,
      EVENTS),
     (a, b, c, d, e, f, waits, events, event))
MAKE(cl_context, clCreateContext,
     (const cl_context_properties *a, cl_uint b, const cl_device_id *c,
      void (*d)(const char *, const void *, size_t, void *), void *e, cl_int *code),
     (a, b, c, calls.complain = d, calls.listener = e, code), 1)
MAKE(cl_command_queue, clCreateCommandQueue,
     (cl_context a, cl_device_id b, cl_command_queue_properties c, cl_int *code), (a, b, c, code),
     1)
MAKE(cl_program, clCreateProgramWithSource,
     (cl_context a, cl_uint b, const char **c, const size_t *d, cl_int *code), (a, b, c, d, code),
     1)
MAKE(cl_kernel, clCreateKernel, (cl_program a, const char *b, cl_int *code), (a, b, code), 1)
MAKE(cl_mem, clCreateBuffer, (cl_context a, cl_mem_flags b, size_t c, void *d, cl_int *code),
     (a, b, c, d, code), 1)
MAKE(void *, clEnqueueMapBuffer,
     (cl_command_queue a, cl_mem b, cl_bool c, cl_map_flags d, size_t e, size_t f, EVENTS,
      cl_int *code),
     (a, b, c, d, e, f, waits, events, event, code), 0)
RELEASE(clReleaseContext, cl_context)
RELEASE(clReleaseCommandQueue, cl_command_queue)
RELEASE(clReleaseProgram, cl_program)
RELEASE(clReleaseKernel, cl_kernel)
RELEASE(clReleaseMemObject, cl_mem)

/* It does finish, or the test itself would free what is in use. */
MOR_API cl_int clFinish(cl_command_queue queue)
{
    const cl_int code = REAL(clFinish)(queue);
    return FAILS(clFinish) ? CL_OUT_OF_RESOURCES : code;
}

MOR_API cl_int clGetEventInfo(cl_event a, cl_event_info b, size_t c, void *d, size_t *e)
{
    const cl_int code = REAL(clGetEventInfo)(a, b, c, d, e);
    if (calls.has_died)
        *(cl_int *)d = CL_OUT_OF_RESOURCES;
    return FAILS(clGetEventInfo) ? CL_OUT_OF_RESOURCES : code;
}

/* It does build, since callers then read the log, and PoCL has none before a build. */
MOR_API cl_int clBuildProgram(cl_program a, cl_uint b, const cl_device_id *c, const char *d,
                              void (*e)(cl_program, void *), void *f)
{
    const cl_int code = REAL(clBuildProgram)(a, b, c, d, e, f);
    return FAILS(clBuildProgram) ? CL_BUILD_PROGRAM_FAILURE : code;
}

/* VkFFT loses the 24 bytes that it allocates for one answer, if that is refused. */
MOR_API cl_int clGetDeviceInfo(cl_device_id a, cl_device_info b, size_t c, void *d, size_t *e)
{
    if (!FAILS(clGetDeviceInfo))
        return REAL(clGetDeviceInfo)(a, b, c, d, e);
#ifdef __SANITIZE_ADDRESS__
    if (b == CL_DEVICE_MAX_WORK_ITEM_SIZES)
        __lsan_ignore_object(d);
#endif
    return CL_OUT_OF_RESOURCES;
}
/* NOLINTEND(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name) */

static void define(mor_sim *sim, void *state)
{
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_field_add(
        sim,
        &(mor_field_def){
            .name = "c", .diffusion = 900, .spacing = 10, .method = MOR_METHOD_FFT, .substeps = 1});
}

/* A failure that costs nothing, such as that of a device's name, leaves the usual results. */
static void every_call_can_fail_cleanly(void **state)
{
    uint64_t hashes[MOR_COUNT_OF(calls.places) + 1];
    size_t refused = 0, passed = 0;
    do {
        calls.failed = NULL;
        mor_sim *sim = new_sim(&(mor_model){.define = define},
                               "space.dimensions=2 space.min=0,0 space.max=60,60 "
                               "type.cell.count=50 run.threads=2");
        mor_sim_on_notice(sim, NULL, NULL);
        const mor_status status = mor_sim_advance(sim, 1);
        if (status == MOR_OK)
            hashes[passed++] = state_hash(sim);
        else if (!calls.failed || (status != MOR_ERR_DEVICE && status != MOR_ERR_MEMORY) ||
                 !strstr(mor_sim_error(sim), "opencl"))
            fail_msg("%s: '%s'", calls.failed, mor_sim_error(sim));
        /* A failure within a plan of the FFT refuses only that plan. */
        refused += status != MOR_OK || mor_field_get(sim, 0)->fft_has_failed;
        mor_sim_destroy(sim);
        if (calls.live)
            fail_msg("%s, at place %zu, leaves %ld objects", calls.failed, calls.count, calls.live);
    } while (calls.failed);
    for (size_t i = 1; i < passed; i++)
        assert_int_equal(hashes[i], hashes[0]);
    print_message("%zu places\n", calls.count);
    assert_true(refused > 25 && passed > 0);
}

/* After a reset every call may still succeed. */
static void a_command_that_dies_stops_the_run(void **state)
{
    calls.is_steered = true;
    for (int by_callback = 0; by_callback < 2; by_callback++) {
        mor_sim *sim =
            new_sim(&(mor_model){.define = define},
                    "space.dimensions=2 space.min=0,0 space.max=60,60 type.cell.count=50");
        calls.has_died = false;
        assert_ok(sim, mor_sim_advance(sim, 1));
        calls.has_died = !by_callback;
        if (by_callback)
            calls.complain("the GPU was reset", NULL, 0, calls.listener);
        assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_DEVICE,
                     by_callback ? "the GPU was reset" : "a command on the device failed");
        mor_sim_destroy(sim);
    }
}

int main(void)
{
    test_backend = "opencl";
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_call_can_fail_cleanly),
                                       cmocka_unit_test(a_command_that_dies_stops_the_run)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
