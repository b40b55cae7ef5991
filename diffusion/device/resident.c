#include "diffusion/device/resident.h"

#include "diffusion/field/source_terms.h"
#include "kernels_common/lists/exchange.h"

/* A field that is read all over is downloaded whole for WHOLE_STEPS steps, in which its readers
 * need not mark bricks. Repeated misses lead to the same with exponential backoff: the nth miss
 * costs 4^n whole steps, up to n = MOST_MISSES. The count starts again after STEPS_TO_FORGET steps
 * without a miss. */
enum { WHOLE_STEPS = 64, STEPS_TO_FORGET = 16, MOST_MISSES = 5 };

/* The kernel gives each piece a sum in two parts, whose second is the error of the first; and then
 * the least and the greatest value. */
enum { PARTIAL_SUM_REALS = 4 };

/* A field is measured in pieces that never straddle a block of planes. Slabs are made of whole
 * blocks, so the pieces, and hence the sum, do not depend on the number of ranks. */
static mor_piece_shape pieces_of(const mor_resident *self)
{
    const size_t block = MOR_PLANE_BLOCK * mor_grid_slabs(&self->field->grid).pitch;
    return (mor_piece_shape){(uint32_t)(self->own.end - self->own.first), (uint32_t)block,
                             (uint32_t)mor_divide_up(block, MOR_PIECE_VOXELS)};
}

static size_t piece_count(mor_piece_shape shape)
{
    return mor_divide_up(shape.voxels, shape.block) * shape.cuts;
}

static size_t real_size_of(const mor_resident *self)
{
    return mor_real_size(self->field->step.precision);
}

/* Gives the form of a kernel that computes in the field's precision. */
static mor_kernel_id kernel_for(const mor_resident *self, mor_kernel_id kernel)
{
    return mor_device_kernel_in(self->device, self->field->step.precision, kernel);
}

/* Under portable maths a device measures a field as the CPU does, which takes doubles. */
static bool measures_as_cpu(const mor_resident *self)
{
    return self->field->step.maths == MOR_PORTABLE_MATHS && self->device->info.doubles;
}

/* The CPU's pieces depend on the method, which may not be planned yet. Their join follows them. */
static size_t partial_sum_bytes(const mor_resident *self)
{
    const mor_field *field = self->field;
    const size_t own = piece_count(pieces_of(self)) * PARTIAL_SUM_REALS * real_size_of(self);
    if (!measures_as_cpu(self))
        return own;
    size_t pieces = mor_voxels_pieces(field->world, &field->grid).pieces;
    for (int axis = 1; axis < field->grid.dimensions; axis++)
        pieces = MOR_MAX(pieces, mor_direct_pieces(field->world, &field->grid, axis).pieces);
    return MOR_MAX(own, (pieces + 1) * sizeof(mor_extremes));
}

/* A field needs five times its size: `now`, `next`, the response, and either the two volumes of the
 * direct method or the bricks. Kernels count voxels, and those of a block of planes, in 31 bits. */
bool mor_resident_fits(mor_field *field)
{
    const mor_range own = mor_own_voxels(field->world, &field->grid);
    const double bytes = (double)((own.end - own.first) * mor_real_size(field->step.precision));
    return own.end - own.first + MOR_PLANE_BLOCK * mor_grid_slabs(&field->grid).pitch <=
               INT32_MAX &&
           mor_device_claim(field->diffusion->device, bytes, 5 * bytes);
}

static mor_status borrow(mor_resident *self, mor_access access)
{
    const mor_array_view view = {{&self->field->values},
                                 .first = self->own.first,
                                 .count = self->own.end - self->own.first,
                                 .width = real_size_of(self),
                                 .queue = MOR_FIELD_QUEUE};
    return mor_device_borrow(self->device, &self->field->world->team, view, access, &self->now);
}

mor_status mor_resident_borrow(mor_resident *self)
{
    return borrow(self, MOR_TO_READ);
}

static void *twin_of(const mor_resident *self)
{
    return self->now->memory.pinned.host;
}

/* A rank's own values span the whole field, so its twin is free for what comes down. */
static void *download_target(const mor_resident *self)
{
    return self->field->world->cluster ? twin_of(self) : self->received.host;
}

