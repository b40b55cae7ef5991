/* Finds, loads and opens a device module. */
#include "core/os/os.h"
#include "kernels_common/queue.h"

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

mor_status mor_devices_list(const char *backend, mor_device_info devices[MOR_MAX_DEVICES],
                            int *count, mor_error *error)
{
    const mor_device_api *api;
    *count = 0;
    MOR_TRY(load_module(backend, &api, error));
    return api->list(devices, count, error);
}

int mor_devices_choose(const mor_device_info *devices, int count, mor_precision precision,
                       bool only_gpu)
{
    int chosen = -1;
    for (int i = count - 1; i >= 0; i--) {
        const bool usable =
            !devices[i].trouble[0] && (devices[i].doubles || precision == MOR_FLOAT);
        if (usable && (devices[i].gpu || (!only_gpu && (chosen < 0 || !devices[chosen].gpu))))
            chosen = i;
    }
    return chosen;
}

int mor_devices_share(const char *backend, mor_precision precision, int turn)
{
    mor_device_info devices[MOR_MAX_DEVICES];
    int count, gpus[MOR_MAX_DEVICES], found = 0;
    mor_error ignored;
    mor_error_clear(&ignored);
    if (mor_devices_list(backend, devices, &count, &ignored) != MOR_OK)
        return -1;
    for (int i = 0; i < count; i++)
        if (mor_devices_choose(&devices[i], 1, precision, true) == 0)
            gpus[found++] = i;
    return found ? gpus[turn % found] : -1;
}

mor_status mor_device_open(mor_device *device, const char *backend, int index,
                           mor_precision precision, const char *law, mor_error *error)
{
    *device = (mor_device){.error = error, .precision = precision};
    mor_device_info devices[MOR_MAX_DEVICES];
    int count = 0;
    MOR_TRY(load_module(backend, &device->api, error));
    MOR_TRY(device->api->list(devices, &count, error));
    if (index < 0)
        index = mor_devices_choose(devices, count, precision, false);
    index = MOR_MAX(index, 0);
    if (index >= count)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "--device %d: backend %s has %d, counted from 0; see 'morula devices'",
                        index, backend, count);
    device->index = index;
    device->info = devices[index];
    if (device->info.trouble[0])
        return MOR_FAIL(error, MOR_ERR_DEVICE, "%s device '%s' cannot be used: %s", backend,
                        device->info.name, device->info.trouble);
    if (precision == MOR_DOUBLE && !device->info.doubles)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "%s device '%s' has no doubles; use --precision float", backend,
                        device->info.name);
    return device->api->open(index, precision, law, error, &device->driver);
}

void mor_device_close(mor_device *device)
{
    if (device->driver)
        device->api->close(device->driver);
    device->driver = NULL;
}
