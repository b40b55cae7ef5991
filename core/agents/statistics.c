#include "core/agents/statistics.h"

#include "core/agents/grain.h"
#include "core/agents/requests.h"
#include "core/os/widest.h"
#include "core/space/wall.h"

#include <inttypes.h>

typedef struct extent {
    double min, max, sum;
} extent;

/* The sum is not finite if any value is not. */
MOR_WIDEST static extent measure(const double *values, size_t count)
{
    double min = INFINITY, max = -INFINITY, sum = 0;
#pragma omp simd reduction(min : min) reduction(max : max) reduction(+ : sum)
    for (size_t i = 0; i < count; i++) {
        min = MOR_MIN(min, values[i]);
        max = MOR_MAX(max, values[i]);
        sum += values[i] * 0x1p-16;
    }
    return (extent){min, max, sum * 0x1p16};
}

mor_box mor_rows_bounds(const mor_population *population, size_t first, size_t count)
{
    mor_box bounds;
    for (int axis = 0; axis < 3; axis++) {
        const extent found = measure(mor_positions(population, axis) + first, count);
        bounds.min[axis] = found.min;
        bounds.max[axis] = found.max;
    }
    return bounds;
}

/* A -0 does not count, since it would be written as such. */
MOR_WIDE static bool all_zero(const double *values, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= mor_bits_of(values[i]);
    return bits == 0;
}

MOR_WIDE static bool all_below(const int32_t *values, size_t count, uint32_t limit)
{
    uint32_t highest = 0;
    for (size_t i = 0; i < count; i++)
        highest = MOR_MAX(highest, (uint32_t)values[i]);
    return count == 0 || highest < limit;
}

bool mor_column_is_sound(const mor_population *population, int index, size_t begin, size_t count)
{
    const mor_column_data *column = &population->columns[index];
    if (column->width && index == MOR_TYPE)
        return all_below(MOR_READ_AS(int32_t, population, index) + begin, count,
                         (uint32_t)population->types.count);
    if (!column->width || column->def.kind != MOR_REAL || column->extra)
        return true;
    const double *values = MOR_READ_AS(double, population, index) + begin;
    const extent found = measure(values, count);
    return !isnan(found.sum) && isfinite(found.min) && isfinite(found.max) &&
           (index != MOR_DIAMETER || found.min >= 0);
}

static void keep_within_wall(mor_population *population, size_t begin, size_t count)
{
    const mor_space *space = &population->world->space;
    for (size_t row = begin; row < begin + count; row++) {
        const mor_vec3 at = mor_vec3_at(population, MOR_X, row);
        const mor_vec3 inside = mor_wall_keep(space, at);
        if (!mor_vec3_equals(inside, at))
            mor_vec3_put(population, MOR_X, row, inside);
    }
}

void mor_measure_positions(mor_population *population, size_t begin, size_t count,
                           mor_statistics *statistics)
{
    if (population->world->space.wall.shape)
        keep_within_wall(population, begin, count);
    for (int axis = 0; axis < 3; axis++) {
        const double *positions = mor_positions(population, axis) + begin;
        const mor_space *space = &population->world->space;
        extent found = measure(positions, count);
        const bool is_free = axis < space->dimensions ? space->boundary[axis] == MOR_OPEN
                                                      : all_zero(positions, count);
        if (!is_free && !(found.min >= space->box.min[axis] && found.max < space->box.max[axis])) {
            mor_space_confine(space, axis, MOR_WRITE_AS(double, population, MOR_X + axis) + begin,
                              count);
            found = measure(positions, count);
        }
        statistics->bounds.min[axis] = found.min;
        statistics->bounds.max[axis] = found.max;
        statistics->faulty |= !isfinite(found.sum);
    }
}

void mor_measure_sizes(mor_population *population, size_t begin, size_t count,
                       mor_statistics *statistics)
{
    const extent found = measure(mor_diameters(population) + begin, count);
    statistics->largest = found.max;
    statistics->diameter_sum = found.sum;
}

typedef struct update_job {
    mor_population *population;
    size_t kept; /* rows before this one are as they were, but for mothers and filled holes */
} update_job;

static void update_rows(void *context, size_t first, size_t end, int thread)
{
    const update_job *job = context;
    mor_population *population = job->population;
    const mor_requests *requests = population->pending.batches.data;
    for (size_t begin = first; begin < end; begin += MOR_BATCH_ROWS) {
        const size_t count = MOR_MIN(end - begin, MOR_BATCH_ROWS);
        mor_statistics *statistics = mor_batch_statistics(population, begin);
        statistics->travel_sum = 0;
        const mor_requests *asked = &requests[begin / MOR_BATCH_ROWS];
        if (begin + MOR_BATCH_ROWS <= job->kept && !asked->deaths && !asked->births)
            continue;
        *statistics = (mor_statistics){0};
        for (int i = 0; i < population->column_count; i++)
            if (i < MOR_X || i > MOR_Z)
                statistics->faulty |= !mor_column_is_sound(population, i, begin, count);
        if (mor_population_is_spatial(population)) {
            mor_measure_positions(population, begin, count, statistics);
            mor_measure_sizes(population, begin, count, statistics);
        }
    }
}

