#include "diffusion/device_batch.h"

#include "diffusion/coupled.h"
#include "kernels_common/device/queue.h"

enum { LEAST_PADDED = 8, GRAIN = 16384 };

enum { FIELDS, PADDED, MEMBERS, GAINS, RESPONSES, VOXELS, VALUES, BUFFER_COUNT };
enum { FRONT, BACK, HOST_VOXELS, HOST_VALUES, STAGING, PINNED_COUNT };

struct mor_device_batch {
    mor_device *device;
    mor_field *fields[MOR_MAX_FIELDS];
    bool stale[MOR_MAX_FIELDS]; /* on the device, so this step sends the field whole */
    mor_batch_shape shape;
    size_t bytes; /* of one field */
    mor_device_memory on[BUFFER_COUNT], pinned[PINNED_COUNT];
    mor_fft *fft;
    uint32_t deposits; /* listed for this step */
    bool resting;      /* the host solved all its fields in the last step, and likely will again */
};

static double padded_reals(const mor_batch_shape *shape)
{
    return (shape->padded[0] + 2.0) * shape->padded[1] * shape->padded[2] * shape->fields;
}

/* Finds lengths that serve the batch's fields and one more. False if it would grow too large. */
static mor_status try_to_add(mor_device_batch *batch, mor_field *field, bool *added)
{
    mor_batch_shape shape = batch->shape;
    batch->fields[shape.fields++] = field;
    for (int axis = 0; axis < 3; axis++) {
        size_t padded = axis < field->grid.dimensions ? LEAST_PADDED : 1;
        for (size_t before = 0; padded > 1 && padded != before;) {
            before = padded;
            for (uint32_t i = 0; i < shape.fields; i++)
                MOR_TRY(mor_padded_size(&batch->fields[i]->step, axis, padded, &padded,
                                        batch->device->error));
        }
        shape.size[axis] = (uint32_t)field->grid.size[axis];
        shape.padded[axis] = (uint32_t)padded;
    }
    /* Kernels count items in 31 bits. A transform's work area is about as large as what it works
     * on, and a fifth of the memory is left to the driver and the agents. */
    mor_device *device = batch->device;
    const double real = (double)mor_real_size(field->step.precision), reals = padded_reals(&shape);
    const double more = 2 * (double)batch->bytes + 2 * real * (reals - padded_reals(&batch->shape));
    *added = reals <= INT32_MAX && reals * real <= (double)device->info.largest_buffer &&
             device->field_bytes + more <= 0.8 * (double)device->info.memory;
    device->field_bytes += *added ? more : 0;
    if (*added)
        batch->shape = shape;
    return MOR_OK;
}

mor_status mor_device_batch_join(mor_diffusion *diffusion, mor_field *field, bool *too_large)
{
    bool added = false;
    for (size_t i = 0; i < diffusion->batches.count && !added; i++) {
        mor_device_batch *batch = mor_device_batch_at(diffusion, i);
        const mor_field *first = batch->fields[0];
        if (memcmp(first->grid.size, field->grid.size, sizeof field->grid.size) == 0 &&
            first->def.substeps == field->def.substeps)
            MOR_TRY(try_to_add(batch, field, &added));
    }
    if (added)
        return MOR_OK;
    mor_device_batch first = {.device = diffusion->device,
                              .bytes = field->grid.voxels * mor_real_size(field->step.precision)};
    MOR_TRY(try_to_add(&first, field, &added));
    *too_large = !added;
    mor_device_batch *batch =
        added ? mor_world_new(diffusion->world, &diffusion->batches, sizeof *batch) : NULL;
    if (batch)
        *batch = first;
    return mor_error_status(first.device->error);
}

/* Sends what never changes. */
static mor_status send(mor_device_batch *batch, int buffer, size_t offset, const void *data,
                       size_t bytes)
{
    mor_device_memory *staging = &batch->pinned[STAGING];
    MOR_TRY(mor_device_reserve(batch->device, staging, bytes, true));
    mor_device_upload(batch->device, &batch->on[buffer], offset, memcpy(staging->host, data, bytes),
                      bytes);
    return mor_device_wait(batch->device);
}

