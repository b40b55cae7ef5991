/* Finds, loads and opens a device module. */
#include "core/os/os.h"
#include "device/programs.h"
#include "device/queue.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Modules lie in morula/ beside the library, or in lib/morula/ beside a static binary's folder. */
bool mor_module_find(const char *name, char path[PATH_MAX])
{
    char own[PATH_MAX] = "";
    char program[PATH_MAX] = "";
    if (!mor_os_library_path(own))
        own[0] = '\0';
    if (!mor_os_program_path(program))
        program[0] = '\0';
    char *const files[] = {own, program};
    for (size_t i = 0; i < MOR_COUNT_OF(files); i++)
        if (strrchr(files[i], '/'))
            *strrchr(files[i], '/') = '\0';
    const char *const places[][2] = {
        {getenv("MORULA_MODULE_PATH"), ""}, {own, "/morula"}, {program, "/../lib/morula"}};
    for (size_t i = 0; i < MOR_COUNT_OF(places); i++)
        if (places[i][0] && *places[i][0] &&
            snprintf(path, PATH_MAX, "%s%s/%s.so", places[i][0], places[i][1], name) < PATH_MAX &&
            access(path, F_OK) == 0)
            return true;
    return false;
}

/* Modules stay loaded: drivers start threads and register exit handlers that outlive a device. */
static mor_status load_module(const char *backend, const mor_device_api **api, mor_error *error)
{
    char path[PATH_MAX];
    if (!mor_module_find(backend, path))
        return MOR_FAIL(
            error, MOR_ERR_DEVICE,
            "backend %s is not in this build: it needs %s to build, and a driver to run", backend,
            strcmp(backend, "cuda") ? "the OpenCL and VkFFT headers" : "the CUDA toolkit");
    void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void *symbol = module ? dlsym(module, "mor_device_module") : NULL;
    if (!symbol)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "backend %s cannot load its driver or libraries: %s",
                        backend, dlerror());
    const mor_device_api *(*entry)(void);
    memcpy(&entry, &symbol, sizeof entry);
    *api = entry();
    if (strcmp((*api)->version, MOR_VERSION) != 0)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "%s is from morula %s, not %s", path,
                        (*api)->version, MOR_VERSION);
    return MOR_OK;
}

/* A driver belongs to the process that started it, and hangs or fails in a forked child. Like the
 * driver, this record is one for the whole process. */
typedef struct driver_owner {
    atomic_long process; /* This is 0 until the backend has listed a device. */
    atomic_bool has_gpu;
} driver_owner;

static driver_owner *owner_of(const char *backend)
{
    static driver_owner owners[2];
    return &owners[strcmp(backend, "cuda") == 0];
}

static bool was_forked(const char *backend)
{
    const long owner = owner_of(backend)->process;
    return owner != 0 && owner != getpid();
}

static mor_status list_with(const mor_device_api *api, const char *backend,
                            mor_device_info *devices, int *count, mor_error *error)
{
    driver_owner *owner = owner_of(backend);
    if (was_forked(backend))
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "this process was forked from one that had started the %s driver, which "
                        "does not survive a fork; use the cpu backend, or use no device before the "
                        "fork",
                        backend);
    MOR_TRY(api->list(devices, count, error));
    owner->process = getpid();
    for (int i = 0; i < *count; i++)
        if (devices[i].gpu)
            owner->has_gpu = true;
    return MOR_OK;
}

mor_status mor_devices_list(const char *backend, mor_device_info devices[MOR_MAX_DEVICES],
                            int *count, mor_error *error)
{
    const mor_device_api *api;
    *count = 0;
    MOR_TRY(load_module(backend, &api, error));
    return list_with(api, backend, devices, count, error);
}

/* Says whether the user may expect a GPU from a backend that lists none. NVIDIA's driver shows that
 * even where morula's module for it is missing or cannot load. */
static bool has_sign_of_gpu(const char *backend)
{
    if (was_forked(backend))
        return owner_of(backend)->has_gpu;
    return strcmp(backend, "cuda") == 0 && dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL);
}

/* The kinds of device are listed from the worst to the best. */
enum { UNUSABLE, NO_GPU, INTEGRATED, DISCRETE };

