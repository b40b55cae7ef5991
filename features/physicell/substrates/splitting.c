#include "features/physicell/substrates/splitting.h"

#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "diffusion/methods.h"
#include "kernels_cpu/lanes/denormals.h"

#include <assert.h>

/* A task solves up to STRIP rows along x, or up to COLUMNS columns along y or z. A strip and its
 * transposed copy should fit the L1 cache together. */
enum { STRIP = 64, COLUMNS = 256 };

static mor_precision precision_of(const mor_splitting *self)
{
    return self->field->step.precision;
}

static void *at(const mor_splitting *self, const mor_buffer *array, size_t index)
{
    return (char *)array->data + index * mor_real_size(precision_of(self));
}

/* Factors the matrix of a backward Euler step along one axis, for the Thomas algorithm. The matrix
 * is tridiagonal: a voxel has -spread for each neighbour, and on the diagonal `kept` plus spread
 * for each neighbour. Each axis takes an equal share of the decay.
 *
 * A voxel's weight is 1 / pivot, and its coupling is spread / pivot. In float the weights are
 * fitted to the rounded couplings instead, so that a level field decays at exactly its rate. That
 * fit is a difference, which loses too many digits once the spread reaches 1e4. */
static void factor(mor_splitting *self, int axis)
{
    const mor_field *field = self->field;
    const size_t size = field->grid.size[axis];
    const mor_precision precision = precision_of(self);
    const double spread = self->diffusion * self->dt / (field->def.spacing * field->def.spacing);
    const double kept = 1 + self->decay * self->dt / field->grid.dimensions;
    void *weights = self->factors[axis].data, *couplings = at(self, &self->factors[axis], size);
    double excess = 0, level_before = 0;
    for (size_t i = 0; i < size; i++) {
        /* The pivot is excess + spread, except at the last voxel, which has no next neighbour. The
         * usual recurrence for the pivots subtracts large numbers; this one for the excess only
         * adds. */
        excess = kept + (i ? spread * (excess / (excess + spread)) : 0);
        const double pivot = excess + (i + 1 < size ? spread : 0);
        mor_real_store(couplings, precision, i, spread / pivot);
        const double coupling = mor_real_load(couplings, precision, i);
        /* The forward pass must leave this value here, for a field of ones to come out as 1 /
         * kept. */
        const double level = (i + 1 < size ? 1 - coupling : 1) / kept;
        mor_real_store(weights, precision, i,
                       precision == MOR_FLOAT && spread < 1e4 ? level - coupling * level_before
                                                              : 1 / pivot);
        level_before = level;
    }
    self->matrices[axis] = (mor_tridiagonal){weights, couplings, size};
}

/* Factors the matrices again if the field's diffusion constant or decay has changed. */
static void follow_keys(mor_splitting *self)
{
    const mor_field_def *def = &self->field->def;
    if (def->diffusion == self->diffusion && def->decay == self->decay)
        return;
    self->diffusion = def->diffusion;
    self->decay = def->decay;
    for (int axis = 0; axis < 3; axis++)
        factor(self, axis);
}