static mor_status send_constants(mor_device_batch *batch, mor_buffer *gains)
{
    const mor_batch_shape *shape = &batch->shape;
    const size_t real_size = mor_real_size(batch->device->precision);
    const size_t gain_bytes =
        ((size_t)shape->padded[0] + shape->padded[1] + shape->padded[2]) * real_size;
    mor_batch_member members[MOR_MAX_FIELDS];
    int32_t responses = 0;
    for (uint32_t i = 0; i < shape->fields; i++) {
        memcpy(members[i].signs, batch->fields[i]->grid.signs, sizeof members[i].signs);
        members[i].response = batch->fields[i]->response.data ? responses++ : -1;
    }
    MOR_TRY(mor_device_reserve(batch->device, &batch->on[MEMBERS], shape->fields * sizeof *members,
                               false));
    MOR_TRY(
        mor_device_reserve(batch->device, &batch->on[GAINS], shape->fields * gain_bytes, false));
    MOR_TRY(mor_device_reserve(batch->device, &batch->on[RESPONSES],
                               (size_t)responses * batch->bytes, false));
    MOR_TRY(mor_buffer_reserve(gains, shape->fields, gain_bytes, batch->device->error));
    char *next = gains->data;
    responses = 0;
    for (uint32_t i = 0; i < shape->fields; i++) {
        mor_field *field = batch->fields[i];
        for (int axis = 0; axis < 3; next += shape->padded[axis++] * real_size)
            MOR_TRY(mor_gains_make(&field->step, axis, shape->padded[axis], next,
                                   batch->device->error));
        if (field->response.data)
            MOR_TRY(send(batch, RESPONSES, (size_t)responses++ * batch->bytes, field->response.data,
                         batch->bytes));
        mor_buffer_free(&field->response);
    }
    MOR_TRY(send(batch, GAINS, 0, gains->data, shape->fields * gain_bytes));
    return send(batch, MEMBERS, 0, members, shape->fields * sizeof *members);
}

static void point_fields(mor_device_batch *batch)
{
    for (uint32_t i = 0; i < batch->shape.fields; i++)
        mor_array_point_at(&batch->fields[i]->values,
                           (char *)batch->pinned[FRONT].host + i * batch->bytes);
}

static mor_status open_batch(mor_device_batch *batch)
{
    mor_device *device = batch->device;
    const size_t bytes = batch->shape.fields * batch->bytes;
    MOR_TRY(mor_device_reserve(device, &batch->on[FIELDS], bytes, false));
    MOR_TRY(mor_device_reserve(
        device, &batch->on[PADDED],
        (size_t)padded_reals(&batch->shape) * mor_real_size(device->precision), false));
    MOR_TRY(mor_device_reserve(device, &batch->pinned[FRONT], bytes, true));
    MOR_TRY(mor_device_reserve(device, &batch->pinned[BACK], bytes, true));
    point_fields(batch);
    mor_buffer gains = {0};
    const mor_status status = send_constants(batch, &gains);
    mor_buffer_free(&gains);
    mor_device_release(device, &batch->pinned[STAGING]);
    MOR_TRY(status);
    return mor_device_plan_transform(device, &batch->shape, &batch->on[PADDED], &batch->fft);
}

mor_status mor_device_batches_open(mor_diffusion *diffusion)
{

    for (size_t i = 0; i < diffusion->batches.count; i++)
        MOR_TRY(open_batch(mor_device_batch_at(diffusion, i)));
    return MOR_OK;
}

void mor_device_batches_free(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++) {
        mor_device_batch *batch = mor_device_batch_at(diffusion, i);
        if (batch->fft)
            batch->device->api->fft_free(batch->device->driver, batch->fft);
        for (int k = 0; k < BUFFER_COUNT; k++)
            mor_device_release(batch->device, &batch->on[k]);
        for (int k = 0; k < PINNED_COUNT; k++)
            mor_device_release(batch->device, &batch->pinned[k]);
    }
    mor_buffer_free(&diffusion->batches.items);
}

typedef struct listing {
    const mor_source_terms *terms;
    uint32_t *voxels, first_voxel;
    char *values;
    size_t real_size;
} listing;

static void list_span(void *context, size_t begin, size_t end, int thread)
{
    const listing *job = context;
    for (size_t i = begin; i < end; i++)
        job->voxels[i] = job->first_voxel + ((const uint32_t *)job->terms->voxels.data)[i];
    memcpy(job->values + begin * job->real_size,
           (const char *)job->terms->values.data + begin * job->real_size,
           (end - begin) * job->real_size);
}

/* A field that goes up whole already holds the deposits that arrived at the last step's end. */
static const mor_source_terms *terms_to_send(const mor_device_batch *batch, uint32_t i)
{
    const mor_field *field = batch->fields[i];
    static const mor_source_terms none = {0};
    const bool due = field->def.deposit == MOR_DEPOSIT_NEXT ||
                     (field->def.deposit == MOR_DEPOSIT_END && !batch->stale[i]);
    return due ? &field->deposits : &none;
}

static mor_status list_deposits(mor_device_batch *batch)
{
    const size_t real_size = mor_real_size(batch->device->precision);
    batch->deposits = 0;
    for (uint32_t i = 0; i < batch->shape.fields; i++) {
        batch->stale[i] = mor_array_copy_is_stale(&batch->fields[i]->values);
        batch->deposits += (uint32_t)terms_to_send(batch, i)->count;
    }
    const size_t count = batch->deposits;
    for (int k = 0; k < 2; k++) {
        const size_t bytes = count * (k ? real_size : sizeof(uint32_t));
        MOR_TRY(mor_device_reserve(batch->device, &batch->on[VOXELS + k], bytes, false));
        MOR_TRY(mor_device_reserve(batch->device, &batch->pinned[HOST_VOXELS + k], bytes, true));
    }
    listing job = {.voxels = batch->pinned[HOST_VOXELS].host,
                   .values = batch->pinned[HOST_VALUES].host,
                   .real_size = real_size};

    for (uint32_t i = 0; i < batch->shape.fields; i++) {
        job.terms = terms_to_send(batch, i);
        job.first_voxel = i * (uint32_t)batch->fields[i]->grid.voxels;
        mor_team_for(&batch->fields[i]->world->team, job.terms->count, GRAIN, list_span, &job);
        job.voxels += job.terms->count;
        job.values += job.terms->count * real_size;
    }
    return MOR_OK;
}

