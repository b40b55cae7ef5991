/* Loads a device module and drives it, counting what crosses the bus. After a failure every
 * further command is dropped, so callers check only at mor_device_wait(). Forces, contacts and
 * fields all reach a device through it. */
#ifndef MOR_DEVICE_QUEUE_H
#define MOR_DEVICE_QUEUE_H

#include "core/base/numbers.h"
#include "device/api.h"
#include <limits.h>
#include <pthread.h>

typedef struct mor_traffic {
    uint64_t uploaded, downloaded; /* bytes */
    uint64_t launches, transforms, waits;
} mor_traffic;

/* A device records which of these kinds of work it has done, for the summary and the selftest. */
typedef enum mor_device_job {
    MOR_JOB_FORCES,
    MOR_JOB_CONTACTS,
    MOR_JOB_NEIGHBOURS,
    MOR_JOB_PAIRING,
    MOR_JOB_DIFFUSION,
    MOR_JOB_UPTAKE,
    MOR_JOB_CELLS,
    MOR_DEVICE_JOBS
} mor_device_job;

/* A device holds so many programs at most: the built-in ones, and then those with a user's text. */
enum { MOR_MOST_PROGRAMS = 256 };

typedef struct mor_device {
    const mor_device_api *api;
    mor_driver *driver;
    mor_program *programs[MOR_MOST_PROGRAMS]; /* Each is NULL until it has been loaded. */
    mor_error *error;
    mor_precision precision;
    int index;
    int peers; /* The backend has this many devices of its kind, counting this one. */
    mor_device_info info;
    mor_traffic traffic;
    bool busy; /* Commands have been given since the last wait. */
    bool has_done[MOR_DEVICE_JOBS];
    mor_device_memory transform_work; /* All plans of the FFT share this work area. */
    mor_device_memory staging;        /* This pinned buffer serves transfers of ordinary memory. */
    mor_device_memory space;          /* See space.h. */
    struct mor_device_copy *copies;   /* This starts a linked list; see copies.h. */
    pthread_mutex_t lock;
    double budget;      /* This process may count on so many bytes of the memory. */
    double field_bytes; /* Fields have claimed this part of the budget. */
    bool may_fall_back; /* The CPU can take over the work if the device refuses memory. */
    bool was_refused;   /* The failure on record is such a refusal. */
    /* These say why the CPU has taken over the agents, and the fields. They are clear until then.
     */
    mor_error agents_refused, fields_refused;
    mor_error fft_fault; /* This says why a plan of the FFT was given up. */
} mor_device;

/* Lists the devices of "opencl" or "cuda", or says why there are none. */
mor_status mor_devices_list(const char *backend, mor_device_info devices[MOR_MAX_DEVICES],
                            int *count, mor_error *error);

/* This process is number `place`, from 0, of the `processes` that share a machine's GPUs. */
typedef struct mor_device_turn {
    int place, processes;
} mor_device_turn;

/* Opens a device; `index` -1 takes the first of the best kind. `law` is NULL, or the macros of a
 * model's own force law. mor_device_close() must be called even after a failure. */
mor_status mor_device_open(mor_device *device, const char *backend, int index,
                           mor_precision precision, const char *law, mor_error *error);
void mor_device_close(mor_device *device);

/* Compiles a built-in program, unless that has been done. Its first launch would do so too. */
mor_status mor_device_load(mor_device *device, int program);
/* Compiles a program that may have a user's text, and keeps it at this place among `programs`. */
mor_status mor_device_load_as(mor_device *device, const mor_program_def *def, int place);
/* The same at the next free place. `*kernel` becomes the number of the program's first kernel. */
mor_status mor_device_compile(mor_device *device, const mor_program_def *def,
                              mor_kernel_id *kernel);

/* Gives the form of a field's kernel that computes in `precision`, which is the device's own or
 * double. */