static mor_status open_host(mor_resident *self)
{
    mor_field *field = self->field;
    mor_world *world = field->world;
    /* A borrow for reading copies the values into the twin. A field that has none yet sends none,
     * and has none to fetch. */
    MOR_TRY(borrow(self, mor_field_is_open(field) ? MOR_TO_READ : MOR_TO_OVERWRITE));
    mor_array_overwrite(&field->values);
    if (world->cluster)
        return MOR_OK;
    MOR_TRY(mor_device_reserve(self->device, &self->received, self->bytes, true));
    mor_array_free(&field->values);
    mor_array_point_at(&field->values, twin_of(self));
    if (field->grid.voxels < MOR_LEAST_DEVICE_VOXELS)
        return MOR_OK;
    MOR_TRY(mor_bricks_open(&self->bricks, world, &field->grid));
    field->bricks = self->bricks.states.data;
    return MOR_OK;
}

mor_status mor_resident_open(mor_field *field)
{
    mor_world *world = field->world;
    mor_device *device = field->diffusion->device;
    mor_resident *self = mor_arena_alloc(&world->arena, sizeof *self, &world->error);
    if (!self)
        return MOR_ERR_MEMORY;
    const mor_range own = mor_own_voxels(world, &field->grid);
    const size_t real_size = mor_real_size(field->step.precision);
    *self = (mor_resident){.field = field,
                           .device = device,
                           .own = own,
                           .bytes = (own.end - own.first) * real_size,
                           .has_response = field->response.data != NULL,
                           .downloads_whole = true};
    field->resident = self;
    MOR_TRY(open_host(self));
    MOR_TRY(mor_device_reserve(device, &self->next, self->bytes, false));
    MOR_TRY(mor_device_array_reserve(device, &self->partial_sums, partial_sum_bytes(self), true));
    mor_device_zero(device, &self->now->memory.on, self->bytes);
    MOR_TRY(mor_device_reserve(device, &self->response, self->has_response * self->bytes, false));
    if (!self->has_response)
        return mor_device_wait(device);
    return mor_device_send(device, &self->response, 0,
                           (const char *)field->response.data + own.first * real_size, self->bytes);
}

void mor_resident_free(mor_resident *self)
{
    mor_device_memory *memories[] = {&self->next,     &self->response, &self->received,
                                     &self->gathered, &self->backfill, &self->replaced};
    for (size_t i = 0; i < MOR_COUNT_OF(memories); i++)
        mor_device_release(self->device, memories[i]);
    mor_device_arrays_release(self->device, &self->partial_sums, 1);
    mor_device_arrays_release(self->device, &self->prefetch, 1);
    /* Terms that the device has summed stay until the CPU has fetched them. */
    for (uint32_t kind = 0; kind < mor_field_kinds(self->field); kind++)
        if (!mor_field_terms(self->field, kind)->is_on_device)
            mor_device_terms_free(mor_field_terms(self->field, kind));
    mor_device_direct_free(&self->direct, self->device);
    mor_bricks_free(&self->bricks);
}

mor_status mor_resident_stage_terms(mor_resident *self, mor_source_terms *terms)
{
    if (terms->is_on_device)
        return MOR_OK;
    mor_team *team = &self->field->world->team;
    MOR_TRY(mor_device_terms_open(self->device, self->field, terms));
    mor_device_terms *to = terms->on_device;
    to->count = (uint32_t)terms->count;
    MOR_TRY(mor_device_array_fill(self->device, team, &to->voxels, terms->voxels.data,
                                  terms->count * sizeof(uint32_t)));
    return mor_device_array_fill(self->device, team, &to->values, terms->values.data,
                                 terms->count * real_size_of(self));
}

void mor_resident_send_terms(mor_resident *self, const mor_source_terms *terms)
{
    if (terms->is_on_device)
        return;
    mor_device_array_upload(self->device, &terms->on_device->voxels);
    mor_device_array_upload(self->device, &terms->on_device->values);
}

/* `replaced` gets the voxels' old values, unless it is NULL. */
static void exchange(mor_resident *self, const mor_device_terms *sent,
                     const mor_device_memory *values, uint32_t adds,
                     const mor_device_memory *replaced)
{
    const uint32_t first = (uint32_t)self->own.first, keeps = replaced != NULL;
    MOR_LAUNCH(self->device, kernel_for(self, MOR_KERNEL_exchange_voxels), sent->count,
               MOR_MEMORY(self->now->memory.on), MOR_MEMORY(sent->voxels.on), MOR_MEMORY(*values),
               MOR_MEMORY(*(keeps ? replaced : values)), MOR_VALUE(first), MOR_VALUE(sent->count),
               MOR_VALUE(adds), MOR_VALUE(keeps));
}

