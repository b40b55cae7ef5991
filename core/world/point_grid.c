#include "core/world/point_grid.h"

#include <string.h>

enum { GRAIN = 8192 };

typedef struct build {
    mor_point_grid *grid;
    const mor_points *points;
    uint64_t *slots;
    const uint64_t *order;
} build;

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

static void place_members(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    const mor_points points = *job->points;
    mor_grid_member *members = job->grid->members.data;
    for (size_t i = begin; i < end; i++)
        members[i] = member_of(&points, job->order[i]);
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
    build job = {grid, points, mor_sorter_keys(&grid->sorter, count, &world->error), NULL};
    if (!job.slots)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, GRAIN, find_slots, &job);
    job.order = mor_sorter_order(&grid->sorter, world, count);
    if (!job.order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, GRAIN, place_members, &job);
    mor_team_for(&world->team, boxes.slots + 1, (size_t)2 * GRAIN, start_slots, &job);
    grid->count = count;
    return MOR_OK;
}

void mor_point_grid_free(mor_point_grid *grid)
{
    mor_sorter_free(&grid->sorter);
    mor_buffer_free(&grid->starts);
    mor_buffer_free(&grid->members);
}
