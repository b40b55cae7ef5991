#include "core/agents/zorder.h"

#include "core/agents/columns.h"
#include "core/agents/grain.h"
#include "core/agents/requests.h"
#include "core/agents/rows.h"
#include "core/agents/statistics.h"
#include "core/base/numbers.h"

enum { LEAST_INTERVAL = 8, UNPUSHED_INTERVAL = 24 };

typedef struct key_job {
    const mor_population *population;
    double origin[3], per_box;
    uint64_t *keys;
} key_job;

typedef struct gather_job {
    const uint64_t *order;
    const void *from;
    size_t width;
    void *to;
} gather_job;

/* About the distance between neighbours: the mean diameter, or less if the agents are denser. */
static double spacing_of(const mor_population *population)
{
    const mor_statistics *statistics = &population->statistics;
    const int dimensions = population->world->space.dimensions;
    double widest = 0;
    for (int axis = 0; axis < dimensions; axis++)
        widest = fmax(widest, statistics->bounds.max[axis] - statistics->bounds.min[axis]);
    const double even = widest / pow((double)population->count, 1.0 / dimensions);
    const double diameter = statistics->diameter_sum / (double)population->count;
    const double spacing = diameter > 0 ? fmin(even, diameter) : even;
    return spacing > 1e-100 && spacing < 1e100 ? spacing : 1;
}

MOR_WIDE static void make_keys(void *context, size_t begin, size_t end, int thread)
{
    const key_job *job = context;
    memset(job->keys + begin, 0, (end - begin) * sizeof *job->keys);
    for (int axis = 0; axis < 3; axis++) {
        const double *positions = mor_positions(job->population, axis);
        const double origin = job->origin[axis], per_box = job->per_box;
        uint64_t *keys = job->keys;
        /* Adding 2^52 leaves the nearest whole number in the low bits. */
        for (size_t row = begin; row < end; row++) {
            const double box = MOR_MAX((positions[row] - origin) * per_box - 0.5, 0.0);
            keys[row] |= mor_spread_bits(mor_bits_of(box + 0x1p52)) << axis;
        }
    }
}

/* In the order of their patches, residents read the patches' columns and fields as streams. */
static void make_patch_keys(void *context, size_t begin, size_t end, int thread)
{
    const key_job *job = context;
    const mor_patch_grid *ground = job->population->ground;
    const mor_vec3_columns at = mor_vec3_read(job->population, MOR_X);
    for (size_t row = begin; row < end; row++)
        job->keys[row] = mor_cube_at(job->population->world->space.box.min, ground->spacing,
                                     ground->size, mor_vec3_in(at, row));
}

static void gather(void *context, size_t begin, size_t end, int thread)
{
    const gather_job *job = context;
    const char *from = job->from;
    char *to = job->to;
    if (job->width == 8)
        for (size_t row = begin; row < end; row++)
            memcpy(to + row * 8, from + job->order[row] * 8, 8);
    else
        for (size_t row = begin; row < end; row++)
            memcpy(to + row * 4, from + job->order[row] * 4, 4);
}

/* The sort takes the pages of the moves, and so adds nothing to the peak of memory. */
static mor_status ready_sorter(mor_population *population)
{
    mor_moves_release(population);
    return mor_sorter_keys(&population->order.sorter, population->capacity,
                           &population->world->error)
               ? MOR_OK
               : MOR_ERR_MEMORY;
}

void mor_zorder_record_sort(mor_population *population)
{
    mor_rows_moved(population);
    population->order.travel = 0;
    population->order.misplaced = 0;
    population->order.sorted_at = population->world->step;
}

static mor_status sort_rows(mor_population *population)
{
    mor_team *team = &population->world->team;
    const mor_box *bounds = &population->statistics.bounds;
    mor_sorter *sorter = &population->order.sorter;
    mor_ghosts_drop(population);
    MOR_TRY(ready_sorter(population));
    /* Boxes are powers of two counted from the origin, so they nest in the kernels' tiles. */
    const double box = mor_power_above(spacing_of(population));
    key_job job = {.population = population, .per_box = 1 / box, .keys = sorter->keys.data};
    for (int axis = 0; axis < 3; axis++) {
        const double span = fmin(bounds->max[axis] - bounds->min[axis] + box, box * 0x1p20);
        job.origin[axis] = floor(bounds->min[axis] / mor_power_above(span)) * mor_power_above(span);
    }
    mor_team_for(team, population->count, mor_rows_in_span(population),
                 population->ground ? make_patch_keys : make_keys, &job);
    const uint64_t *order = mor_sorter_order(sorter, population->world, population->count);
    /* The sorter works in two buffers, and one of them is free again once it has the order. */
    mor_buffer *spare = order == sorter->a.data ? &sorter->b : &sorter->a;
    for (int i = 0; order && i < population->column_count; i++) {
        const size_t width = population->columns[i].width, bytes = population->count * width;
        mor_team_for(team, population->count, mor_rows_in_span(population), gather,
                     &(gather_job){order, mor_column_read(population, i), width, spare->data});
        if (width == sizeof(double))
            mor_column_swap(population, i, spare);
        else
            mor_team_copy(team, mor_column_write(population, i), spare->data, bytes);
        mor_team_place(team, mor_column_write(population, i), bytes);
    }
    mor_zorder_release(population);
    for (int axis = 0; axis < 3; axis++)
        mor_team_place(team, mor_moves_along(population, axis), population->count * sizeof(double));
    mor_zorder_record_sort(population);
    return order ? mor_statistics_update(population) : MOR_ERR_MEMORY;
}

/* Residents lose their streams as soon as they have left their lines of patches. */
static bool order_is_lost(const mor_population *population, bool feels_forces)
{
    if (population->ground && population->order.travel > 2 * population->ground->spacing)
        return true;
    const uint64_t age = population->world->step - population->order.sorted_at;
    const bool is_old = age >= (feels_forces ? LEAST_INTERVAL : UNPUSHED_INTERVAL);
    const bool tolerates_few = is_old || (population->ground && age >= LEAST_INTERVAL);
    return population->order.misplaced > population->count / (tolerates_few ? 32 : 4) ||
           (is_old && population->order.travel > 2 * spacing_of(population));
}

bool mor_zorder_is_due(const mor_population *population, int64_t interval, bool feels_forces)
{
    if (interval == MOR_SORT_NEVER || population->count < 2 ||
        !mor_population_is_spatial(population))
        return false;
    return interval == MOR_SORT_AUTO ? order_is_lost(population, feels_forces)
                                     : population->world->step % (uint64_t)interval == 0;
}

mor_status mor_zorder_maintain(mor_population *population, int64_t interval, bool feels_forces)
{
    return mor_zorder_is_due(population, interval, feels_forces) ? sort_rows(population) : MOR_OK;
}

const uint64_t *mor_rows_by_id(mor_population *population)
{
    mor_sorter *sorter = &population->order.sorter;
    return ready_sorter(population) == MOR_OK
               ? mor_order_by(population->world, mor_ids(population), population->count,
                              sorter->a.data, sorter->b.data)
               : NULL;
}

void mor_zorder_release(mor_population *population)
{
    mor_sorter *sorter = &population->order.sorter;
    mor_buffer_discard(&sorter->keys);
    mor_buffer_discard(&sorter->a);
    mor_buffer_discard(&sorter->b);
}
