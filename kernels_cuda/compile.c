/* Compiles the kernel text with a model's own force law, by NVRTC. */
#include "kernels_cuda/cuda.h"

#include <nvrtc.h>
#include <stdio.h>
#include <stdlib.h>

static mor_status check_compiler(mor_driver *driver, nvrtcProgram program, nvrtcResult code)
{
    if (code == NVRTC_SUCCESS)
        return MOR_OK;
    size_t bytes = 0;
    char *log = program && nvrtcGetProgramLogSize(program, &bytes) == NVRTC_SUCCESS
                    ? calloc(bytes + 1, 1)
                    : NULL;
    if (log)
        nvrtcGetProgramLog(program, log);
    mor_report(driver->error, MOR_ERR_DEVICE, "cuda: the force law does not compile (%s):\n%s",
               nvrtcGetErrorString(code), log ? log : "");
    free(log);
    return MOR_ERR_DEVICE;
}

static mor_status load(mor_driver *driver, const void *code)
{
#define NAME_OF(name) #name,
    static const char *const names[] = {MOR_KERNELS(NAME_OF)};
    MOR_TRY(CHECK(driver->error, cudaLibraryLoadData, &driver->library, code, NULL, NULL, 0, NULL,
                  NULL, 0));
    for (int i = 0; i < MOR_KERNEL_COUNT; i++)
        MOR_TRY(CHECK(driver->error, cudaLibraryGetKernel, &driver->kernels[i], driver->library,
                      names[i]));
    return MOR_OK;
}

/* Machine code for this GPU; or, if NVRTC does not know it, PTX for its driver to finish. */
static mor_status build(mor_driver *driver, nvrtcProgram program)
{
    struct cudaDeviceProp properties;
    MOR_TRY(CHECK(driver->error, cudaGetDeviceProperties, &properties, driver->device));
    char architecture[48];
    snprintf(architecture, sizeof architecture, "-arch=sm_%d%d", properties.major,
             properties.minor);
    const char *options[] = {architecture, "--fmad=false", "-w"};
    nvrtcResult code = nvrtcCompileProgram(program, 3, options);
    const bool native = code != NVRTC_ERROR_INVALID_OPTION;
    options[0] = "-arch=compute_75";
    MOR_TRY(
        check_compiler(driver, program, native ? code : nvrtcCompileProgram(program, 3, options)));
    size_t bytes = 0;
    MOR_TRY(check_compiler(driver, program,
                           (native ? nvrtcGetCUBINSize : nvrtcGetPTXSize)(program, &bytes)));
    driver->code = malloc(bytes);
    if (!driver->code)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    MOR_TRY(check_compiler(driver, program,
                           (native ? nvrtcGetCUBIN : nvrtcGetPTX)(program, driver->code)));
    return load(driver, driver->code);
}

mor_status mor_cuda_compile(mor_driver *driver, const char *law)
{
    char *text;
    if (asprintf(&text, "%s%s", law, mor_kernel_text) < 0)
        return MOR_FAIL(driver->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    nvrtcProgram program = NULL;
    if (check_compiler(driver, NULL,
                       nvrtcCreateProgram(&program, text, "kernels", 0, NULL, NULL)) == MOR_OK) {
        build(driver, program);
        nvrtcDestroyProgram(&program);
    }
    free(text);
    return mor_error_status(driver->error);
}
