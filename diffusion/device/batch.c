#include "diffusion/device/batch.h"

#include "device/fft_check.h"

enum { LEAST_PADDED = 8 };

struct mor_device_batch {
    mor_device *device;
    mor_field *fields[MOR_MAX_FIELDS];
    mor_batch_shape shape;
    size_t bytes; /* One field takes this many, without its padding. */
    mor_device_memory padded, gains;
    mor_fft *fft;
};

/* A transform in place needs two more reals in each line, for its n / 2 + 1 complex numbers. */
static double padded_reals(const mor_batch_shape *shape)
{
    return (shape->padded[0] + 2.0) * shape->padded[1] * shape->padded[2] * shape->fields;
}

/* Finds the least padded length, from `least` on, that serves all fields of a batch along an axis.
 * Each field raises the length to the next that suits it, until none does. */
static mor_status common_length(const mor_device_batch *batch, uint32_t fields, int axis,
                                size_t least, uint32_t *length)
{
    size_t padded = least;
    for (size_t before = 0; padded != before;) {
        before = padded;
        for (uint32_t i = 0; i < fields; i++)
            MOR_TRY(mor_padded_size(&batch->fields[i]->step, axis, padded, &padded,
                                    batch->device->error));
    }
    *length = (uint32_t)padded;
    return MOR_OK;
}

/* Finds lengths that serve the batch's fields and one more, and adds that field unless the batch
 * would grow too large for the device. */
static mor_status try_to_add(mor_device_batch *batch, mor_field *field, bool *added)
{
    mor_batch_shape shape = batch->shape;
    uint32_t *padded = shape.padded;
    batch->fields[shape.fields++] = field;
    for (int axis = 0; axis < 3; axis++) {
        shape.size[axis] = (uint32_t)field->grid.size[axis];
        padded[axis] = 1;
        if (axis < field->grid.dimensions)
            MOR_TRY(common_length(batch, shape.fields, axis, LEAST_PADDED, &padded[axis]));
    }
    while (batch->device->api->fft_needs_unequal_axes &&
           (padded[0] == padded[1] || padded[0] == padded[2]))
        MOR_TRY(common_length(batch, shape.fields, 0, padded[0] + 1, &padded[0]));
    /* Kernels count items in 31 bits. A transform's work area is about as large as what it works
     * on. */
    const double real = (double)mor_real_size(field->step.precision), reals = padded_reals(&shape);
    *added =
        reals <= INT32_MAX && mor_device_claim(batch->device, reals * real,
                                               2 * real * (reals - padded_reals(&batch->shape)));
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

/* Sends the factors by which a substep multiplies each Fourier mode. They are separable, so each
 * field has one list for each axis. */
static mor_status send_gains(mor_device_batch *batch, mor_buffer *gains)
{
    const mor_batch_shape *shape = &batch->shape;
    mor_device *device = batch->device;
    const size_t real_size = mor_real_size(device->precision);
    const size_t bytes = ((size_t)shape->padded[0] + shape->padded[1] + shape->padded[2]) *
                         shape->fields * real_size;
    MOR_TRY(mor_device_reserve(device, &batch->gains, bytes, false));
    MOR_TRY(mor_buffer_reserve(gains, bytes, 1, device->error));
    char *next = gains->data;
    for (uint32_t i = 0; i < shape->fields; i++)
        for (int axis = 0; axis < 3; next += shape->padded[axis++] * real_size)
            MOR_TRY(mor_gains_make(&batch->fields[i]->step, axis, shape->padded[axis], next,
                                   device->error));
    return mor_device_send(device, &batch->gains, 0, gains->data, bytes);
}

static void close_batch(mor_device_batch *batch)
{
    if (batch->fft)
        batch->device->api->fft_free(batch->device->driver, batch->fft);
    batch->fft = NULL;
    mor_device_release(batch->device, &batch->padded);
    mor_device_release(batch->device, &batch->gains);
}

/* Leaves the batch empty, and marks its fields, which then take the direct method. */
static mor_status give_up_plan(mor_device_batch *batch)
{
    MOR_TRY(mor_device_forget_failure(batch->device, &batch->device->fft_fault));
    close_batch(batch);
    for (; batch->shape.fields > 0; batch->shape.fields--)
        batch->fields[batch->shape.fields - 1]->fft_has_failed = true;
    return mor_error_status(batch->device->error);
}

static mor_status open_batch(mor_device_batch *batch)
{
    mor_device *device = batch->device;
    MOR_TRY(mor_device_reserve(
        device, &batch->padded,
        (size_t)padded_reals(&batch->shape) * mor_real_size(device->precision), false));
    mor_buffer gains = {0};
    mor_status status = send_gains(batch, &gains);
    mor_buffer_free(&gains);
    MOR_TRY(status);
    status = mor_device_plan_transform(device, &batch->shape, &batch->padded, &batch->fft);
    if (status == MOR_OK)
        status = mor_device_check_fft(device, batch->fft, &batch->shape, &batch->padded);
    /* A lack of memory is not the plan's fault, and the direct method would meet it too. */
    return status == MOR_ERR_DEVICE ? give_up_plan(batch) : status;
}

mor_status mor_device_batches_open(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++)
        MOR_TRY(open_batch(mor_device_batch_at(diffusion, i)));
    return MOR_OK;
}