mor_status mor_device_batch_prepare(mor_device_batch *batch)
{
    batch->resting = true;
    for (uint32_t i = 0; i < batch->shape.fields; i++)
        batch->resting &= batch->fields[i]->was_coupled;
    return batch->resting ? MOR_OK : list_deposits(batch);
}

static void propagate(mor_device_batch *batch)
{
    mor_device *device = batch->device;
    const mor_device_memory *on = batch->on;
    const mor_batch_shape shape = batch->shape;
    const size_t listed = batch->deposits;
    const size_t padded =
        (size_t)shape.padded[0] * shape.padded[1] * shape.padded[2] * shape.fields;
    device->api->choose_queue(device->driver, MOR_FIELD_QUEUE);
    for (uint32_t i = 0; i < shape.fields; i++)
        if (batch->stale[i])
            mor_device_upload(device, &on[FIELDS], i * batch->bytes,
                              mor_field_values(batch->fields[i]), batch->bytes);
    mor_device_upload(device, &on[VOXELS], 0, batch->pinned[HOST_VOXELS].host,
                      listed * sizeof(uint32_t));
    mor_device_upload(device, &on[VALUES], 0, batch->pinned[HOST_VALUES].host,
                      listed * mor_real_size(device->precision));
    MOR_LAUNCH(device, MOR_KERNEL_add_deposits, listed, MOR_MEMORY(on[FIELDS]),
               MOR_MEMORY(on[VOXELS]), MOR_MEMORY(on[VALUES]), MOR_VALUE(batch->deposits));
    for (int64_t i = 0; i < batch->fields[0]->def.substeps; i++) {
        MOR_LAUNCH(device, MOR_KERNEL_pad_fields, padded, MOR_MEMORY(on[FIELDS]),
                   MOR_MEMORY(on[PADDED]), MOR_MEMORY(on[MEMBERS]), MOR_VALUE(shape));
        mor_device_transform(device, batch->fft, true);
        MOR_LAUNCH(device, MOR_KERNEL_damp_modes, (size_t)padded_reals(&shape),
                   MOR_MEMORY(on[PADDED]), MOR_MEMORY(on[GAINS]), MOR_VALUE(shape));
        mor_device_transform(device, batch->fft, false);
        MOR_LAUNCH(device, MOR_KERNEL_crop_fields, batch->fields[0]->grid.voxels * shape.fields,
                   MOR_MEMORY(on[FIELDS]), MOR_MEMORY(on[PADDED]), MOR_MEMORY(on[RESPONSES]),
                   MOR_MEMORY(on[MEMBERS]), MOR_VALUE(shape));
    }
    mor_device_download(device, batch->pinned[BACK].host, &on[FIELDS], 0,
                        shape.fields * batch->bytes);
    device->api->choose_queue(device->driver, MOR_AGENT_QUEUE);
}

void mor_device_batch_feed(mor_device_batch *batch)
{
    if (!batch->resting)
        propagate(batch);
}

mor_status mor_device_batch_finish(mor_device_batch *batch)
{
    bool needed = false;
    for (uint32_t i = 0; i < batch->shape.fields; i++)
        needed |= !mor_field_is_coupled(batch->fields[i]);
    if (!needed)
        return MOR_OK;
    if (batch->resting) {
        MOR_TRY(list_deposits(batch));
        propagate(batch);
    }
    MOR_TRY(mor_device_wait(batch->device));
    batch->device->has_done[MOR_JOB_DIFFUSION] = true;
    const mor_device_memory done = batch->pinned[BACK];
    for (uint32_t i = 0; i < batch->shape.fields; i++)
        if (mor_field_is_coupled(batch->fields[i]))
            memcpy((char *)done.host + i * batch->bytes, mor_field_values(batch->fields[i]),
                   batch->bytes);
    batch->pinned[BACK] = batch->pinned[FRONT];
    batch->pinned[FRONT] = done;
    point_fields(batch);
    return MOR_OK;
}

mor_field_work mor_device_batch_work(const mor_device_batch *batch)
{
    const mor_batch_shape *shape = &batch->shape;
    const double reals = padded_reals(shape);
    /* Padding writes and cropping reads; the product, and each axis both ways, read and write. */
    const double passes = 4 + 4 * batch->fields[0]->grid.dimensions;
    return (mor_field_work){reals * (5 * log2(reals / shape->fields) + 4),
                            passes * reals * (double)mor_real_size(batch->device->precision) +
                                2.0 * shape->fields * (double)batch->bytes};
}
