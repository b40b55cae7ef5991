/* Finds OpenCL devices through the ICD loader. */
#include "kernels_opencl/opencl.h"

#include "core/base/numbers.h"

#include <CL/cl_ext.h>
#include <pthread.h>
#include <stdio.h>

enum { MOST_PLATFORMS = 16 };

mor_status mor_opencl_check(mor_error *error, cl_int code, const char *call)
{
    if (code == CL_SUCCESS)
        return MOR_OK;
    if (code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_HOST_MEMORY ||
        code == CL_INVALID_BUFFER_SIZE)
        return MOR_FAIL(error, MOR_ERR_MEMORY,
                        "opencl: not enough memory on the device (%s gave %d)", call, code);
    return MOR_FAIL(error, MOR_ERR_DEVICE, "opencl: %s failed with error %d", call, code);
}

static void find(cl_device_id devices[MOR_MAX_DEVICES], int *count, mor_error *fault)
{
    cl_platform_id platforms[MOST_PLATFORMS];
    cl_uint platform_count = 0;
    cl_int code = clGetPlatformIDs(MOST_PLATFORMS, platforms, &platform_count);
    if (code != CL_PLATFORM_NOT_FOUND_KHR)
        mor_opencl_check(fault, code, "clGetPlatformIDs");
    *count = 0;
    for (cl_uint i = 0; i < MOR_MIN(platform_count, MOST_PLATFORMS) && *count < MOR_MAX_DEVICES;
         i++) {
        const cl_uint room = (cl_uint)(MOR_MAX_DEVICES - *count);
        cl_uint found = 0;
        code = clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, room, devices + *count, &found);
        if (code != CL_DEVICE_NOT_FOUND &&
            mor_opencl_check(fault, code, "clGetDeviceIDs") == MOR_OK)
            *count += (int)MOR_MIN(found, room);
    }
}

/* PoCL reports no device to a thread that asks while another is starting it up. */
void mor_opencl_find(cl_device_id devices[MOR_MAX_DEVICES], int *count, mor_error *fault)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    find(devices, count, fault);
    pthread_mutex_unlock(&lock);
}

bool mor_opencl_is_gpu(cl_device_id device)
{
    cl_device_type type = 0;
    clGetDeviceInfo(device, CL_DEVICE_TYPE, sizeof type, &type, NULL);
    /* Simulators claim to be every type at once. */
    return (type & CL_DEVICE_TYPE_GPU) && !(type & CL_DEVICE_TYPE_CPU);
}

bool mor_opencl_rounds_floats(cl_device_id device)
{
    cl_device_fp_config floats = 0;
    clGetDeviceInfo(device, CL_DEVICE_SINGLE_FP_CONFIG, sizeof floats, &floats, NULL);
    return floats & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
}

static void describe(cl_device_id device, mor_device_info *info)
{
    cl_device_fp_config doubles = 0;
    cl_bool available = CL_FALSE, compiler = CL_FALSE, unified = CL_FALSE;
    char language[128] = "";
    size_t group_size = 0;
    *info = (mor_device_info){.name = "unnamed"};
    clGetDeviceInfo(device, CL_DEVICE_NAME, sizeof info->name, info->name, NULL);
    clGetDeviceInfo(device, CL_DEVICE_DOUBLE_FP_CONFIG, sizeof doubles, &doubles, NULL);
    clGetDeviceInfo(device, CL_DEVICE_GLOBAL_MEM_SIZE, sizeof info->memory, &info->memory, NULL);
    clGetDeviceInfo(device, CL_DEVICE_AVAILABLE, sizeof available, &available, NULL);
    clGetDeviceInfo(device, CL_DEVICE_COMPILER_AVAILABLE, sizeof compiler, &compiler, NULL);
    clGetDeviceInfo(device, CL_DEVICE_MAX_WORK_GROUP_SIZE, sizeof group_size, &group_size, NULL);
    info->largest_buffer = info->memory / 4;
    clGetDeviceInfo(device, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof info->largest_buffer,
                    &info->largest_buffer, NULL);
    clGetDeviceInfo(device, CL_DEVICE_HOST_UNIFIED_MEMORY, sizeof unified, &unified, NULL);
    clGetDeviceInfo(device, CL_DEVICE_OPENCL_C_VERSION, sizeof language, language, NULL);
    info->integrated = unified;
    info->gpu = mor_opencl_is_gpu(device);
    info->rounds_floats = mor_opencl_rounds_floats(device);
    info->doubles = doubles != 0;
    if (!available || !compiler)
        snprintf(info->trouble, sizeof info->trouble, "its driver %s",
                 available ? "has no compiler" : "says it is not available");
    else if (!info->memory)
        snprintf(info->trouble, sizeof info->trouble,
                 "its driver does not say how much memory it has");
    else if (*language && strcmp(language, "OpenCL C 1.2") < 0)
        snprintf(info->trouble, sizeof info->trouble, "it has %.40s, and 1.2 is needed", language);
    else if (group_size < MOR_GROUP_SIZE)
        snprintf(info->trouble, sizeof info->trouble, "its groups hold %zu threads, not %d",
                 group_size, MOR_GROUP_SIZE);
}

mor_status mor_opencl_list(mor_device_info *devices, int *count, mor_error *error)
{
    cl_device_id found[MOR_MAX_DEVICES];
    mor_error fault = {0};
    mor_opencl_find(found, count, &fault);
    for (int i = 0; i < *count; i++)
        describe(found[i], &devices[i]);
    if (mor_error_status(&fault) != MOR_OK && *count < MOR_MAX_DEVICES)
        mor_device_describe_fault(&devices[(*count)++], "an OpenCL driver", &fault);
    if (*count == 0)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "backend opencl has no device: install your GPU's OpenCL driver, or "
                        "pocl-opencl-icd to run on the CPU");
    return MOR_OK;
}
