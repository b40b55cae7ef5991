/* Compiles a program with a user's text, which is a force law or a behaviour, by NVRTC. */
#include "kernels_cuda/cuda.h"

#include "core/base/numbers.h"

#include <dlfcn.h>
#include <nvrtc.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct compilation {
    mor_driver *driver;
    const mor_program_def *def;
    nvrtcProgram source; /* This is NULL until NVRTC has taken the text. */
    mor_program *program;
} compilation;

static mor_status check_compiler(const compilation *job, nvrtcResult code)
{
    nvrtcProgram program = job->source;
    if (code == NVRTC_SUCCESS)
        return MOR_OK;
    size_t bytes = 0;
    char *log = program && nvrtcGetProgramLogSize(program, &bytes) == NVRTC_SUCCESS
                    ? calloc(bytes + 1, 1)
                    : NULL;
    if (log)
        nvrtcGetProgramLog(program, log);
    mor_report(job->driver->error, MOR_ERR_DEVICE, "cuda: %s does not compile (%s):\n%s",
               job->def->subject, nvrtcGetErrorString(code), log ? log : "");
    free(log);
    return MOR_ERR_DEVICE;
}

/* The calls are asked for as the first toolkit of this major version had them. The runtime's plain
 * cudaGetDriverEntryPoint() asks for its own version, which an older driver of the same major
 * refuses; and the call that takes a version came only with 12.5. */
static mor_status find_call(mor_driver *driver, const char *name, void *pointer)
{
    void *found = NULL;
#if CUDART_VERSION >= 12050
    MOR_TRY(CHECK(driver->error, cudaGetDriverEntryPointByVersion, name, &found,
                  CUDART_VERSION / 1000 * 1000, cudaEnableDefault, NULL));
#else
    void *library = dlopen("libcuda.so.1", RTLD_NOW); /* The runtime has loaded it already. */
    found = library ? dlsym(library, name) : NULL;
#endif
    memcpy(pointer, &found, sizeof found);
    return found ? MOR_OK
                 : MOR_FAIL(driver->error, MOR_ERR_DEVICE, "cuda: the driver has no %s", name);
}

static mor_status load(const compilation *job, const void *code)
{
    mor_driver *driver = job->driver;
    mor_program *program = job->program;
    const char *const *names = job->def->kernels;
    mor_driver_calls *calls = &driver->calls;
    MOR_TRY(find_call(driver, "cuModuleLoadData", &calls->load));
    MOR_TRY(find_call(driver, "cuModuleGetFunction", &calls->find));
    MOR_TRY(find_call(driver, "cuModuleUnload", &calls->unload));
    MOR_TRY(find_call(driver, "cuLaunchKernel", &calls->launch));
    MOR_TRY(mor_cuda_check_driver(driver->error, calls->load(&program->module, code),
                                  "cuModuleLoadData"));
    for (int i = 0; names[i]; i++)
        MOR_TRY(mor_cuda_check_driver(driver->error,
                                      calls->find(&program->kernels[i], program->module, names[i]),
                                      "cuModuleGetFunction"));
    return MOR_OK;
}

/* Compiles machine code for this GPU. If NVRTC is too old to know the GPU, this compiles PTX, which
 * the driver then finishes. */
static mor_status build(const compilation *job)
{
    mor_driver *driver = job->driver;
    nvrtcProgram program = job->source;
    struct cudaDeviceProp properties;
    MOR_TRY(CHECK(driver->error, cudaGetDeviceProperties, &properties, driver->device));
    char architecture[48];
    snprintf(architecture, sizeof architecture, "-arch=sm_%d%d", properties.major,
             properties.minor);
    const char *options[] = {architecture, "--fmad=false", "-w", "-std=c++17"};
    const int count = MOR_COUNT_OF(options);
    nvrtcResult code = nvrtcCompileProgram(program, count, options);
    const bool native = code != NVRTC_ERROR_INVALID_OPTION;
    snprintf(architecture, sizeof architecture, "-arch=compute_%d", MOR_OLDEST_ARCHITECTURE);
    MOR_TRY(check_compiler(job, native ? code : nvrtcCompileProgram(program, count, options)));
    size_t bytes = 0;
    MOR_TRY(check_compiler(job, (native ? nvrtcGetCUBINSize : nvrtcGetPTXSize)(program, &bytes)));
    char *image = malloc(bytes);
    if (!image)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    if (check_compiler(job, (native ? nvrtcGetCUBIN : nvrtcGetPTX)(program, image)) == MOR_OK)
        load(job, image);
    free(image);
    return mor_error_status(driver->error);
}

mor_status mor_cuda_compile(mor_driver *driver, const mor_program_def *def, mor_program *program)
{
    char *text;
    if (asprintf(&text, "%s%s", def->macros, mor_program_texts[def->program]) < 0)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    compilation job = {.driver = driver, .def = def, .program = program};
    if (check_compiler(&job, nvrtcCreateProgram(&job.source, text, "kernels", 0, NULL, NULL)) ==
        MOR_OK) {
        build(&job);
        nvrtcDestroyProgram(&job.source);
    }
    free(text);
    return mor_error_status(driver->error);
}
