#include "diffusion/device/exchange.h"

#include "diffusion/device/resident.h"
#include "diffusion/field/source_terms.h"
#include "kernels_common/exchange/arguments.h"

/* The list grows ahead of its requests, so that it seldom overflows: by the first share once it has
 * less than the second to spare. */
#define GROWTH 0.5
#define LEAST_SPARE 0.125

static mor_status open_exchange(mor_diffusion *diffusion, mor_device *device)
{
    mor_world *world = diffusion->world;
    const size_t count = diffusion->fields.count;
    mor_field_exchange *self = mor_arena_alloc(&world->arena, sizeof *self, &world->error);
    uint64_t *versions =
        mor_arena_alloc(&world->arena, (count + 1) * sizeof *versions, &world->error);
    if (!self || !versions)
        return MOR_ERR_MEMORY;
    *self = (mor_field_exchange){.device = device, .versions = versions};
    diffusion->exchange = self;
    return MOR_OK;
}

static size_t in_doubles(size_t bytes)
{
    return mor_divide_up(bytes, sizeof(double));
}

/* Makes room on the device for `bytes`, and in the twin for the first `crossing` of them. */
static mor_status reserve_with_start(mor_device *device, mor_device_array *array, size_t bytes,
                                     size_t crossing)
{
    array->bytes = crossing;
    MOR_TRY(mor_device_reserve(device, &array->pinned, crossing, true));
    return mor_device_reserve(device, &array->on, bytes, false);
}

static mor_status reserve_values(mor_diffusion *diffusion)
{
    mor_field_exchange *self = diffusion->exchange;
    if (self->fields.on.handle)
        return MOR_OK;
    const size_t views = diffusion->fields.count * sizeof(mor_field_view);
    size_t doubles = in_doubles(views);
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        doubles += mor_field_at(diffusion, i)->grid.voxels;
        self->versions[i] = 0;
    }
    self->views_are_sent = false;
    return reserve_with_start(self->device, &self->fields, doubles * sizeof(double), views);
}

/* A type that is added during the run may bring a saturation, and the list is then laid out anew.
 */
static void count_targets(mor_diffusion *diffusion)
{
    mor_field_exchange *self = diffusion->exchange;
    size_t targets = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++)
        targets += mor_field_kinds(mor_field_at(diffusion, i));
    if (targets != self->targets)
        mor_device_arrays_release(self->device, &self->list, 1);
    self->targets = targets;
}

/* Makes room for `count` requests. It drops those that the list has. */
static mor_status reserve_list(mor_field_exchange *self, size_t count)
{
    if (self->list.on.handle &&
        fmin((1 + LEAST_SPARE) * (double)count, INT32_MAX) <= self->layout.capacity &&
        count <= INT32_MAX)
        return MOR_OK;
    const size_t capacity = (size_t)fmin(ceil((1 + GROWTH) * (double)count), INT32_MAX);
    if (count > capacity)
        return MOR_FAIL(self->device->error, MOR_ERR_ARGUMENT,
                        "cells on a device can secrete, take up or hold %d times in a step, and "
                        "these do so %zu times; set run.backend = cpu",
                        INT32_MAX, count);
    const size_t head =
        in_doubles(sizeof(mor_exchange_list) + self->targets * sizeof(uint32_t)) * sizeof(double);
    const size_t requests = head + in_doubles(capacity * sizeof(uint32_t)) * sizeof(double);
    MOR_TRY(reserve_with_start(self->device, &self->list,
                               requests + capacity * sizeof(mor_exchange_request), head));
    self->layout = (mor_exchange_layout){head, requests, .capacity = (uint32_t)capacity};
    self->views_are_sent = false;
    return MOR_OK;
}

static void send_views(mor_diffusion *diffusion)
{
    mor_field_exchange *self = diffusion->exchange;
    mor_field_view *views = self->fields.pinned.host;
    uint64_t values = in_doubles(self->fields.bytes);
    uint32_t target = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        const mor_field *field = mor_field_at(diffusion, i);
        views[i] = (mor_field_view){.shape = field->shape,
                                    .noise = mor_field_noise_of(field),
                                    .voxel_volume = mor_field_voxel_volume(field),
                                    .values = values,
                                    .first_target = target,
                                    .layout = self->layout};
        values += field->grid.voxels;
        target += mor_field_kinds(field);
    }
    mor_device_array_upload(self->device, &self->fields);
    self->views_are_sent = true;
}

/* Gives a number that rises whenever a field's values change, and is never 0. */
static uint64_t version_of(mor_field *field)
{
    return 1 + mor_array_version(&field->values);
}

/* Gives the device's copy of the values. A field that the CPU steps gets one too. */
static mor_status borrow_values(mor_field *field, mor_device_copy **copy)
{
    const mor_array_view view = {{&field->values},
                                 .count = field->grid.voxels,
                                 .width = mor_real_size(field->step.precision),
                                 .queue = MOR_FIELD_QUEUE};
    return mor_device_borrow(field->diffusion->exchange->device, &field->world->team, view,
                             MOR_TO_READ, copy);
}