mor_status mor_splitting_open(mor_splitting *self, mor_field *field, double dt)
{
    mor_error *error = &field->world->error;
    const size_t real = mor_real_size(field->step.precision), *size = field->grid.size;
    self->field = field;
    self->kernel = mor_cpu_build_of(field->diffusion->kernel, field->step.precision).splits;
    self->dt = dt;
    self->diffusion = NAN; /* A NaN equals nothing, so the first step factors the matrices. */
    self->places = 1;
    for (int axis = 0; axis < 3; axis++) {
        const size_t block = axis < 2 ? MOR_SPLIT_BLOCK : 1;
        self->padded[axis] = mor_divide_up(size[axis], block) * block;
        self->places *= self->padded[axis];
        MOR_TRY(mor_buffer_reserve(&self->factors[axis], 2 * size[axis], real, error));
    }
    if (self->places >= MOR_NOWHERE)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "field '%s' has too many voxels", field->def.name);
    const size_t threads = mor_splitting_is_large(self) ? (size_t)field->world->team.threads : 1;
    mor_buffer *arrays[] = {&self->values, &self->losses, &self->gains, &self->exposures};
    for (size_t i = 0; i < MOR_COUNT_OF(arrays); i++)
        MOR_TRY(mor_buffer_reserve(arrays[i], self->places, real, error));
    MOR_TRY(mor_buffer_reserve(&self->strips, threads * STRIP * self->padded[0], real, error));
    MOR_TRY(mor_buffer_reserve(&self->marks, self->places / MOR_SPLIT_BLOCK, 1, error));
    /* The list has a spare entry, since compose() writes one entry ahead of its count. */
    return mor_buffer_reserve(&self->blocks, self->places / MOR_SPLIT_BLOCK + 1, sizeof(uint32_t),
                              error);
}

void mor_splitting_free(mor_splitting *self)
{
    mor_buffer *buffers[] = {&self->factors[0],
                             &self->factors[1],
                             &self->factors[2],
                             &self->values,
                             &self->strips,
                             &self->losses,
                             &self->gains,
                             &self->exposures,
                             &self->blocks,
                             &self->marks,
                             &self->held_places.items,
                             &self->held_values.items};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}

mor_status mor_splitting_hold(mor_splitting *self, size_t place, double value)
{
    mor_error *error = &self->field->world->error;
    assert(place < self->places);
    void *held = mor_list_push(&self->held_values, mor_real_size(precision_of(self)), error);
    if (!held)
        return MOR_ERR_MEMORY;
    mor_real_store(held, precision_of(self), 0, value);
    self->is_fed |= value != 0;
    return mor_list_append(&self->held_places, &(uint32_t){(uint32_t)place}, 1, sizeof(uint32_t),
                           error);
}

/* Zeroes the blocks of an array in which there are cells. Its other blocks are zero already. */
static inline void clear_blocks(const mor_splitting *self, void *array, mor_precision precision)
{
    const size_t bytes = MOR_SPLIT_BLOCK * mor_real_size(precision);
    const uint32_t *blocks = self->blocks.data;
    for (size_t i = 0; i < self->block_count; i++)
        memset((char *)array + blocks[i] * bytes, 0, bytes);
}

/* The cells of a voxel act one after another, and each maps u to u - loss * u + gain. The
 * composition of such affine maps has the same form, so one loss and one gain stand for all cells
 * of a voxel. The function is inlined, so that `precision` is a constant in its loop. */
__attribute__((always_inline)) static inline void
compose(mor_splitting *self, const mor_exchanger *cells, size_t count, mor_precision precision)
{
    void *losses = self->losses.data, *gains = self->gains.data;
    uint8_t *marks = self->marks.data;
    clear_blocks(self, losses, precision);
    if (self->has_gains)
        clear_blocks(self, gains, precision);
    bool has_gains = false;
    for (const mor_exchanger *cell = cells; count && cell < cells + count; cell++) {
        if (cell->place == MOR_NOWHERE)
            continue;
        const double loss = mor_real_load(losses, precision, cell->place);
        mor_real_store(losses, precision, cell->place, loss + (cell->loss - cell->loss * loss));
        marks[cell->place / MOR_SPLIT_BLOCK] = 1;
        has_gains |= cell->gain != 0;
        if (!has_gains)
            continue;
        const double gain = mor_real_load(gains, precision, cell->place);
        mor_real_store(gains, precision, cell->place, gain + (cell->gain - cell->loss * gain));
    }
    /* The marked blocks are listed without a branch: every block is written, but only a marked one
     * advances the count. */
    size_t found = 0;
    uint32_t *blocks = self->blocks.data;
    for (size_t block = 0, end = count ? self->places / MOR_SPLIT_BLOCK : 0; block < end; block++) {
        blocks[found] = (uint32_t)block;
        found += marks[block];
    }
    memset(marks, 0, self->places / MOR_SPLIT_BLOCK);
    self->block_count = found;
    self->has_gains = has_gains;
}