void mor_resident_exchange(mor_resident *self, const mor_source_terms *terms, bool adds)
{
    exchange(self, terms->on_device, &terms->on_device->values.on, adds, NULL);
}

void mor_resident_try_deposits(mor_resident *self)
{
    const mor_device_terms *sent = self->field->deposits.on_device;
    exchange(self, sent, &sent->values.on, true, &self->replaced);
}

void mor_resident_undo_deposits(mor_resident *self)
{
    exchange(self, self->field->deposits.on_device, &self->replaced, false, NULL);
}

static bool cells_are_resident(const mor_resident *self)
{
    return self->field->diffusion->cells_are_resident;
}

static void measure_own_way(mor_resident *self, const mor_device_memory *values, double scale)
{
    mor_device *device = self->device;
    const mor_piece_shape shape = pieces_of(self);
    /* The scale is close to 1, so its excess keeps more digits in float than it does itself. */
    union {
        float narrow;
        double wide;
    } excess;
    mor_real_store(&excess, self->field->step.precision, 0, scale - 1);
    MOR_LAUNCH(device, kernel_for(self, MOR_KERNEL_measure_voxels),
               piece_count(shape) * MOR_GROUP_SIZE, MOR_MEMORY(*values),
               MOR_MEMORY(self->partial_sums.on), MOR_VALUE(shape), {&excess, real_size_of(self)});
    self->cpu_pieces = 0;
    self->partial_sums.bytes = piece_count(shape) * PARTIAL_SUM_REALS * real_size_of(self);
    mor_device_array_download(device, &self->partial_sums);
}

/* If the field itself stays on the device, its pieces are joined there, and come down as one. */
static void measure_as_cpu(mor_resident *self, const mor_device_memory *values, double scale,
                           mor_segment_shape shape)
{
    mor_device *device = self->device;
    const size_t lanes = MOR_SUM_BYTES / real_size_of(self);
    MOR_LAUNCH(device, kernel_for(self, MOR_KERNEL_measure_segments),
               (size_t)shape.pieces * shape.together * lanes, MOR_MEMORY(*values),
               MOR_MEMORY(self->partial_sums.on), MOR_VALUE(shape), MOR_VALUE(scale));
    const bool joins = cells_are_resident(self);
    if (joins)
        MOR_LAUNCH(device, MOR_KERNEL_join_pieces, MOR_GROUP_SIZE,
                   MOR_MEMORY(self->partial_sums.on), MOR_VALUE(shape.pieces));
    self->cpu_pieces = joins ? 1 : shape.pieces;
    mor_device_download(device, self->partial_sums.pinned.host, &self->partial_sums.on,
                        joins ? shape.pieces * sizeof(mor_extremes) : 0,
                        self->cpu_pieces * sizeof(mor_extremes));
}

static void measure(mor_resident *self, const mor_device_memory *values, double scale)
{
    const mor_field *field = self->field;
    if (measures_as_cpu(self))
        measure_as_cpu(self, values, scale, mor_voxels_pieces(field->world, &field->grid));
    else
        measure_own_way(self, values, scale);
}

void mor_resident_measure(mor_resident *self)
{
    measure(self, &self->now->memory.on, 1);
}

static void queue_download(mor_resident *self)
{
    mor_device *device = self->device;
    const mor_piece_shape shape = pieces_of(self);
    if (cells_are_resident(self))
        return;
    if (self->downloads_whole) {
        mor_device_download(device, download_target(self), &self->next, 0, self->bytes);
        return;
    }
    const uint32_t count = (uint32_t)(self->prefetch.bytes / sizeof(uint32_t));
    const size_t voxels = (size_t)count * MOR_BRICK_VOXELS;
    mor_device_array_upload(device, &self->prefetch);
    MOR_LAUNCH(device, kernel_for(self, MOR_KERNEL_gather_bricks), voxels, MOR_MEMORY(self->next),
               MOR_MEMORY(self->prefetch.on), MOR_MEMORY(self->gathered), MOR_VALUE(count),
               MOR_VALUE(shape.voxels));
    mor_device_download(device, self->received.host, &self->gathered, 0,
                        voxels * real_size_of(self));
}

void mor_resident_conclude(mor_resident *self, double scale)
{
    measure(self, &self->next, scale);
    queue_download(self);
}

/* An FFT's bits are not the CPU's anyway, and the device's own pieces show a host that reads the
 * field where it is blank. */
