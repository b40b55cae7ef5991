#include "features/physicell/substrates/splitting.h"

#include "core/base/numbers.h"
#include "kernels_common/splitting/steps.h"
#include "kernels_cpu/lanes/denormals.h"

#include <assert.h>

enum {
    /* Fewer steps of places than this are over before another thread has woken. */
    LEAST_PARALLEL = 1 << 16,
    /* The lines along the last axis are cut into about so many tasks, of between so many lines. */
    LINE_TASKS = 128,
    FEWEST_LINES = 64,
    MOST_LINES = 512
};

static void *at(const mor_splitting *self, const mor_buffer *array, size_t index)
{
    return (char *)array->data + index * mor_real_size(self->precision);
}

static size_t in_blocks(size_t size)
{
    return mor_divide_up(size, MOR_SPLIT_BLOCK) * MOR_SPLIT_BLOCK;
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
    const size_t size = self->size[axis];
    const mor_precision precision = self->precision;
    const double spread = self->diffusion * self->dt / (self->spacing * self->spacing);
    const double kept = 1 + self->decay * self->dt / self->dimensions;
    void *weights = self->factors[axis].data;
    void *couplings = at(self, &self->factors[axis], in_blocks(size));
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

bool mor_splitting_set(mor_splitting *self, double dt, double diffusion, double decay)
{
    if (dt == self->dt && diffusion == self->diffusion && decay == self->decay)
        return false;
    self->dt = dt;
    self->diffusion = diffusion;
    self->decay = decay;
    for (int axis = 0; axis < 3; axis++)
        factor(self, axis);
    return true;
}

mor_status mor_splitting_open(mor_splitting *self, mor_world *world, mor_cpu_kernel kernel,
                              mor_precision precision, const size_t size[3], int dimensions,
                              double spacing)
{
    *self =
        (mor_splitting){.world = world,
                        .kernel = mor_cpu_build_of(kernel, precision).splits,
                        .precision = precision,
                        .dimensions = dimensions,
                        .spacing = spacing,
                        .dt = NAN, /* A NaN equals nothing, so any step is a change. */
                        .size = {size[0], size[1], size[2]},
                        .padded = {in_blocks(size[0]), in_blocks(size[1]), size[2]},
                        .slabs = dimensions == 3 ? size[2] : mor_divide_up(size[1], MOR_SLAB_ROWS)};
    if ((double)self->padded[0] * (double)self->padded[1] * (double)size[2] >= MOR_NOWHERE)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "a substrate of %zu by %zu by %zu voxels is too large", size[0], size[1],
                        size[2]);
    self->places = self->padded[0] * self->padded[1] * size[2];
    const size_t real = mor_real_size(precision);
    for (int axis = 0; axis < 3; axis++)
        MOR_TRY(mor_buffer_reserve(&self->factors[axis], 2 * in_blocks(size[axis]), real,
                                   &world->error));
    MOR_TRY(mor_buffer_reserve(&self->sums, self->slabs, sizeof(double), &world->error));
    return mor_buffer_reserve(&self->values, self->places, real, &world->error);
}

void mor_splitting_free(mor_splitting *self)
{
    mor_buffer *buffers[] = {&self->factors[0],       &self->factors[1], &self->factors[2],
                             &self->values,           &self->sums,       &self->held_places.items,
                             &self->held_values.items};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}

mor_status mor_splitting_hold(mor_splitting *self, size_t place, double value)
{
    mor_error *error = &self->world->error;
    mor_list *places = &self->held_places;
    assert(place < self->places);
    assert(!places->count || ((const uint32_t *)places->items.data)[places->count - 1] < place);
    void *held = mor_list_push(&self->held_values, mor_real_size(self->precision), error);
    if (!held)
        return MOR_ERR_MEMORY;
    mor_real_store(held, self->precision, 0, value);
    return mor_list_append(places, &(uint32_t){(uint32_t)place}, 1, sizeof(uint32_t), error);
}

