#include "diffusion/voxels/bricks.h"

#include "core/base/numbers.h"

#include <assert.h>

/* A thread takes this many bricks at a time, when it scans them and when it copies them. */
enum { GRAIN = 16384, LANDING_GRAIN = 2048 };

/* A reader may move this many voxels between a read and the step that is planned from that read. */
enum { MARGIN = 2 };

mor_status mor_bricks_open(mor_bricks *bricks, mor_world *world, const mor_voxel_grid *grid)
{
    bricks->world = world;
    bricks->grid = grid;
    bricks->count = mor_divide_up(grid->voxels, MOR_BRICK_VOXELS);
    MOR_TRY(mor_buffer_reserve(&bricks->states, bricks->count, 1, &world->error));
    return mor_buffer_reserve(&bricks->near, bricks->count, sizeof(int32_t), &world->error);
}

void mor_bricks_free(mor_bricks *bricks)
{
    mor_buffer_free(&bricks->states);
    mor_buffer_free(&bricks->near);
    mor_row_list_free(&bricks->wanted);
}

typedef struct planning {
    const mor_bricks *bricks;
    atomic_size_t read;
} planning;

static void count_read(void *context, size_t begin, size_t end, int thread)
{
    planning *job = context;
    const uint8_t *states = job->bricks->states.data;
    size_t read = 0;
    /* MOR_BRICK_READ is the highest bit of a state, so the quotient is 1 if it is set, and else
     * 0. */
    for (size_t brick = begin; brick < end; brick++)
        read += states[brick] / MOR_BRICK_READ;
    job->read += read;
}

/* Marks every brick that has a voxel within MARGIN of this brick. Several threads may mark the same
 * brick, so the stores are atomic. */
static void mark_around(const mor_bricks *bricks, size_t brick)
{
    const mor_voxel_grid *grid = bricks->grid;
    const int64_t line = (int64_t)grid->size[0], plane = line * (int64_t)grid->size[1];
    const int64_t depth = grid->dimensions == 3 ? MARGIN : 0;
    for (int64_t z = -depth; z <= depth; z++)
        for (int64_t y = -MARGIN; y <= MARGIN; y++) {
            const int64_t first = (int64_t)brick * MOR_BRICK_VOXELS + y * line + z * plane - MARGIN;
            const int64_t last =
                MOR_MIN(first + MOR_BRICK_VOXELS + MARGIN + MARGIN, (int64_t)grid->voxels) - 1;
            for (int64_t other = MOR_MAX(first, 0) / MOR_BRICK_VOXELS;
                 other * MOR_BRICK_VOXELS <= last; other++)
                atomic_store_explicit((atomic_int *)bricks->near.data + other, 1,
                                      memory_order_relaxed);
        }
}

static void mark_near(void *context, size_t begin, size_t end, int thread)
{
    const mor_bricks *bricks = context;
    const uint8_t *states = bricks->states.data;
    for (size_t brick = begin; brick < end; brick++)
        if (states[brick] & MOR_BRICK_READ)
            mark_around(bricks, brick);
}

mor_status mor_bricks_plan(mor_bricks *bricks, bool *whole)
{
    mor_team *team = &bricks->world->team;
    planning job = {.bricks = bricks};
    mor_team_for(team, bricks->count, GRAIN, count_read, &job);
    /* The whole field is the cheaper copy once a quarter of the bricks were read, or once half of
     * them are wanted. */
    *whole = job.read > bricks->count / 4;
    bricks->wanted.count = 0;
    if (job.read > 0 && !*whole) {
        mor_team_zero(team, bricks->near.data, bricks->count * sizeof(int32_t));
        mor_team_for(team, bricks->count, GRAIN, mark_near, bricks);
        MOR_TRY(
            mor_select_equal(&bricks->wanted, bricks->world, bricks->near.data, bricks->count, 1));
        *whole = bricks->wanted.count > bricks->count / 2;
    }
    mor_team_zero(team, bricks->states.data, bricks->count);
    return MOR_OK;
}

static void copy_brick(const mor_bricks *bricks, size_t brick, const char *from, char *values,
                       size_t real_size)
{
    const size_t first = brick * MOR_BRICK_VOXELS;
    assert(brick < bricks->count);
    memcpy(values + first * real_size, from,
           MOR_MIN(bricks->grid->voxels - first, MOR_BRICK_VOXELS) * real_size);
}

typedef struct landing {
    const mor_bricks *bricks;
    const uint32_t *list;
    const char *gathered;
    char *values;
    size_t real_size;
} landing;

static void land(void *context, size_t begin, size_t end, int thread)
{
    const landing *job = context;
    for (size_t i = begin; i < end; i++) {
        copy_brick(job->bricks, job->list[i], job->gathered + i * MOR_BRICK_VOXELS * job->real_size,
                   job->values, job->real_size);
        ((uint8_t *)job->bricks->states.data)[job->list[i]] = MOR_BRICK_HELD;
    }
}

void mor_bricks_land(mor_bricks *bricks, const uint32_t *list, size_t count, const void *gathered,
                     void *values, size_t real_size)
{
    mor_team_for(&bricks->world->team, count, LANDING_GRAIN, land,
                 &(landing){bricks, list, gathered, values, real_size});
}

void mor_bricks_fill_in(const mor_bricks *bricks, const void *all, void *values, size_t real_size)
{
    atomic_uchar *states = bricks->states.data;
    for (size_t brick = 0; brick < bricks->count; brick++)
        if (!(atomic_load_explicit(&states[brick], memory_order_relaxed) & MOR_BRICK_HELD))
            copy_brick(bricks, brick, (const char *)all + brick * MOR_BRICK_VOXELS * real_size,
                       values, real_size);
}