void mor_splitting_compose(mor_splitting *self, const mor_exchanger *cells, size_t count)
{
    if (precision_of(self) == MOR_FLOAT)
        compose(self, cells, count, MOR_FLOAT);
    else
        compose(self, cells, count, MOR_DOUBLE);
}

/* A sweep is cut into tasks of about equal size. Each line is solved by itself, so its result does
 * not depend on its task. */
typedef struct sweep_job {
    const mor_splitting *self;
    int axis;
    size_t width, parts; /* A layer has `width` lines, which are shared among `parts` tasks. */
} sweep_job;

static void sweep_tasks(void *context, size_t begin, size_t end, int thread)
{
    const sweep_job *job = context;
    const mor_splitting *self = job->self;
    const size_t pitch = self->padded[0], plane = pitch * self->padded[1];
    const size_t blocks = job->width / MOR_SPLIT_BLOCK;
    const mor_tridiagonal *matrix = &self->matrices[job->axis];
    const unsigned old_mode = mor_flush_denormals();
    for (size_t task = begin; task < end; task++) {
        const size_t part = task % job->parts, layer = task / job->parts * plane;
        const size_t first = blocks * part / job->parts * MOR_SPLIT_BLOCK;
        const size_t count = blocks * (part + 1) / job->parts * MOR_SPLIT_BLOCK - first;
        if (job->axis == 0)
            self->kernel->solve_rows(at(self, &self->values, first * pitch), count, pitch, matrix,
                                     at(self, &self->strips, (size_t)thread * STRIP * pitch));
        else
            self->kernel->solve_columns(at(self, &self->values, layer + first), count,
                                        job->axis == 1 ? pitch : plane, matrix);
    }
    mor_restore_denormals(old_mode);
}

/* Resets the held voxels to their values, as BioFVM does with its Dirichlet nodes. */
static void hold(const mor_splitting *self)
{
    self->kernel->hold(self->values.data, self->held_places.items.data,
                       self->held_values.items.data, self->held_places.count);
}

/* Solves all lines along one axis. Along y each plane is a layer of its own; along x and z the
 * whole field is one layer. */
static void sweep(const mor_splitting *self, int axis, bool together)
{
    const size_t *padded = self->padded;
    const size_t widths[3] = {padded[1] * padded[2], padded[0], padded[0] * padded[1]};
    const size_t strip = precision_of(self) == MOR_FLOAT ? STRIP : STRIP / 2;
    sweep_job job = {self, axis, widths[axis], mor_divide_up(widths[axis], axis ? COLUMNS : strip)};
    const size_t tasks = job.parts * (axis == 1 ? padded[2] : 1);
    hold(self);
    if (together)
        mor_team_for(&self->field->world->team, tasks, 1, sweep_tasks, &job);
    else
        sweep_tasks(&job, 0, tasks, 0);
}

/* Copies the field's values into the padded array, or `back` from it. */
static void copy_values(const mor_splitting *self, char *field, bool back)
{
    const size_t *size = self->field->grid.size,
                 bytes = size[0] * mor_real_size(precision_of(self));
    for (size_t z = 0; z < size[2]; z++)
        for (size_t y = 0; y < size[1]; y++, field += bytes) {
            void *own = at(self, &self->values, mor_split_place(self, 0, y, z));
            memcpy(back ? field : own, back ? own : field, bytes);
        }
}

/* Tells whether the field is all zeros and has no source, so that its steps can be skipped. An
 * array is all zeros if its first byte is 0 and each byte equals the next. */
static bool stays_empty(const mor_splitting *self)
{
    const char *values = mor_field_values(self->field);
    const size_t bytes = self->field->grid.voxels * mor_real_size(precision_of(self));
    return !self->is_fed && !self->has_gains && *values == 0 &&
           memcmp(values, values + 1, bytes - 1) == 0;
}