void mor_resident_conclude_method(mor_resident *self)
{
    const mor_field *field = self->field;
    const mor_direct *plan = self->direct.plan;
    if (plan && measures_as_cpu(self))
        measure_as_cpu(
            self, &self->next, 1,
            mor_direct_pieces(field->world, &field->grid, plan->passes[plan->pass_count - 1].axis));
    else if (cells_are_resident(self))
        measure(self, &self->next, 1);
    else
        measure_own_way(self, &self->next, 1);
    queue_download(self);
}

static mor_extremes partial_sum_at(const mor_resident *self, size_t piece)
{
    double reals[PARTIAL_SUM_REALS];
    for (size_t k = 0; k < PARTIAL_SUM_REALS; k++)
        reals[k] = mor_real_load(self->partial_sums.pinned.host, self->field->step.precision,
                                 piece * PARTIAL_SUM_REALS + k);
    return (mor_extremes){reals[0] + reals[1], reals[2], reals[3]};
}

mor_status mor_resident_read_measure(mor_resident *self, mor_extremes *found)
{
    mor_world *world = self->field->world;
    mor_buffer *pieces = &self->field->diffusion->scratch.pieces;
    const size_t count = piece_count(pieces_of(self));
    if (self->cpu_pieces > 0)
        return mor_extremes_total(world, self->partial_sums.pinned.host, self->cpu_pieces, found);
    MOR_TRY(mor_buffer_reserve(pieces, count, sizeof(mor_extremes), &world->error));
    for (size_t i = 0; i < count; i++)
        ((mor_extremes *)pieces->data)[i] = partial_sum_at(self, i);
    return mor_extremes_total(world, pieces->data, count, found);
}

mor_status mor_resident_collect(mor_resident *self, mor_extremes *found)
{
    MOR_TRY(mor_device_wait(self->device));
    return mor_resident_read_measure(self, found);
}

void mor_resident_find_blank(const mor_resident *self)
{
    mor_field *field = self->field;
    const mor_piece_shape shape = pieces_of(self);
    if (self->cpu_pieces > 0)
        return;
    size_t first = shape.voxels, end = 0;
    for (size_t i = 0; i < piece_count(shape); i++) {
        const size_t start = i / shape.cuts * shape.block + i % shape.cuts * MOR_PIECE_VOXELS;
        const mor_extremes piece = partial_sum_at(self, i);
        if (start >= shape.voxels ||
            (mor_field_clean(field, piece.min) == 0 && mor_field_clean(field, piece.max) == 0))
            continue;
        first = MOR_MIN(first, start);
        end = MOR_MIN(start + MOR_PIECE_VOXELS, shape.voxels);
    }
    field->blank[0] = first;
    field->blank[1] = shape.voxels - MOR_MAX(first, end);
}

/* Queues the download of the field that was missed. The other partial fields that have readers are
 * downloaded with it, so that a pass waits only once for all its misses. */
static void queue_backfills(const mor_resident *missed)
{
    const mor_diffusion *diffusion = missed->field->diffusion;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_resident *self = mor_field_at(diffusion, i)->resident;
        if (!self || !self->is_partial || self->has_backfill)
            continue;
        const bool has_readers = self->downloads_whole || self->prefetch.bytes > 0;
        if (self != missed && !has_readers)
            continue;
        assert(self->backfill.bytes >= self->bytes);
        mor_device_download(self->device, self->backfill.host, &self->now->memory.on, 0,
                            self->bytes);
        self->has_backfill = true;
    }
}

/* Fetches the bricks that the host lacks. Between passes the whole field is downloaded in place. In
 * a pass other threads may be reading the bricks that the host has, so only the missing ones are
 * filled in; and a thread may be feeding the device, hence the lock. */
static void fetch_missing(void *context, void *values)
{
    mor_resident *self = context;
    mor_device *device = self->device;
    self->has_missed = self->field->world->stage == MOR_IN_PASS;
    mor_device_lock(device);
    mor_device_choose_queue(device, MOR_FIELD_QUEUE);
    if (!self->has_missed)
        mor_device_download(device, values, &self->now->memory.on, 0, self->bytes);
    else if (!self->has_backfill)
        queue_backfills(self);
    mor_device_choose_queue(device, MOR_AGENT_QUEUE);
    if (mor_device_wait(device) == MOR_OK && self->has_missed)
        mor_bricks_fill_in(&self->bricks, self->backfill.host, values, real_size_of(self));
    self->is_partial = false;
    mor_device_unlock(device);
}

