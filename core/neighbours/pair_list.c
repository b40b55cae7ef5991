#include "core/neighbours/pair_list.h"

#include <stdlib.h>

enum { GRAIN = 32, FEW = 256, KEY_LANES = 8, CHUNK = 16 };

/* The grid's members, in its order and as floats from its corner. Each is padded by a chunk. */
typedef struct members {
    float *at[3], *reaches;
    uint32_t *ranks;
} members;

/* Where a thread has left a group, until all have their places. */
typedef struct draft {
    size_t offset, slices;
    int thread;
} draft;

typedef struct building {
    mor_pair_list *list;
    mor_population *agents;
    const double *reaches;
    const uint64_t *by_id;
    double largest, farthest;
    members sorted;
    double margin; /* the skin, and what rounding to float may lose */
} building;

static int compare_ranks(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

/* Counting the lesser ones has no branch to mispredict, which makes it the fastest for a few. */
MOR_WIDE static void sort_ranks(uint32_t *ranks, size_t count)
{
    if (count > FEW) {
        qsort(ranks, count, sizeof *ranks, compare_ranks);
        return;
    }
    int32_t keys[FEW + KEY_LANES];
    for (size_t i = 0; i < count; i++)
        keys[i] = (int32_t)(ranks[i] ^ 0x80000000U);
    for (size_t lane = 0; lane < KEY_LANES; lane++)
        keys[count + lane] = INT32_MAX;
    for (size_t first = 0; first < count; first += KEY_LANES) {
        int32_t lesser[KEY_LANES] = {0};
        for (size_t i = 0; i < count; i++)
#pragma omp simd
            for (size_t lane = 0; lane < KEY_LANES; lane++)
                lesser[lane] += keys[i] < keys[first + lane];
        for (size_t lane = 0; lane < MOR_MIN(count - first, KEY_LANES); lane++)
            ranks[lesser[lane]] = (uint32_t)keys[first + lane] ^ 0x80000000U;
    }
}

/* The tests of a chunk give bits, and so store nothing that later loads would have to wait for. */
static inline size_t search_run(const building *job, const float own[4], uint32_t rank,
                                size_t begin, size_t end, uint32_t *found)
{
    const members *all = &job->sorted;
    const float farthest = (float)job->farthest, margin = (float)job->margin;
    size_t count = 0;
    for (size_t first = begin; first < end; first += CHUNK) {
        static const uint32_t bit_of[CHUNK] = {1,   2,   4,    8,    16,   32,   64,    128,
                                               256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
        uint32_t bits = 0;
#pragma omp simd reduction(| : bits)
        for (size_t k = 0; k < CHUNK; k++) {
            const float x = all->at[0][first + k] - own[0], y = all->at[1][first + k] - own[1],
                        z = all->at[2][first + k] - own[2];
            const float both = own[3] + all->reaches[first + k],
                        range = MOR_MIN(both, farthest) + margin;
            bits |= bit_of[k] & -(uint32_t)((x * x + y * y + z * z < range * range) &
                                            (all->ranks[first + k] != rank));
        }
        for (bits &= (1U << MOR_MIN(end - first, CHUNK)) - 1; bits; bits &= bits - 1)
            found[count++] = all->ranks[first + (size_t)__builtin_ctz(bits)];
    }
    return count;
}

/* Adds to `found` the places, in order of id, of the agents near a row. */
MOR_WIDE static mor_status search(const building *job, size_t row, mor_list *found)
{
    const mor_point_grid *grid = &job->list->grid;
    const mor_vec3 at = mor_vec3_at(job->agents, MOR_X, row);
    const double centre[3] = {at.x, at.y, at.z}, both = job->reaches[row] + job->largest;
    const mor_box_range near =
        mor_point_grid_near(grid, centre, (const double[3]){0},
                            MOR_MIN(both, job->farthest) * MOR_QUERY_SLACK + job->list->skin);
    const double *min = grid->bounds.min;
    const float own[4] = {(float)(at.x - min[0]), (float)(at.y - min[1]), (float)(at.z - min[2]),
                          (float)job->reaches[row]};
    const uint32_t rank = ((const uint32_t *)job->list->ranks.data)[row];
    const size_t first = found->count;
    MOR_FOR_STRIPS (walk, grid, &near) {
        const mor_strip strip = mor_point_grid_strip(grid, &near, &walk);
        const size_t room = found->count + strip.end - strip.begin + 1;
        if (room * sizeof(uint32_t) > found->items.bytes)
            MOR_TRY(mor_buffer_reserve(&found->items, room, sizeof(uint32_t),
                                       &job->agents->world->error));
        uint32_t *ranks = found->items.data;
        found->count += search_run(job, own, rank, strip.begin, MOR_MIN(strip.end, grid->count),
                                   ranks + found->count);
        if (strip.end > grid->count)
            found->count +=
                search_run(job, own, rank, 0, strip.end - grid->count, ranks + found->count);
    }
    sort_ranks((uint32_t *)found->items.data + first, found->count - first);
    return MOR_OK;
}

static mor_status draft_group(const building *job, size_t group, int thread)
{
    mor_pair_list *list = job->list;
    mor_list *out = &list->scratch[2 * (size_t)thread], *found = out + 1;
    size_t firsts[MOR_LIST_GROUP + 1] = {0}, slices = 0;
    found->count = 0;
    for (size_t lane = 0, row = group * MOR_LIST_GROUP; lane < MOR_LIST_GROUP; lane++, row++) {
        if (row < list->count)
            MOR_TRY(search(job, row, found));
        firsts[lane + 1] = found->count;
        slices = MOR_MAX(slices, firsts[lane + 1] - firsts[lane]);
    }
    MOR_TRY(mor_buffer_reserve(&out->items, out->count + (slices + 1) * MOR_LIST_GROUP,
                               sizeof(uint32_t), &job->agents->world->error));
    uint32_t *entries = (uint32_t *)out->items.data + out->count;
    const uint32_t *ranks = found->items.data;
    for (size_t i = 0; i < slices * MOR_LIST_GROUP; i++)
        entries[i] = list->nobody;
    for (size_t lane = 0; lane < MOR_LIST_GROUP; lane++)
        for (size_t i = firsts[lane]; i < firsts[lane + 1]; i++)
            entries[(i - firsts[lane]) * MOR_LIST_GROUP + lane] = (uint32_t)job->by_id[ranks[i]];
    ((draft *)list->drafts.data)[group] = (draft){out->count, slices, thread};
    out->count += slices * MOR_LIST_GROUP;
    return MOR_OK;
}

static void draft_groups(void *context, size_t begin, size_t end, int thread)
{
    for (size_t group = begin; group < end && draft_group(context, group, thread) == MOR_OK;)
        group++;
}

static void place_groups(void *context, size_t begin, size_t end, int thread)
{
    const building *job = context;
    mor_pair_list *list = job->list;
    for (size_t group = begin; group < end; group++) {
        const draft *own = (const draft *)list->drafts.data + group;
        memcpy((uint32_t *)mor_array_write(&list->entries) + mor_pair_list_start(list, group),
               (const uint32_t *)list->scratch[2 * (size_t)own->thread].items.data + own->offset,
               own->slices * MOR_LIST_GROUP * sizeof(uint32_t));
    }
    const size_t first = begin * MOR_LIST_GROUP, past = MOR_MIN(end * MOR_LIST_GROUP, list->count);
    for (int axis = 0; axis < 3; axis++)
        memcpy((double *)list->anchors[axis].data + first, mor_positions(job->agents, axis) + first,
               (past - first) * sizeof(double));
}

static mor_status rank_by_id(building *job)
{
    mor_pair_list *list = job->list;
    mor_world *world = job->agents->world;
    uint64_t *ids = mor_sorter_keys(&list->sorter, list->nobody, &world->error);
    MOR_TRY(mor_buffer_reserve(&list->ranks, list->nobody, sizeof(uint32_t), &world->error));
    if (ids)
        memcpy(ids, mor_ids(job->agents), list->nobody * sizeof *ids);
    job->by_id = ids ? mor_sorter_order(&list->sorter, world, list->nobody) : NULL;
    if (!job->by_id)
        return MOR_ERR_MEMORY;
    for (uint32_t rank = 0; rank < list->nobody; rank++) {
        ((uint32_t *)list->ranks.data)[job->by_id[rank]] = rank;
        job->largest = MOR_MAX(job->largest, job->reaches[rank]);
    }
    return MOR_OK;
}

static void copy_members(void *context, size_t begin, size_t end, int thread)
{
    const building *job = context;
    const mor_point_grid *grid = &job->list->grid;
    for (size_t i = begin; i < end; i++) {
        const mor_grid_member *member = mor_point_grid_member(grid, i);
        for (int axis = 0; axis < 3; axis++)
            job->sorted.at[axis][i] = (float)(member->at[axis] - grid->bounds.min[axis]);
        job->sorted.reaches[i] = (float)job->reaches[member->row];
        job->sorted.ranks[i] = ((const uint32_t *)job->list->ranks.data)[member->row];
    }
}

static mor_status sort_members(building *job, const mor_points *points, double range)
{
    mor_pair_list *list = job->list;
    mor_world *world = job->agents->world;
    const size_t room = points->count + CHUNK;
    MOR_TRY(mor_space_check_range(&world->space, &points->bounds, range, "the range of the forces",
                                  &world->error));
    MOR_TRY(mor_point_grid_build(&list->grid, world, points,
                                 mor_boxes_plan(&points->bounds, range, points->count)));
    MOR_TRY(mor_buffer_reserve(&list->members, 5 * room, sizeof(float), &world->error));
    float *floats = list->members.data;
    job->sorted = (members){{floats, floats + room, floats + 2 * room},
                            floats + 3 * room,
                            (uint32_t *)list->members.data + 4 * room};
    job->margin = list->skin + (MOR_QUERY_SLACK - 1) * range +
                  4e-7 * mor_vec3_length(mor_vec3_subtract(mor_box_corner(&points->bounds, 7),
                                                           mor_box_corner(&points->bounds, 0)));
    mor_team_for(&world->team, points->count, (size_t)8 * MOR_BATCH_ROWS, copy_members, job);
    return MOR_OK;
}

static mor_status make_room(mor_pair_list *list, mor_world *world, size_t groups)
{
    if (!list->scratch)
        list->scratch = mor_arena_alloc(
            &world->arena, 2 * (size_t)world->team.threads * sizeof(mor_list), &world->error);
    for (int i = 0; list->scratch && i < 2 * world->team.threads; i++)
        list->scratch[i].count = 0;
    for (int axis = 0; axis < 3; axis++)
        mor_buffer_reserve(&list->anchors[axis], list->count, sizeof(double), &world->error);
    mor_array_reserve(&list->starts, groups + 1, sizeof(uint32_t), false, &world->error);
    mor_buffer_reserve(&list->drafts, groups, sizeof(draft), &world->error);
    return mor_error_status(&world->error);
}

mor_status mor_pair_list_build(mor_pair_list *list, mor_population *agents, const double *reaches,
                               double farthest, double skin)
{
    mor_world *world = agents->world;
    const mor_points points = mor_points_seen(agents);
    const size_t groups = mor_divide_up(agents->count, MOR_LIST_GROUP);
    building job = {.list = list, .agents = agents, .reaches = reaches, .farthest = farthest};
    list->count = agents->count;
    list->nobody = (uint32_t)points.count;
    list->skin = skin;
    list->slices = 0;
    MOR_TRY(make_room(list, world, groups));
    if (groups == 0)
        return MOR_OK;
    MOR_TRY(rank_by_id(&job));
    const double range = fmax(fmin(2 * job.largest, farthest) * MOR_QUERY_SLACK + skin, 1e-3);
    MOR_TRY(sort_members(&job, &points, range));
    mor_team_for(&world->team, groups, GRAIN, draft_groups, &job);
    MOR_TRY(mor_error_status(&world->error));
    for (size_t group = 0; group < groups; group++) {
        list->slices += ((const draft *)list->drafts.data)[group].slices;
        ((uint32_t *)mor_array_write(&list->starts))[group + 1] = (uint32_t)list->slices;
    }
    if (list->slices > UINT32_MAX)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY,
                        "the cells have more than 2^35 neighbours in all, which is the limit");
    MOR_TRY(mor_array_reserve(&list->entries, (list->slices + 1) * MOR_LIST_GROUP, sizeof(uint32_t),
                              false, &world->error));
    mor_team_for(&world->team, groups, GRAIN, place_groups, &job);
    return MOR_OK;
}

MOR_WIDE static bool any_beyond(mor_vec3_columns now, mor_vec3_columns then, size_t begin,
                                size_t end, double limit)
{
    int64_t any = 0;
    for (size_t row = begin; row < end; row++) {
        const mor_vec3 move = mor_vec3_subtract(mor_vec3_in(now, row), mor_vec3_in(then, row));
        any |= mor_vec3_dot(move, move) > limit * limit;
    }
    return any;
}

bool mor_pair_list_is_outrun(const mor_pair_list *list, const mor_population *agents, size_t begin,
                             size_t end)
{
    const mor_vec3_columns then = {list->anchors[0].data, list->anchors[1].data,
                                   list->anchors[2].data};
    return any_beyond(mor_vec3_read(agents, MOR_X), then, begin, end, list->skin / 2);
}

void mor_pair_list_free(mor_pair_list *list, int threads)
{
    mor_array_free(&list->starts);
    mor_array_free(&list->entries);
    mor_buffer *buffers[] = {&list->ranks,      &list->drafts,     &list->members,
                             &list->anchors[0], &list->anchors[1], &list->anchors[2]};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_lists_free(list->scratch, 2 * threads);
    mor_point_grid_free(&list->grid);
    mor_sorter_free(&list->sorter);
}
