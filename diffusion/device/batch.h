/* Fields of one shape, stepped together by FFT on a device. device_step.c drives them. */
#ifndef MOR_DIFFUSION_DEVICE_BATCH_H
#define MOR_DIFFUSION_DEVICE_BATCH_H

#include "diffusion/device/resident.h"

typedef struct mor_device_batch mor_device_batch;

static inline mor_device_batch *mor_device_batch_at(const mor_diffusion *diffusion, size_t index)
{
    return ((mor_device_batch **)diffusion->batches.items.data)[index];
}

/* Puts a field into a batch of its shape, unless the device has no room for it. */
mor_status mor_device_batch_join(mor_diffusion *diffusion, mor_field *field, bool *too_large);

/* Makes the batches' plans, and tries each on a known answer. A batch whose plan cannot be made or
 * is wrong is emptied, and its fields get `fft_has_failed`. */
mor_status mor_device_batches_open(mor_diffusion *diffusion);
void mor_device_batches_free(mor_diffusion *diffusion);

/* Queues the step of those of its fields that are due. */
void mor_device_batch_propagate(mor_device_batch *batch, mor_resident *const *due, size_t count);

/* Counts the work of one substep. A real transform of n points counts as the customary 2.5 n log2 n
 * flops. */
mor_field_work mor_device_batch_work(const mor_device_batch *batch);

#endif
