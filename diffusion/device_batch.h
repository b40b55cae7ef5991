/* Fields of one shape, stepped together by FFT on a device. diffusion.c drives them.
 *
 * The fields stay on the device. Only deposits go up, and the results come down into the
 * second of two pinned buffers while behaviours read the first. A field that turns out to be
 * coupled (coupled.h) keeps its old values for the host to solve. */
#ifndef MOR_DIFFUSION_DEVICE_BATCH_H
#define MOR_DIFFUSION_DEVICE_BATCH_H

#include "diffusion/field.h"

typedef struct mor_device_batch mor_device_batch;

static inline mor_device_batch *mor_device_batch_at(const mor_diffusion *diffusion, size_t index)
{
    return ((mor_device_batch **)diffusion->batches.items.data)[index];
}

/* Puts a field into a batch of its shape, unless the device has no room for it. */
mor_status mor_device_batch_join(mor_diffusion *diffusion, mor_field *field, bool *too_large);

/* Makes the batches' plans, and gives their fields the memory for their values. */
mor_status mor_device_batches_open(mor_diffusion *diffusion);
void mor_device_batches_free(mor_diffusion *diffusion);

mor_status mor_device_batch_prepare(mor_device_batch *batch);
void mor_device_batch_feed(mor_device_batch *batch);
mor_status mor_device_batch_finish(mor_device_batch *batch);

/* For one substep. A real transform of n points counts as the customary 2.5 n log2 n flops. */
mor_field_work mor_device_batch_work(const mor_device_batch *batch);

#endif