void mor_device_batches_free(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++)
        close_batch(mor_device_batch_at(diffusion, i));
    mor_buffer_free(&diffusion->batches.items);
    diffusion->batches.count = 0;
}

static mor_batch_member member_of(const mor_device_batch *batch, uint32_t index)
{
    const mor_field *field = batch->fields[index];
    mor_batch_member member = {.index = index, .has_response = field->resident->has_response};
    memcpy(member.signs, field->grid.signs, sizeof member.signs);
    return member;
}

/* The plan transforms the whole batch, so fields that are not due go through it too. Their results
 * are not stored. */
static void take_substep(mor_device_batch *batch, const bool *is_due, bool is_first)
{
    mor_device *device = batch->device;
    const mor_batch_shape shape = batch->shape;
    const size_t padded = (size_t)shape.padded[0] * shape.padded[1] * shape.padded[2];
    for (uint32_t i = 0; i < shape.fields; i++) {
        const mor_resident *field = batch->fields[i]->resident;
        const mor_batch_member member = member_of(batch, i);
        const bool continues = is_due[i] && !is_first;
        const mor_device_memory *from = continues ? &field->next : &field->now->memory.on;
        MOR_LAUNCH(device, MOR_KERNEL_pad_field, padded, MOR_MEMORY(*from),
                   MOR_MEMORY(batch->padded), MOR_VALUE(shape), MOR_VALUE(member));
    }
    mor_device_transform(device, batch->fft, true);
    MOR_LAUNCH(device, MOR_KERNEL_damp_modes, (size_t)padded_reals(&shape),
               MOR_MEMORY(batch->padded), MOR_MEMORY(batch->gains), MOR_VALUE(shape));
    mor_device_transform(device, batch->fft, false);
    for (uint32_t i = 0; i < shape.fields; i++) {
        const mor_resident *field = batch->fields[i]->resident;
        const mor_batch_member member = member_of(batch, i);
        MOR_LAUNCH(device, MOR_KERNEL_crop_field, is_due[i] ? field->own.end : 0,
                   MOR_MEMORY(field->next), MOR_MEMORY(batch->padded), MOR_MEMORY(field->response),
                   MOR_VALUE(shape), MOR_VALUE(member));
    }
}

void mor_device_batch_propagate(mor_device_batch *batch, mor_resident *const *due, size_t count)
{
    bool is_due[MOR_MAX_FIELDS] = {false}, any = false;
    for (uint32_t i = 0; i < batch->shape.fields; i++)
        for (size_t k = 0; k < count; k++)
            if (due[k]->field == batch->fields[i])
                any = is_due[i] = true;
    for (int64_t i = 0; any && i < batch->fields[0]->def.substeps; i++)
        take_substep(batch, is_due, i == 0);
}

mor_field_work mor_device_batch_work(const mor_device_batch *batch)
{
    const mor_batch_shape *shape = &batch->shape;
    const double reals = padded_reals(shape);
    if (shape->fields == 0)
        return (mor_field_work){0};
    /* Padding writes the batch once, and cropping reads it once. The product with the gains reads
     * and writes it, and so does the transform along each axis in each direction. */
    const double passes = 4 + 4 * batch->fields[0]->grid.dimensions;
    return (mor_field_work){reals * (5 * log2(reals / shape->fields) + 4),
                            passes * reals * (double)mor_real_size(batch->device->precision) +
                                2.0 * shape->fields * (double)batch->bytes};
}