/* A field that a feature steps would have to pass through the host, so it is published only for
 * kernels that may sense it. */
static bool is_stale(mor_field *field, bool is_sensed)
{
    return (is_sensed || !field->own_method) &&
           field->diffusion->exchange->versions[field->number] != version_of(field);
}

static bool is_published(mor_diffusion *diffusion, bool is_sensed)
{
    bool is_current = diffusion->exchange->views_are_sent;
    for (size_t i = 0; i < diffusion->fields.count; i++)
        is_current &= !is_stale(mor_field_at(diffusion, i), is_sensed);
    return is_current;
}

/* The fields' queue carries their values, and the cells' kernels are on the other. So the copies
 * wait for the first, and go on the second. */
static mor_status publish(mor_diffusion *diffusion, bool is_sensed)
{
    mor_field_exchange *self = diffusion->exchange;
    mor_device *device = self->device;
    mor_device_copy *copies[MOR_MAX_FIELDS] = {NULL};
    const size_t count = diffusion->fields.count;
    for (size_t i = 0; i < count; i++)
        if (is_sensed || !mor_field_at(diffusion, i)->own_method)
            MOR_TRY(borrow_values(mor_field_at(diffusion, i), &copies[i]));
    mor_device_choose_queue(device, MOR_FIELD_QUEUE);
    mor_device_copies_send(device, MOR_FIELD_QUEUE);
    mor_device_choose_queue(device, MOR_AGENT_QUEUE);
    MOR_TRY(mor_device_wait(device));
    send_views(diffusion);
    for (size_t i = 0; i < count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (!copies[i] || !is_stale(field, is_sensed))
            continue;
        const mor_publish_shape shape = {
            field->floor, field->lowest, mor_exchange_view(field)->values,
            (uint32_t)field->grid.voxels, field->step.precision == MOR_FLOAT};
        MOR_LAUNCH(device, MOR_KERNEL_publish_field, shape.voxels, MOR_MEMORY(self->fields.on),
                   MOR_MEMORY(copies[i]->memory.on), MOR_VALUE(shape));
        self->versions[i] = version_of(field);
    }
    return mor_error_status(device->error);
}

mor_status mor_field_exchange_begin(mor_diffusion *diffusion, mor_device *device, size_t cells,
                                    bool is_sensed)
{
    if (!diffusion->exchange)
        MOR_TRY(open_exchange(diffusion, device));
    mor_field_exchange *self = diffusion->exchange;
    MOR_TRY(reserve_values(diffusion));
    if (diffusion->fields.count == 0)
        return reserve_list(self, 0);
    MOR_TRY(mor_device_reserve_for_pieces(device));
    count_targets(diffusion);
    const size_t last = self->list.on.handle ? mor_exchange_found(self)->count : 0;
    MOR_TRY(reserve_list(self, MOR_MAX(cells, last)));
    if (!is_published(diffusion, is_sensed))
        MOR_TRY(publish(diffusion, is_sensed));
    memset(self->list.pinned.host, 0, self->list.bytes);
    mor_device_zero(device, &self->list.on, self->list.bytes);
    diffusion->cells_are_resident = true;
    return MOR_OK;
}

static mor_status refuse(const mor_diffusion *diffusion, const mor_exchange_fault *fault)
{
    const mor_field *field = mor_field_at(diffusion, fault->field);
    if (fault->kind == MOR_TOO_WIDE)
        return mor_field_refuse_width(field, fault->id, fault->number);
    return mor_field_refuse_amount(field, (uint32_t)fault->kind, fault->id, fault->number);
}

void mor_field_exchange_download(mor_diffusion *diffusion)
{
    if (diffusion->cells_are_resident)
        mor_device_array_download(diffusion->exchange->device, &diffusion->exchange->list);
}

mor_status mor_field_exchange_check(mor_diffusion *diffusion, bool *again)
{
    if (!diffusion->cells_are_resident)
        return MOR_OK;
    const mor_exchange_list *found = mor_exchange_found(diffusion->exchange);
    *again |= found->count > diffusion->exchange->layout.capacity;
    return found->faults ? refuse(diffusion, &found->fault) : MOR_OK;
}

void mor_field_exchange_release(mor_diffusion *diffusion)
{
    mor_field_exchange *self = diffusion->exchange;
    diffusion->cells_are_resident = false;
    if (!self)
        return;
    /* The host prepares the fields' steps anew, if it takes over this one. */
    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (mor_field_at(diffusion, i)->resident)
            mor_field_at(diffusion, i)->resident->is_due = false;
    mor_device_array *arrays[] = {&self->fields, &self->list, &self->outcomes};
    for (size_t i = 0; i < MOR_COUNT_OF(arrays); i++)
        mor_device_arrays_release(self->device, arrays[i], 1);
    mor_device_memory *memories[] = {&self->counts, &self->sums, &self->limbs};
    for (size_t i = 0; i < MOR_COUNT_OF(memories); i++)
        mor_device_release(self->device, memories[i]);
}
