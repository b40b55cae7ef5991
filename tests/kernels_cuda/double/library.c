/* Kernels that are compiled at run time. NVRTC is the real one, and must accept the text. Nothing
 * here can run its result, so the double compiles the same text once more, as C. */
#include "device/api.h"
#include "tests/kernels_cuda/double/double.h"

#include <cuda.h>
#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <nvrtc.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static _Thread_local const char *last_text;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names */
__typeof__(nvrtcCreateProgram) __real_nvrtcCreateProgram, __wrap_nvrtcCreateProgram;

nvrtcResult __wrap_nvrtcCreateProgram(nvrtcProgram *program, const char *text, const char *name,
                                      int count, const char *const *headers,
                                      const char *const *names)
{
    last_text = text;
    return __real_nvrtcCreateProgram(program, text, name, count, headers, names);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static bool compile(char *source, char *library)
{
    Dl_info self;
    dladdr(&mor_cuda_double, &self);
    char *const command[] = {C_COMPILER,
                             "-std=c11",
                             "-O1",
                             "-w",
                             "-shared",
                             "-fPIC",
                             "-I",
                             MOR_SOURCE_FOLDER,
                             "-DMOR_KERNEL_NAME=kernel_at",
                             "-o",
                             library,
                             "-x",
                             "c",
                             source,
                             "-x",
                             "none",
                             (char *)self.dli_fname,
                             "-lm",
                             NULL};
    pid_t child;
    int status = 1;
    return posix_spawn(&child, command[0], NULL, NULL, command, environ) == 0 &&
           waitpid(child, &status, 0) == child && status == 0;
}

/* Finds the program with whose text the last one ends. The user's macros come before that. */
static int last_program(size_t *macro_bytes)
{
    const size_t all = strlen(last_text);
    for (int program = 0; program < MOR_PROGRAM_COUNT; program++) {
        const size_t own = strlen(mor_program_texts[program]);
        *macro_bytes = all - own;
        if (own <= all && strcmp(last_text + all - own, mor_program_texts[program]) == 0)
            return program;
    }
    abort();
}

static void *build(void)
{
#define NAME_OF(name, NAME) #name,
    static const char *const names[] = {MOR_PROGRAMS(NAME_OF)};
    char source[] = "/tmp/morula-double-XXXXXX", library[sizeof source + 3];
    FILE *file = fdopen(mkstemp(source), "w");
    if (!file)
        return NULL;
    size_t macro_bytes;
    const char *name = names[last_program(&macro_bytes)];
    fprintf(file,
            "#include <tgmath.h>\n#undef I\n%.*s#define MOR_PROGRAM_TEXT "
            "\"kernels_common/program/%s.h\"\n"
            "#define MOR_PROGRAM_WRAPPERS \"tests/kernels_cuda/double/wrappers/%s.h\"\n"
            "#include \"tests/kernels_cuda/double/kernels.c\"\n",
            (int)macro_bytes, last_text, name, name);
    fclose(file);
    snprintf(library, sizeof library, "%s.so", source);
    void *handle = compile(source, library) ? dlopen(library, RTLD_NOW) : NULL;
    unlink(source);
    unlink(library);
    return handle;
}

static CUresult load_module(CUmodule *module, const void *code)
{
    if (double_fails("cuModuleLoadData"))
        return CUDA_ERROR_INVALID_PTX;
    const bool is_machine_code = memcmp(code, "\177ELF", 4) == 0;
    if (!is_machine_code && !strstr(code, ".entry "))
        return CUDA_ERROR_INVALID_IMAGE;
    *module = build();
    mor_cuda_double.live += *module != NULL;
    return *module ? CUDA_SUCCESS : CUDA_ERROR_INVALID_SOURCE;
}

static CUresult get_function(CUfunction *function, CUmodule module, const char *name)
{
    const void *(*kernel_at)(int);
    *(void **)&kernel_at = dlsym(module, "kernel_at");
    const double_kernel *kernel;
    for (int i = 0; (kernel = kernel_at(i)); i++)
        if (strcmp(kernel->name, name) == 0 && !double_fails("cuModuleGetFunction")) {
            *function = (CUfunction)kernel;
            return CUDA_SUCCESS;
        }
    return CUDA_ERROR_NOT_FOUND;
}

static CUresult unload_module(CUmodule module)
{
    dlclose(module);
    mor_cuda_double.live--;
    return CUDA_SUCCESS;
}

static CUresult launch_function(CUfunction function, unsigned x, unsigned y, unsigned z,
                                unsigned width, unsigned depth, unsigned height, unsigned shared,
                                CUstream stream, void **arguments, void **extra)
{
    return !extra && cudaLaunchKernel(function, (dim3){x, y, z}, (dim3){width, depth, height},
                                      arguments, shared, stream) == cudaSuccess
               ? CUDA_SUCCESS
               : CUDA_ERROR_LAUNCH_FAILED;
}

#if CUDART_VERSION >= 12050
/* NOLINTBEGIN(readability-non-const-parameter): the runtime's header fixes these */
cudaError_t cudaGetDriverEntryPointByVersion(const char *symbol, void **funcPtr,
                                             unsigned cudaVersion, unsigned long long flags,
                                             enum cudaDriverEntryPointQueryResult *driverStatus)
{
#define OFFER(name, own)            \
    if (strcmp(symbol, #name) == 0) \
    memcpy(funcPtr, &(__typeof__(name) *){own}, sizeof *funcPtr)
    *funcPtr = NULL;
    /* This driver is the oldest of the toolkit's major version, and refuses to be asked for more.
     */
    if (cudaVersion > CUDART_VERSION / 1000 * 1000)
        return cudaErrorInvalidValue;
    OFFER(cuModuleLoadData, load_module);
    OFFER(cuModuleGetFunction, get_function);
    OFFER(cuModuleUnload, unload_module);
    OFFER(cuLaunchKernel, launch_function);
    return double_fails(__func__) ? cudaErrorInvalidValue : cudaSuccess;
}
/* NOLINTEND(readability-non-const-parameter) */
#else
/* With an older toolkit the calls are taken from the driver's library, for which this module stands
 * in. It has no cudaGetDriverEntryPoint(), so a use of that would not link. */
#define EXPORT(name, own) __attribute__((alias(#own), visibility("default"))) __typeof__(name) name
EXPORT(cuModuleLoadData, load_module);
EXPORT(cuModuleGetFunction, get_function);
EXPORT(cuModuleUnload, unload_module);
EXPORT(cuLaunchKernel, launch_function);

void *dlopen(const char *file, int mode)
{
    Dl_info self;
    dladdr(&mor_cuda_double, &self);
    return dlmopen(LM_ID_BASE, strcmp(file, "libcuda.so.1") == 0 ? self.dli_fname : file, mode);
}
#endif