/* Adds to each cell's store what the cell took from the field during the steps. A voxel's exposure
 * is the sum over the steps of the value that its first cell found. A cell's change is affine in
 * that value, so the exposure gives the sum of its changes. Adding that sum gives the exposure of
 * the voxel's next cell. */
static void fill_stores(const mor_splitting *self, size_t steps, const mor_exchanger *cells,
                        size_t count, double *stores)
{
    const mor_precision precision = precision_of(self);
    const double volume = mor_field_voxel_volume(self->field);
    for (const mor_exchanger *cell = cells; count && cell < cells + count; cell++) {
        if (cell->place == MOR_NOWHERE)
            continue;
        const double found = mor_real_load(self->exposures.data, precision, cell->place);
        const double change = (double)steps * cell->gain - cell->loss * found;
        mor_real_store(self->exposures.data, precision, cell->place, found + change);
        if (cell->row != MOR_NOWHERE)
            stores[cell->row] -= volume * change;
    }
    clear_blocks(self, self->exposures.data, precision);
}

void mor_splitting_advance(mor_splitting *self, size_t steps, bool together,
                           const mor_exchanger *cells, size_t count, double *stores)
{
    if (stays_empty(self))
        return;
    follow_keys(self);
    /* The padded copy is kept from call to call, and is renewed only if something else has written
     * the field. */
    const bool changed = self->synced_version != mor_array_version(&self->field->values) + 1;
    char *values = mor_field_values_write(self->field);
    if (changed)
        copy_values(self, values, false);
    for (size_t step = 0; step < steps; step++) {
        for (int axis = 0; axis < self->field->grid.dimensions; axis++)
            sweep(self, axis, together);
        hold(self);
        const unsigned old_mode = mor_flush_denormals();
        self->kernel->exchange(self->values.data, self->losses.data, self->gains.data,
                               stores ? self->exposures.data : NULL, self->blocks.data,
                               self->block_count);
        mor_restore_denormals(old_mode);
    }
    copy_values(self, values, true);
    self->synced_version = mor_array_version(&self->field->values) + 1;
    if (stores)
        fill_stores(self, steps, cells, count, stores);
}

mor_status mor_field_fetch_whole(mor_field *field, bool wanted)
{
    if (!field->world->cluster)
        return MOR_OK;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    return mor_halo_fetch(
        field->world, shape, (mor_range){0, wanted ? shape.planes : 0},
        &(mor_layer){mor_field_values_write(field), mor_real_size(field->step.precision)}, 1);
}

mor_status mor_splitting_finish(mor_splitting *self)
{
    mor_field *field = self->field;
    mor_extremes found;
    const bool was_synced = self->synced_version == mor_array_version(&field->values) + 1;
    MOR_TRY(mor_field_measure(field, NULL, 1, &found));
    /* Measuring borrows the values for writing, which raises their version, but changes none. */
    if (was_synced)
        self->synced_version = mor_array_version(&field->values) + 1;
    field->sum = field->ledger = found.sum;
    /* The maximum can miss a NaN, but the sum cannot. sum * 0 is NaN unless the sum is finite. */
    const double peak_or_nan = found.sum * 0 + found.max;
    return mor_field_check_finite(field, peak_or_nan);
}

static mor_status plan_nothing(mor_field *field)
{
    return MOR_OK;
}

/* The project's own steps advance the field, so the engine's step only checks what it was given. */
static mor_status expect_no_sinks(mor_field *field)
{
    if (field->sinks.total == 0 && field->holds.total == 0)
        return MOR_OK;
    return MOR_FAIL(&field->world->error, MOR_ERR_ARGUMENT,
                    "field '%s' is stepped by sweeps, which take neither held voxels nor "
                    "mor_batch_take_up(); use the cells' uptake rates, or the converged solver",
                    field->def.name);
}

const mor_diffusion_method mor_split_method = {
    .name = "split", .plan = plan_nothing, .advance = expect_no_sinks};