/* Counts the held voxels that come before a place, by bisection. */
static size_t holds_before(const mor_splitting *self, size_t place)
{
    const uint32_t *places = self->held_places.items.data;
    size_t low = 0, high = place ? self->held_places.count : 0;
    if (place == self->places)
        return high;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (places[middle] < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Returns the place at which a slab starts, or the end of the last. */
static size_t slab_start(const mor_splitting *self, size_t slab)
{
    const size_t rows = self->dimensions == 3 ? self->padded[1] : MOR_SLAB_ROWS;
    return MOR_MIN(slab * rows * self->padded[0], self->places);
}

/* Gives a slab's size without the padding, and returns the number of its first voxel. */
static size_t slab_voxels(const mor_splitting *self, size_t slab, size_t size[2])
{
    const size_t rows = self->dimensions == 3 ? self->size[1] : MOR_SLAB_ROWS;
    size[0] = self->size[0];
    size[1] = MOR_MIN(rows, self->size[1] * self->size[2] - slab * rows);
    return slab * rows * size[0];
}

typedef struct loading {
    mor_splitting *self;
    const char *values;
    atomic_bool has_values;
} loading;

/* An array is all zeros if its first byte is 0 and each byte equals the next. */
static void load_slabs(void *context, size_t begin, size_t end, int thread)
{
    loading *job = context;
    const mor_splitting *self = job->self;
    const size_t real = mor_real_size(self->precision), bytes = self->size[0] * real;
    for (size_t slab = begin, size[2]; slab < end; slab++) {
        const char *from = job->values + slab_voxels(self, slab, size) * real;
        if (*from != 0 || memcmp(from, from + 1, size[1] * bytes - 1) != 0)
            atomic_store_explicit(&job->has_values, true, memory_order_relaxed);
        for (size_t y = 0; y < size[1]; y++)
            memcpy(at(self, &self->values, slab_start(self, slab) + y * self->padded[0]),
                   from + y * bytes, bytes);
    }
}

bool mor_splitting_load(mor_splitting *self, const void *values)
{
    loading job = {self, values, false};
    mor_team_for(&self->world->team, self->slabs,
                 mor_divide_up(MOR_LEAST_SHARED_PLACES, slab_start(self, 1)), load_slabs, &job);
    return !job.has_values;
}

/* A step has two stages. The first works within each slab, and the second solves the lines along
 * the last axis, which cross the slabs. The exchange that ends a step is a part of the next first
 * stage, and so there is one more of those. */
typedef struct stepping {
    mor_splitting *all;
    size_t steps, step;
    size_t lines, line_tasks; /* A task of the second stage has so many lines. */
    bool measures;
} stepping;

/* A substrate such as a matrix neither diffuses nor decays, and its sweeps would change nothing. */
static bool is_still(const mor_splitting *self)
{
    return self->diffusion == 0 && self->decay == 0;
}

/* Resets some held voxels to their values, as BioFVM does with its Dirichlet nodes. */
static void hold(const mor_splitting *self, size_t first, size_t end)
{
    if (first < end)
        self->kernel->hold(self->values.data,
                           (const uint32_t *)self->held_places.items.data + first,
                           at(self, &self->held_values.items, first), end - first);
}

static void copy_slab(const mor_splitting *self, size_t slab, char *to)
{
    size_t size[2];
    const size_t voxel = slab_voxels(self, slab, size);
    self->kernel->copy_out(to + voxel * mor_real_size(self->precision),
                           at(self, &self->values, slab_start(self, slab)), self->padded[0], size);
}

void mor_splitting_unload(const mor_splitting *self, void *values)
{
    const unsigned old_mode = mor_flush_denormals();
    for (size_t slab = 0; slab < self->slabs; slab++)
        copy_slab(self, slab, values);
    mor_restore_denormals(old_mode);
}

static void hand_over(const stepping *job, const mor_splitting *self, size_t slab)
{
    if (self->copy)
        copy_slab(self, slab, self->copy);
    if (!job->measures)
        return;
    size_t size[2];
    slab_voxels(self, slab, size);
    ((double *)self->sums.data)[slab] =
        self->kernel->sum(at(self, &self->values, slab_start(self, slab)), self->padded[0], size);
}

static void step_slabs(const stepping *job, const mor_splitting *self, size_t begin, size_t end)
{
    const size_t first = slab_start(self, begin), after = slab_start(self, end);
    const size_t held = holds_before(self, first), held_after = holds_before(self, after);
    const size_t pitch = self->padded[0];
    const bool is_last = job->step == job->steps;
    /* What cells do to a held voxel is undone before the next sweep. So they need its true value
     * only at the end, or for their stores. */
    if (is_last || (job->step > 0 && self->terms.exposures))
        hold(self, held, held_after);
    if (job->step > 0 && self->terms.occupied)
        self->kernel->exchange(self->values.data, &self->terms, first / MOR_SPLIT_BLOCK,
                               after / MOR_SPLIT_BLOCK, job->step == 1);
    if (is_last) {
        for (size_t slab = begin; slab < end; slab++)
            hand_over(job, self, slab);
        return;
    }
    hold(self, held, held_after);
    /* A plane that lies in a Dirichlet face would be reset after each of its sweeps. */
    const bool is_all_held =
        self->dimensions == 3 && held_after - held == (end - begin) * self->size[0] * self->size[1];
    if (is_still(self) || is_all_held)
        return;
    const bool ends_plane = self->dimensions == 3 || end == self->slabs;
    const size_t rows =
        (after - first) / pitch - (ends_plane ? self->padded[1] - self->size[1] : 0);
    self->kernel->solve_rows(at(self, &self->values, first), rows, pitch, &self->matrices[0]);
    hold(self, held, held_after);
    if (self->dimensions < 3)
        return;
    for (size_t slab = begin; slab < end; slab++)
        self->kernel->solve_columns(at(self, &self->values, slab_start(self, slab)), self->size[0],
                                    pitch, &self->matrices[1]);
    hold(self, held, held_after);
}

static size_t crossing_lines(const mor_splitting *self)
{
    return self->dimensions == 3 ? self->padded[0] * self->size[1] : self->size[0];
}

static void step_lines(const mor_splitting *self, size_t first, size_t count)
{
    if (self->dimensions == 1 || is_still(self))
        return;
    const size_t stride = self->padded[0] * (self->dimensions == 3 ? self->padded[1] : 1);
    self->kernel->solve_columns(at(self, &self->values, first),
                                MOR_MIN(count, crossing_lines(self) - first), stride,
                                &self->matrices[self->dimensions - 1]);
}

static void step_substrates(void *context, size_t begin, size_t end, int thread)
{
    stepping job = *(const stepping *)context;
    const unsigned old_mode = mor_flush_denormals();
    for (const mor_splitting *self = job.all + begin; self < job.all + end; self++)
        for (job.step = 0; !self->is_idle && job.step <= job.steps; job.step++) {
            step_slabs(&job, self, 0, self->slabs);
            if (job.step < job.steps)
                step_lines(self, 0, SIZE_MAX);
        }
    mor_restore_denormals(old_mode);
}

static void run_slab_tasks(void *context, size_t begin, size_t end, int thread)
{
    const stepping *job = context;
    const unsigned old_mode = mor_flush_denormals();
    for (size_t task = begin; task < end; task++) {
        const mor_splitting *self = &job->all[task / job->all->slabs];
        if (!self->is_idle)
            step_slabs(job, self, task % self->slabs, task % self->slabs + 1);
    }
    mor_restore_denormals(old_mode);
}

static void run_line_tasks(void *context, size_t begin, size_t end, int thread)
{
    const stepping *job = context;
    const unsigned old_mode = mor_flush_denormals();
    for (size_t task = begin; task < end; task++) {
        const mor_splitting *self = &job->all[task / job->line_tasks];
        if (!self->is_idle)
            step_lines(self, task % job->line_tasks * job->lines, job->lines);
    }
    mor_restore_denormals(old_mode);
}

void mor_splittings_advance(mor_splitting *all, size_t count, size_t steps, bool measures)
{
    assert(steps > 0);
    size_t busy = 0;
    for (size_t i = 0; i < count; i++)
        busy += !all[i].is_idle;
    if (busy == 0)
        return;
    mor_team *team = &all->world->team;
    stepping job = {all, steps, .measures = measures};
    if (all->places < MOR_LEAST_SHARED_PLACES) {
        const bool is_parallel = busy > 1 && busy * steps * all->places >= LEAST_PARALLEL;
        mor_team_for(team, count, is_parallel ? 1 : count, step_substrates, &job);
        return;
    }
    const size_t even = crossing_lines(all) * busy / LINE_TASKS / FEWEST_LINES * FEWEST_LINES;
    job.lines = MOR_MIN(MOR_MAX(even, (size_t)FEWEST_LINES), (size_t)MOST_LINES);
    job.line_tasks = mor_divide_up(crossing_lines(all), job.lines);
    for (; job.step <= steps; job.step++) {
        mor_team_for(team, count * all->slabs, 1, run_slab_tasks, &job);
        if (job.step < steps)
            mor_team_for(team, count * job.line_tasks, 1, run_line_tasks, &job);
    }
}