static int kind_of(const mor_device_info *info, mor_precision precision)
{
    if (info->trouble[0] || (precision == MOR_DOUBLE && !info->doubles))
        return UNUSABLE;
    if (!info->gpu)
        return NO_GPU;
    return info->integrated ? INTEGRATED : DISCRETE;
}

/* Goes round the devices of the best kind that is there. */
static int take_turn(const mor_device_info *devices, int count, mor_precision precision, int turn)
{
    int best[MOR_MAX_DEVICES] = {0}, found = 0;
    for (int kind = DISCRETE; kind > UNUSABLE && !found; kind--)
        for (int i = 0; i < count; i++)
            if (kind_of(&devices[i], precision) == kind)
                best[found++] = i;
    return found ? best[turn % found] : 0;
}

static mor_status check_usable(const char *backend, const mor_device_info *info,
                               mor_precision precision, mor_error *error)
{
    if (info->trouble[0])
        return MOR_FAIL(error, MOR_ERR_DEVICE, "%s device '%s' cannot be used: %s", backend,
                        info->name, info->trouble);
    if (precision == MOR_DOUBLE && !info->doubles)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "%s device '%s' has no doubles; use --precision float", backend,
                        info->name);
    return MOR_OK;
}

int mor_devices_share(const char *backend, mor_precision precision, int turn, mor_error *trouble)
{
    mor_device_info devices[MOR_MAX_DEVICES];
    int count;
    mor_error unlisted = {0};
    if (mor_devices_list(backend, devices, &count, &unlisted) != MOR_OK) {
        if (trouble && has_sign_of_gpu(backend))
            mor_report(trouble, MOR_ERR_DEVICE, "%s", unlisted.message);
        return -1;
    }
    const int index = take_turn(devices, count, precision, turn);
    if (kind_of(&devices[index], precision) > NO_GPU)
        return index;
    for (int i = 0; trouble && i < count; i++)
        if (devices[i].gpu)
            check_usable(backend, &devices[i], precision, trouble);
    return -1;
}

mor_status mor_device_open(mor_device *device, const char *backend, int index,
                           mor_precision precision, const char *law, mor_error *error)
{
    *device =
        (mor_device){.error = error, .precision = precision, .lock = PTHREAD_MUTEX_INITIALIZER};
    mor_device_info devices[MOR_MAX_DEVICES];
    int count = 0;
    MOR_TRY(load_module(backend, &device->api, error));
    MOR_TRY(list_with(device->api, backend, devices, &count, error));
    if (index < 0)
        index = take_turn(devices, count, precision, 0);
    if (index >= count)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "--device %d: backend %s has %d, counted from 0; see 'morula devices'",
                        index, backend, count);
    device->index = index;
    device->info = devices[index];
    MOR_TRY(check_usable(backend, &device->info, precision, error));
    for (int i = 0; i < count; i++)
        device->peers += kind_of(&devices[i], precision) == kind_of(&device->info, precision);
    MOR_TRY(device->api->open(index, precision, error, &device->driver));
    mor_program_def base = mor_program_def_of(MOR_PROGRAM_base, precision);
    base.macros = law;
    if (law)
        base.subject = "the force law";
    MOR_TRY(mor_device_load_as(device, &base, MOR_PROGRAM_base));
    const uint64_t free_memory = device->api->free_memory(device->driver);
    device->budget = (double)MOR_MIN(device->info.memory, free_memory);
    return mor_error_status(error);
}

/* The share is one of the whole memory, since what is free depends on which of the other processes
 * have started. */
void mor_device_share_budget(mor_device *device, mor_device_turn turn, bool is_named)
{
    const int devices = is_named ? 1 : device->peers;
    /* The remainder of the processes goes to the first devices, one each. */
    const int sharers =
        turn.processes / devices + (turn.place % devices < turn.processes % devices);
    device->budget = fmin(device->budget, (double)device->info.memory / MOR_MAX(sharers, 1));
}

void mor_device_close(mor_device *device)
{
    mor_device_release(device, &device->transform_work);
    mor_device_release(device, &device->staging);
    mor_device_release(device, &device->space);
    for (int i = 0; i < MOR_MOST_PROGRAMS; i++) {
        if (device->programs[i])
            device->api->unload(device->driver, device->programs[i]);
        device->programs[i] = NULL;
    }
    if (device->driver)
        device->api->close(device->driver);
    device->driver = NULL;
}