static void fetch_whole(void *context, void *values)
{
    mor_resident *self = context;
    mor_device *device = self->device;
    mor_device_lock(device);
    mor_device_choose_queue(device, MOR_FIELD_QUEUE);
    mor_device_download(device, values, &self->now->memory.on, 0, self->bytes);
    mor_device_choose_queue(device, MOR_AGENT_QUEUE);
    mor_device_wait(device);
    mor_device_unlock(device);
}

/* The host has no brick of the new values, so the plan of bricks starts afresh if it is needed. */
void mor_resident_changed(mor_resident *self)
{
    self->field->bricks = NULL;
    self->downloads_whole = true;
    self->is_partial = self->has_backfill = self->has_missed = false;
    mor_device_copy_changed(self->now, fetch_whole, self);
}

/* Decides what comes down with the next step. */
static mor_status plan_prefetch(mor_resident *self)
{
    if (self->has_missed) {
        self->steps_without_miss = 0;
        self->misses++;
    } else if (!self->downloads_whole) {
        self->steps_without_miss++;
    }
    if (self->steps_without_miss >= STEPS_TO_FORGET)
        self->misses = 0;
    if (self->whole_steps > 0)
        self->whole_steps--;
    if (!self->field->bricks)
        return MOR_OK;
    MOR_TRY(mor_bricks_plan(&self->bricks, &self->downloads_whole));
    if (self->downloads_whole)
        self->whole_steps = WHOLE_STEPS;
    if (self->has_missed && self->misses > 1)
        self->whole_steps = 1U << (2 * MOR_MIN(self->misses, MOST_MISSES));
    self->downloads_whole |= self->whole_steps > 0;
    return MOR_OK;
}

/* Stages the list of bricks. The room for a backfill is taken here too, since a pass that misses a
 * brick cannot do without it. */
static mor_status stage_prefetch(mor_resident *self)
{
    const mor_row_list *wanted = &self->bricks.wanted;
    MOR_TRY(mor_device_reserve(self->device, &self->backfill, self->bytes, true));
    MOR_TRY(mor_device_reserve(self->device, &self->gathered,
                               wanted->count * MOR_BRICK_VOXELS * real_size_of(self), false));
    return mor_device_array_fill(self->device, &self->field->world->team, &self->prefetch,
                                 wanted->rows.data, wanted->count * sizeof(uint32_t));
}

/* Gives a lone host what the step has downloaded, and plans the next download. */
static mor_status accept_alone(mor_resident *self)
{
    mor_field *field = self->field;
    const bool was_whole = self->downloads_whole;
    MOR_TRY(plan_prefetch(self));
    self->is_partial = !was_whole;
    self->has_backfill = self->has_missed = false;
    if (was_whole) {
        mor_device_swap(&self->now->memory.pinned, &self->received);
        mor_array_point_at(&field->values, twin_of(self));
        mor_device_copy_agrees(self->now);
    } else {
        mor_bricks_land(&self->bricks, self->prefetch.pinned.host,
                        self->prefetch.bytes / sizeof(uint32_t), self->received.host, twin_of(self),
                        real_size_of(self));
        mor_device_copy_changed(self->now, fetch_missing, self);
    }
    /* Readers must check the bricks of a partial field. They also mark those of a whole one once
     * its whole steps are over, so that the next plan knows what to prefetch. */
    const bool watches = !was_whole || self->whole_steps == 0;
    field->bricks = watches ? self->bricks.states.data : NULL;
    if (self->downloads_whole)
        return MOR_OK;
    const mor_status status = stage_prefetch(self);
    if (status == MOR_OK || !mor_device_recover(self->device, &(mor_error){0}))
        return status;
    /* Bricks only save traffic, so without memory for them the field comes whole. */
    self->downloads_whole = true;
    self->whole_steps = WHOLE_STEPS;
    return MOR_OK;
}

mor_status mor_resident_accept(mor_resident *self)
{
    mor_field *field = self->field;
    mor_device_swap(&self->now->memory.on, &self->next);
    if (cells_are_resident(self)) {
        mor_resident_changed(self);
        return MOR_OK;
    }
    if (!field->world->cluster)
        return accept_alone(self);
    mor_team_copy(&field->world->team,
                  (char *)mor_field_values_write(field) + self->own.first * real_size_of(self),
                  download_target(self), self->bytes);
    mor_device_copy_agrees(self->now);
    return MOR_OK;
}
