#include "core/world/point_grid.h"

#include <string.h>

enum { GRAIN = 8192, FEW_POINTS = 2 * GRAIN, LEAST_GRAIN = 256 };

typedef struct build {
    mor_point_grid *grid;
    const mor_points *points;
    uint64_t *slots;
    const uint64_t *order;
} build;

/* Spans shrink if otherwise a thread would get too few of them to even out. */
static size_t grain_of(const mor_team *team, size_t count)
{
    const size_t even = count / (8 * (size_t)team->threads);
    return count <= GRAIN ? GRAIN : MOR_MIN(MOR_MAX(even, LEAST_GRAIN), GRAIN);
}

static mor_grid_member member_of(const mor_points *points, size_t index)
{
    const size_t row = points->rows ? points->rows[index] : index;
    const size_t place = row * points->stride;
    return (mor_grid_member){{points->at[0][place], points->at[1][place], points->at[2][place]},
                             row};
}

static void find_slots(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    const mor_point_grid grid = *job->grid;
    const mor_points points = *job->points;
    for (size_t i = begin; i < end; i++) {
        const mor_grid_member one = member_of(&points, i);
        job->slots[i] = mor_boxes_slot(&grid.boxes, mor_point_grid_box(&grid, 0, one.at[0]),
                                       mor_point_grid_box(&grid, 1, one.at[1]),
                                       mor_point_grid_box(&grid, 2, one.at[2]));
    }
}

static inline void place(const mor_point_grid *grid, size_t count, size_t index,
                         mor_grid_member member)
{
    ((mor_grid_member *)grid->members.data)[index] = member;
    for (size_t axis = 0; axis < 3; axis++)
        ((float *)grid->rough.data)[axis * count + index] =
            mor_rough_place(grid, (int)axis, member.at[axis], 0);
}

static void place_members(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    const mor_point_grid grid = *job->grid;
    const mor_points points = *job->points;
    for (size_t i = begin; i < end; i++)
        place(&grid, points.count, i, member_of(&points, job->order[i]));
}

/* A counting sort gives the same grid in fewer passes, but on one thread. */
static void place_alone(const build *job)
{
    const mor_point_grid grid = *job->grid;
    const mor_points points = *job->points;
    uint32_t *starts = memset(grid.starts.data, 0, (grid.boxes.slots + 1) * sizeof *starts);
    for (size_t i = 0; i < points.count; i++)
        starts[job->slots[i]]++;
    mor_accumulate(starts, grid.boxes.slots + 1);
    for (size_t i = points.count; i-- > 0;)
        place(&grid, points.count, --starts[job->slots[i]], member_of(&points, i));
}

/* The first place in the order whose slot is `slot` or later. */
static size_t first_from(const build *job, uint64_t slot)
{
    size_t low = 0;
    for (size_t high = job->points->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (job->slots[job->order[middle]] < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Counts and then sums, which needs no branch on the sizes of slots. */
static void start_slots(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    uint32_t *starts = job->grid->starts.data;
    const size_t first = first_from(job, begin), last = first_from(job, end);
    memset(starts + begin, 0, (end - begin) * sizeof *starts);
    for (size_t i = first; i < last; i++)
        starts[job->slots[job->order[i]]]++;
    uint32_t total = (uint32_t)first;
    for (size_t slot = begin; slot < end; slot++) {
        const uint32_t count = starts[slot];
        starts[slot] = total;
        total += count;
    }
}

static mor_status place_together(build *job, mor_world *world)
{
    mor_point_grid *grid = job->grid;
    job->order = mor_sorter_order(&grid->sorter, world, job->points->count);
    if (!job->order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, job->points->count, grain_of(&world->team, job->points->count),
                 place_members, job);
    mor_team_for(&world->team, grid->boxes.slots + 1, grain_of(&world->team, grid->boxes.slots),
                 start_slots, job);
    return MOR_OK;
}

mor_status mor_point_grid_build(mor_point_grid *grid, mor_world *world, const mor_points *points,
                                mor_boxes boxes)
{
    const size_t count = points->count;
    grid->count = 0;
    grid->bounds = points->bounds;
    grid->boxes = boxes;
    grid->per_edge = 1 / boxes.edge;
    MOR_TRY(mor_buffer_reserve(&grid->starts, boxes.slots + 1, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&grid->members, count, sizeof(mor_grid_member), &world->error));
    MOR_TRY(mor_buffer_reserve(&grid->rough, 3 * count, sizeof(float), &world->error));
    build job = {grid, points, mor_sorter_keys(&grid->sorter, count, &world->error), NULL};
    if (!job.slots)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, grain_of(&world->team, count), find_slots, &job);
    if (world->team.threads == 1 || (count <= FEW_POINTS && boxes.slots <= (size_t)4 * FEW_POINTS))
        place_alone(&job);
    else
        MOR_TRY(place_together(&job, world));
    grid->count = count;
    return MOR_OK;
}

void mor_point_grid_free(mor_point_grid *grid)
{
    mor_sorter_free(&grid->sorter);
    mor_buffer_free(&grid->starts);
    mor_buffer_free(&grid->members);
    mor_buffer_free(&grid->rough);
}