/* Names the lowest id at fault, so that the message too is the same on any number of threads. */
static mor_status report_fault(mor_population *population)
{
    const bool spatial = mor_population_is_spatial(population);
    uint64_t culprit = UINT64_MAX;
    int index = -1;
    double value = 0;
    for (int i = 0; i < population->column_count; i++)
        for (size_t row = 0; row < population->count; row++) {
            const uint64_t id = spatial ? mor_ids(population)[row] : population->first_patch + row;
            if (id >= culprit || mor_column_is_sound(population, i, row, 1))
                continue;
            const void *data = mor_column_read(population, i);
            culprit = id;
            index = i;
            value = i == MOR_TYPE ? ((const int32_t *)data)[row] : ((const double *)data)[row];
        }
    if (index < 0)
        return MOR_OK; /* only a sum overflowed */
    return MOR_FAIL(&population->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": %s %" PRIu64 " of '%s' has %s = %g, which is %s",
                    population->world->step, spatial ? "agent" : "patch", culprit, population->name,
                    population->columns[index].def.name, isnan(value) ? NAN : value,
                    index == MOR_TYPE ? "no type"
                    : isfinite(value) ? "negative"
                                      : "not finite");
}

mor_status mor_statistics_merge(mor_population *population)
{
    mor_statistics all = {.bounds = mor_box_empty()};
    for (size_t begin = 0; begin < population->count; begin += MOR_BATCH_ROWS) {
        const mor_statistics *batch = mor_batch_statistics(population, begin);
        mor_box_merge(&all.bounds, &batch->bounds);
        all.largest = MOR_MAX(all.largest, batch->largest);
        all.diameter_sum += batch->diameter_sum;
        all.travel_sum += batch->travel_sum;
        all.faulty |= batch->faulty;
    }
    population->statistics = all;
    if (all.travel_sum > 0)
        population->order.travel += all.travel_sum / (double)population->count;
    return all.faulty ? report_fault(population) : MOR_OK;
}

mor_status mor_statistics_update_after(mor_population *population, size_t kept)
{
    mor_team_for(&population->world->team, population->count, mor_rows_in_span(population),
                 update_rows, &(update_job){population, kept});

    return mor_statistics_merge(population);
}

mor_status mor_statistics_update(mor_population *population)
{
    return mor_statistics_update_after(population, 0);
}

static void measure_batches(void *context, size_t begin, size_t end, int thread)
{
    for (; begin < end; begin += MOR_BATCH_ROWS) {
        const size_t count = MOR_MIN(end - begin, MOR_BATCH_ROWS);
        mor_statistics *statistics = mor_batch_statistics(context, begin);
        *statistics = (mor_statistics){.bounds = mor_rows_bounds(context, begin, count)};
        mor_measure_sizes(context, begin, count, statistics);
    }
}

void mor_batches_measure(mor_population *population)
{
    if (population->rows.unmeasured)
        mor_team_for(&population->world->team, population->count, mor_rows_in_span(population),
                     measure_batches, population);
    population->rows.unmeasured = false;
}

bool mor_column_is_on_host(const mor_population *population, mor_column column)
{
    const mor_array *values = &population->columns[column].values;
    return !values->fetch || values->fetched;
}

/* A column that is still on a device has not been edited. If that goes for the positions and the
 * diameters, the statistics stand, and only the other columns need a check. */
static bool keeps_statistics(const mor_population *population)
{
    for (mor_column column = MOR_X; column <= MOR_DIAMETER; column++)
        if (mor_column_is_on_host(population, column))
            return false;
    for (mor_column column = 0; population->count && column < population->column_count; column++)
        if (mor_column_is_on_host(population, column) &&
            !mor_column_is_sound(population, column, 0, population->count))
            return false;
    return true;
}

mor_status mor_population_synchronise(mor_population *population)
{
    if (!population->rows.unchecked)
        return MOR_OK;
    MOR_TRY(mor_population_reserve(population, population->count));
    population->rows.unchecked = false;
    population->rows.version++; /* a model may have written through a pointer that it kept */
    atomic_store(&population->changes.listed, false);
    return keeps_statistics(population) ? MOR_OK : mor_statistics_update(population);
}
