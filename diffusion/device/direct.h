/* The direct method on a device, with the passes that direct_plan.c has made. device_step.c drives
 * it. Under MPI the planes of other ranks come by way of the host, in the messages of direct.c. */
#ifndef MOR_DIFFUSION_DEVICE_DIRECT_H
#define MOR_DIFFUSION_DEVICE_DIRECT_H

#include "device/array.h"
#include "diffusion/propagators/direct.h"

/* This is a device's copy of the banded matrix of one mor_band_pass. */
typedef struct mor_device_band {
    mor_device_memory starts, rows, weights;
    mor_list foreign; /* This lists, as uint32_t, the planes of other ranks that the pass reads. */
} mor_device_band;

typedef struct mor_device_direct {
    const mor_direct *plan;
    mor_device_band bands[MOR_MOST_PASSES];
    mor_device_memory taps, images;
} mor_device_direct;

/* All fields share this working memory, since they are stepped one after another. */
typedef struct mor_direct_scratch {
    mor_device *device;
    mor_world *world;
    mor_field_scratch *host;
    mor_device_memory volumes[2], columns;
    mor_device_array halo;
} mor_direct_scratch;

/* mor_device_direct_free() must be called even after a failure. */
mor_status mor_device_direct_open(mor_device_direct *self, const mor_direct *plan,
                                  mor_direct_scratch *scratch);
void mor_device_direct_free(mor_device_direct *self, mor_device *device);
void mor_direct_scratch_free(mor_direct_scratch *scratch);

/* Takes one substep. `to` may be `from`, and `response` may be NULL. A lone process only queues the
 * work. */
mor_status mor_device_direct_apply(const mor_device_direct *self, mor_direct_scratch *scratch,
                                   const mor_device_memory *from, const mor_device_memory *to,
                                   const mor_device_memory *response);

#endif
