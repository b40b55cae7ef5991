#include "core/agents/zorder.h"

#include "core/base/numbers.h"
#include "core/step/commit.h"

enum { GRAIN = 8192, LEAST_INTERVAL = 8 };

typedef struct key_job {
    const mor_population *population;
    double origin[3], per_box;
    uint64_t *keys;
} key_job;

typedef struct gather_job {
    const uint64_t *order;
    const mor_column_data *column;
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

static void make_keys(void *context, size_t begin, size_t end, int thread)
{
    const key_job *job = context;
    memset(job->keys + begin, 0, (end - begin) * sizeof *job->keys);
    for (int axis = 0; axis < 3; axis++) {
        const double *positions = mor_positions(job->population, axis);
        for (size_t row = begin; row < end; row++) {
            const double box = (positions[row] - job->origin[axis]) * job->per_box;
            job->keys[row] |= mor_spread_bits((uint64_t)(int64_t)MOR_MIN(box, 0x1p62)) << axis;
        }
    }
}

static void gather(void *context, size_t begin, size_t end, int thread)
{
    const gather_job *job = context;
    const char *from = job->column->now.data;
    char *to = job->to;
    if (job->column->width == 8)
        for (size_t row = begin; row < end; row++)
            memcpy(to + row * 8, from + job->order[row] * 8, 8);
    else
        for (size_t row = begin; row < end; row++)
            memcpy(to + row * 4, from + job->order[row] * 4, 4);
}

static const uint64_t *order_of(mor_population *population, const uint64_t *keys)
{
    return mor_order_by(population->world, keys, population->count, population->move[0].data,
                        population->move[1].data);
}

static mor_status sort_rows(mor_population *population)
{
    mor_team *team = &population->world->team;
    const mor_box *bounds = &population->statistics.bounds;
    mor_buffer *spare = &population->move[2];
    mor_ghosts_drop(population);
    /* Boxes are powers of two counted from the origin, so they nest in the kernels' tiles. */
    const double box = mor_power_above(spacing_of(population));
    key_job job = {.population = population, .per_box = 1 / box, .keys = spare->data};
    for (int axis = 0; axis < 3; axis++) {
        const double span = fmin(bounds->max[axis] - bounds->min[axis] + box, box * 0x1p20);
        job.origin[axis] = floor(bounds->min[axis] / mor_power_above(span)) * mor_power_above(span);
    }
    mor_team_for(team, population->count, GRAIN, make_keys, &job);
    const uint64_t *order = order_of(population, job.keys);
    for (int i = 0; order && i < population->column_count; i++) {
        mor_column_data *column = &population->columns[i];
        const size_t bytes = population->count * column->width;
        mor_team_for(team, population->count, GRAIN, gather,
                     &(gather_job){order, column, spare->data});
        if (column->width == sizeof(double))
            mor_buffer_swap(&column->now, spare);
        else
            mor_team_copy(team, column->now.data, spare->data, bytes);
        mor_team_place(team, column->now.data, bytes);
    }
    mor_zorder_release(population);
    for (int axis = 0; axis < 3; axis++)
        mor_team_place(team, population->move[axis].data, population->count * sizeof(double));
    population->layout++;
    population->travel = 0;
    population->misplaced = 0;
    population->sorted_at = population->world->step;
    return order ? mor_statistics_update(population) : MOR_ERR_MEMORY;
}

static bool order_is_lost(const mor_population *population)
{
    const bool rested = population->world->step - population->sorted_at >= LEAST_INTERVAL;
    return population->misplaced > population->count / (rested ? 32 : 4) ||
           (rested && population->travel > 2 * spacing_of(population));
}

mor_status mor_zorder_maintain(mor_population *population, int64_t interval)
{
    if (interval == MOR_SORT_NEVER || population->count < 2 ||
        !mor_population_is_spatial(population))
        return MOR_OK;
    const bool due = interval == MOR_SORT_AUTO ? order_is_lost(population)
                                               : population->world->step % (uint64_t)interval == 0;
    return due ? sort_rows(population) : MOR_OK;
}

const uint64_t *mor_rows_by_id(mor_population *population)
{
    return order_of(population, mor_ids(population));
}

void mor_zorder_release(mor_population *population)
{
    for (int axis = 0; axis < 3; axis++)
        mor_team_zero(&population->world->team, population->move[axis].data,
                      population->count * sizeof(double));
}
