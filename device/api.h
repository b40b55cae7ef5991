/* The thin interface that OpenCL and CUDA each implement, as a module loaded at run time.
 * queue.h drives it.
 *
 * A device has two queues, so that one's copies can run beside the other's kernels. The commands of
 * each run in order. They may run after the call returns, so host memory must be left alone until
 * `wait`, which waits for both. Failures go to the error that `open` was given. */
#ifndef MOR_DEVICE_API_H
#define MOR_DEVICE_API_H

#include "core/world/world.h"
#include "kernels_common/lists/base.h"

#include <stdio.h>

/* This is a MOR_KERNEL_name of kernels_common/lists. */
typedef int mor_kernel_id;

enum { MOR_MAX_DEVICES = 64, MOR_MAX_ARGUMENTS = 16 };

/* Transforms always run on the queue of the fields, whichever queue is chosen. */
typedef enum mor_queue { MOR_AGENT_QUEUE, MOR_FIELD_QUEUE, MOR_QUEUES } mor_queue;

typedef struct mor_device_info {
    char name[256];
    bool gpu, integrated, doubles;
    bool rounds_floats;              /* Its float quotients and roots are correctly rounded. */
    uint64_t memory, largest_buffer; /* bytes */
    char trouble[160];               /* This says why it cannot be used, or is "". */
} mor_device_info;

/* Lists a driver that does not work as a GPU that cannot be used. */
static inline void mor_device_describe_fault(mor_device_info *info, const char *name,
                                             const mor_error *fault)
{
    *info = (mor_device_info){.gpu = true, .doubles = true};
    snprintf(info->name, sizeof info->name, "%s", name);
    snprintf(info->trouble, sizeof info->trouble, "%.150s", fault->message);
}

/* Memory on the device is a handle. Pinned host memory also has an address. */
typedef struct mor_device_memory {
    void *handle, *host;
    size_t bytes;
} mor_device_memory;

typedef struct mor_argument {
    const void *value; /* For device memory, this is the address of its handle. */
    size_t bytes;
} mor_argument;

typedef struct mor_program_def {
    int program; /* This is a MOR_PROGRAM_name, and chooses the text. */
    mor_precision precision;
    const char *macros;  /* This is NULL, or brings in a user's text and goes before the rest. */
    const char *subject; /* A message calls the program so if it does not compile. */
    const char *const *kernels; /* NULL ends this list of names. */
} mor_program_def;

typedef struct mor_driver mor_driver;
typedef struct mor_program mor_program;
typedef struct mor_fft mor_fft;

typedef struct mor_device_api {
    const char *version; /* This is the version of morula that the module was built with. */
    /* The FFT is wrong for some shapes whose length along x equals that along y or z. */
    bool fft_needs_unequal_axes;
    /* Fails only where there is no driver or no device. A driver that is there but does not work is
     * listed as a GPU with its `trouble`. */
    mor_status (*list)(mor_device_info *devices, int *count, mor_error *error);
    /* `*out` is set even on failure, if there is anything to close. The FFT has `precision`. */
    mor_status (*open)(int index, mor_precision precision, mor_error *error, mor_driver **out);
    void (*close)(mor_driver *driver);
    /* Makes a program ready to launch. `*out` is set even on failure, if there is anything to
     * unload. */
    mor_status (*load)(mor_driver *driver, const mor_program_def *def, mor_program **out);
    void (*unload)(mor_driver *driver, mor_program *program);
    /* Sends the commands that follow to this queue. */
    void (*choose_queue)(mor_driver *driver, mor_queue queue);
    /* Gives the bytes that no process has taken, or UINT64_MAX if the driver cannot tell. */
    uint64_t (*free_memory)(mor_driver *driver);
    /* The memory is committed here, so a full device refuses this call and not a later one. */
    mor_status (*allocate)(mor_driver *driver, size_t bytes, bool pinned, mor_device_memory *out);
    void (*release)(mor_driver *driver, mor_device_memory *memory);
    mor_status (*upload)(mor_driver *driver, void *to, size_t offset, const void *from,
                         size_t bytes);
    mor_status (*download)(mor_driver *driver, void *to, void *from, size_t offset, size_t bytes);
    mor_status (*zero)(mor_driver *driver, void *memory, size_t bytes);
    /* Starts `groups` groups of MOR_GROUP_SIZE threads. `kernel` is a place in the program's list.
     */
    mor_status (*launch)(mor_driver *driver, const mor_program *program, int kernel, size_t groups,
                         const mor_argument *arguments, size_t count);
    mor_status (*wait)(mor_driver *driver);
    /* Plans the real transforms of a batch in `memory`, in place and unscaled. `*out` is set even
     * on failure, if there is anything to free. `fft_run` needs `*work_bytes` of device memory as
     * `work`, which plans may share. It adds to `*launches` the launches that the library lets it
     * see. */
    mor_status (*fft_plan)(mor_driver *driver, const mor_batch_shape *shape,
                           const mor_device_memory *memory, size_t *work_bytes, mor_fft **out);
    mor_status (*fft_run)(mor_driver *driver, mor_fft *fft, bool forward, void *work,
                          uint64_t *launches);
    void (*fft_free)(mor_driver *driver, mor_fft *fft);
} mor_device_api;

/* The one symbol that a module exports. */
MOR_API const mor_device_api *mor_device_module(void);

/* The text of each program, for a module to compile at run time. */
extern const char *const mor_program_texts[MOR_PROGRAM_COUNT];

#endif