static inline mor_kernel_id mor_device_kernel_in(const mor_device *device, mor_precision precision,
                                                 mor_kernel_id kernel)
{
    return precision == device->precision ? kernel : MOR_FIRST_KERNEL(wide_fields) + kernel;
}

/* Limits the budget to an equal share among the processes that take this device. They all do if
 * `is_named`; otherwise they are dealt round the GPUs. */
void mor_device_share_budget(mor_device *device, mor_device_turn turn, bool is_named);

/* Moves the failure on record to `reason`, and waits for the commands that were given before it. */
mor_status mor_device_forget_failure(mor_device *device, mor_error *reason);

/* Forgets the failure on record if it is a refusal of memory and the CPU may take over, and says
 * whether the run can go on. Call it only between passes, when no other thread can be reporting a
 * failure. */
bool mor_device_recover(mor_device *device, mor_error *reason);

/* Makes room for `bytes`, dropping the contents if it has to grow. Growing first waits for the
 * commands that may still use the old memory. */
mor_status mor_device_reserve(mor_device *device, mor_device_memory *memory, size_t bytes,
                              bool pinned);
void mor_device_release(mor_device *device, mor_device_memory *memory);

static inline void mor_device_swap(mor_device_memory *one, mor_device_memory *other)
{
    const mor_device_memory first = *one;
    *one = *other;
    *other = first;
}

/* Sets `bytes` of the budget aside for fields, and gives false if there is no room. `largest` is
 * the size of the largest buffer among them. */
bool mor_device_claim(mor_device *device, double largest, double bytes);

/* While behaviours run, whoever gives commands holds the lock until it has waited for them. */
void mor_device_lock(mor_device *device);
void mor_device_unlock(mor_device *device);

/* Whoever chooses the fields' queue goes back to the agents' afterwards. NULL does nothing. */
void mor_device_choose_queue(mor_device *device, mor_queue queue);

/* These queue a command, and count it. A command of no bytes or no threads is left out. */
void mor_device_upload(mor_device *device, const mor_device_memory *to, size_t offset,
                       const void *from, size_t bytes);
void mor_device_download(mor_device *device, void *to, const mor_device_memory *from, size_t offset,
                         size_t bytes);
void mor_device_zero(mor_device *device, const mor_device_memory *memory, size_t bytes);
void mor_device_launch(mor_device *device, mor_kernel_id kernel, size_t threads,
                       const mor_argument *arguments, size_t count);
mor_status mor_device_plan_transform(mor_device *device, const mor_batch_shape *shape,
                                     const mor_device_memory *memory, mor_fft **out);
void mor_device_transform(mor_device *device, mor_fft *fft, bool forward);
/* Waits for both queues, and gives the failure on record. */
mor_status mor_device_wait(mor_device *device);

/* These two make a kernel's arguments, from a mor_device_memory and from a variable. */
#define MOR_MEMORY(memory)               \
    {                                    \
        &(memory).handle, sizeof(void *) \
    }
#define MOR_VALUE(value)        \
    {                           \
        &(value), sizeof(value) \
    }
#define MOR_LAUNCH(device, kernel, threads, ...)                                          \
    do {                                                                                  \
        const mor_argument arguments_[] = {__VA_ARGS__};                                  \
        mor_device_launch(device, kernel, threads, arguments_, MOR_COUNT_OF(arguments_)); \
    } while (0)

/* Makes an argument of a struct of reals that is given as doubles. For a device in float, it
 * narrows the struct in place. */
mor_argument mor_device_reals(const mor_device *device, void *doubles, size_t bytes);

/* Gives the usable GPU whose turn it is, or -1. The turns go round the discrete GPUs if there are
 * any. If the machine has a GPU or its driver but none is usable, `trouble`, which may be NULL,
 * learns why. */
int mor_devices_share(const char *backend, mor_precision precision, int turn, mor_error *trouble);

/* Finds the path of NAME.so among the modules, or gives false. */
bool mor_module_find(const char *name, char path[PATH_MAX]);

#endif
