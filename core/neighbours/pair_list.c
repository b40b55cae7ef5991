#include "core/neighbours/pair_list.h"

/* A window is so many consecutive members of the grid. A thread searches for them all, and then
 * sorts them by their numbers of partners into groups, so that little of a group is padding. */
enum { WINDOW = 128, LENGTH_CLASSES = 64 };

enum { GROUP_GRAIN = 32, SCRATCH_LISTS = 2 };

/* These are shares of the longest range of a pair. */
#define FIRST_SKIN 0.2
#define LEAST_SKIN 0.01
#define MOST_SKIN 0.6

/* What a point costs, in units of one entry in one step's sum. */
#define SEARCH_COST 40.0
#define SEARCH_COST_PER_ENTRY 2.5

/* The bounds and the largest reach of some points. */
typedef struct extent {
    mor_box bounds;
    double largest;
    bool is_sound;
} extent;

typedef struct building {
    mor_pair_list *list;
    const mor_pair_points *points;
    mor_pair_members members;
    const uint64_t *order; /* of the ids */
    float half_margin;     /* of the skin, and of what rounding to float may lose */
    size_t room;           /* the slices that the entries can hold */
    atomic_size_t slices;  /* that the windows have asked for */
} building;

static uint32_t *words_of(const mor_buffer *buffer)
{
    return buffer->data;
}

static float *floats_of(const mor_buffer *buffer)
{
    return buffer->data;
}

static mor_status reserve_rows(mor_pair_rows *rows, size_t count, mor_error *error)
{
    for (int axis = 0; axis < 3; axis++)
        MOR_TRY(mor_buffer_reserve(&rows->anchors[axis], count, sizeof(float), error));
    MOR_TRY(mor_buffer_reserve(&rows->reaches, count, sizeof(float), error));
    MOR_TRY(mor_buffer_reserve(&rows->ranks, count, sizeof(uint32_t), error));
    return mor_buffer_reserve(&rows->places, count, sizeof(uint32_t), error);
}

static void free_rows(mor_pair_rows *rows)
{
    for (int axis = 0; axis < 3; axis++)
        mor_buffer_free(&rows->anchors[axis]);
    mor_buffer_free(&rows->reaches);
    mor_buffer_free(&rows->ranks);
    mor_buffer_free(&rows->places);
}

mor_status mor_pair_list_open(mor_pair_list *list, mor_world *world, const mor_pair_search *search)
{
    list->world = world;
    list->search = search;
    list->scratch = mor_arena_alloc(&world->arena,
                                    SCRATCH_LISTS * (size_t)world->team.threads * sizeof(mor_list),
                                    &world->error);
    return list->scratch ? MOR_OK : MOR_ERR_MEMORY;
}

void mor_pair_list_free(mor_pair_list *list)
{
    mor_buffer *buffers[] = {&list->groups, &list->owners,  &list->entries, &list->ids,
                             &list->by_id,  &list->members, &list->extents, &list->successors};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    free_rows(&list->rows);
    free_rows(&list->spare_rows);
    if (list->world)
        mor_lists_free(list->scratch, SCRATCH_LISTS * list->world->team.threads);
    mor_point_grid_free(&list->grid);
    mor_sorter_free(&list->sorter);
}

MOR_WIDE static void anchor_rows(void *context, size_t begin, size_t end, int thread)
{
    const building *job = context;
    const mor_pair_rows *rows = &job->list->rows;
    extent *own = (extent *)job->list->extents.data + begin / mor_pair_grain(job->points->seen);
    double sum = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double *at = job->points->at[axis], origin = job->points->origin[axis];
        float *anchors = floats_of(&rows->anchors[axis]);
        double low = INFINITY, high = -INFINITY;
#pragma omp simd reduction(min : low) reduction(max : high) reduction(+ : sum)
        for (size_t row = begin; row < end; row++) {
            anchors[row] = (float)(at[row] - origin);
            low = MOR_MIN(at[row], low);
            high = MOR_MAX(at[row], high);
            sum += at[row];
        }
        own->bounds.min[axis] = low;
        own->bounds.max[axis] = high;
    }
    const float *reaches = job->points->reaches;
    float *kept = floats_of(&rows->reaches), largest = 0, total = 0;
#pragma omp simd reduction(max : largest) reduction(+ : total)
    for (size_t row = begin; row < end; row++) {
        kept[row] = reaches[row];
        largest = MOR_MAX(reaches[row], largest);
        total += reaches[row];
    }
    own->largest = largest;
    own->is_sound = isfinite(sum + total);
}

static mor_status anchor(building *job, extent *all)
{
    mor_pair_list *list = job->list;
    mor_world *world = list->world;
    const size_t seen = job->points->seen, spans = mor_divide_up(seen, mor_pair_grain(seen));
    MOR_TRY(reserve_rows(&list->rows, seen, &world->error));
    MOR_TRY(mor_buffer_reserve(&list->extents, spans, sizeof(extent), &world->error));
    mor_team_for(&world->team, seen, mor_pair_grain(seen), anchor_rows, job);
    const extent *each = list->extents.data;
    *all = each[0];
    for (size_t span = 1; span < spans; span++) {
        mor_box_merge(&all->bounds, &each[span].bounds);
        all->largest = MOR_MAX(all->largest, each[span].largest);
        all->is_sound &= each[span].is_sound;
    }
    if (!all->is_sound)
        return MOR_FAIL(&world->error, MOR_ERR_NUMERIC,
                        "the position or the reach of a cell is not a finite number");
    return MOR_OK;
}

static void rank_rows(void *context, size_t begin, size_t end, int thread)
{
    const building *job = context;
    const mor_pair_list *list = job->list;
    for (size_t rank = begin; rank < end; rank++) {
        const size_t row = job->order[rank];
        words_of(&list->rows.ranks)[row] = (uint32_t)rank;
        words_of(&list->by_id)[rank] = (uint32_t)row;
        ((uint64_t *)list->ids.data)[rank] = job->points->ids[row];
    }
}

static mor_status rank_by_id(building *job)
{
    mor_pair_list *list = job->list;
    mor_world *world = list->world;
    const size_t seen = job->points->seen;
    MOR_TRY(mor_buffer_reserve(&list->ids, seen, sizeof(uint64_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&list->by_id, seen, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&list->sorter.a, seen, sizeof(uint64_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&list->sorter.b, seen, sizeof(uint64_t), &world->error));
    job->order =
        mor_order_by(world, job->points->ids, seen, list->sorter.a.data, list->sorter.b.data);
    if (!job->order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, seen, mor_pair_grain(seen), rank_rows, job);
    list->rank_count = seen;
    return MOR_OK;
}

/* A thicker skin makes every sum longer, and the searches rarer. It is best where the two costs
 * change by as much. This returns the factor that would take the skin there, if the list were
 * outrun now and the points kept their speed. */
static double best_change_of_skin(const mor_pair_list *list)
{
    const double entries = (double)(list->slices * list->search->width) / (double)list->count;
    const double searching =
        (SEARCH_COST + SEARCH_COST_PER_ENTRY * entries) / MOR_MAX(list->age, 1);
    const double summing =
        entries * list->world->space.dimensions * list->skin / (list->range + list->skin);
    return sqrt(searching / (summing + 1e-3));
}

bool mor_pair_list_is_wasteful(const mor_pair_list *list)
{
    return list->skin > LEAST_SKIN * list->range && best_change_of_skin(list) < 0.5;
}

static double choose_skin(const mor_pair_list *list, mor_pair_occasion occasion, double range)
{
    if (occasion == MOR_PAIRS_ONCE)
        return 0;
    double skin = FIRST_SKIN * range;
    if (list->skin > 0 && occasion == MOR_PAIRS_OUTRUN)
        skin = list->skin * fmin(fmax(best_change_of_skin(list), 0.5), 1.5);
    else if (list->skin > 0)
        skin = list->skin * 0.9; /* The last list had skin to spare. */
    return fmin(fmax(skin, LEAST_SKIN * range), MOST_SKIN * range);
}

static void copy_members(void *context, size_t begin, size_t end, int thread)
{
    const building *job = context;
    const mor_pair_rows *rows = &job->list->rows;
    const mor_grid_member *from = job->list->grid.members.data;
    const mor_pair_members to = job->members;
    const double x = job->points->origin[0], y = job->points->origin[1], z = job->points->origin[2];
    const float *reaches = floats_of(&rows->reaches), half_margin = job->half_margin;
    const uint32_t *ranks = words_of(&rows->ranks);
    for (size_t i = begin; i < end; i++) {
        to.at[0][i] = (float)(from[i].at[0] - x);
        to.at[1][i] = (float)(from[i].at[1] - y);
        to.at[2][i] = (float)(from[i].at[2] - z);
        to.reaches[i] = reaches[from[i].row] + half_margin;
        to.ranks[i] = ranks[from[i].row];
    }
}

static mor_status sort_members(building *job, const mor_box *bounds, double range)
{
    mor_pair_list *list = job->list;
    mor_world *world = list->world;
    const mor_pair_points *points = job->points;
    double remotest = 0;
    for (int axis = 0; axis < 3; axis++)
        remotest = fmax(remotest, fmax(bounds->max[axis] - points->origin[axis],
                                       points->origin[axis] - bounds->min[axis]));
    const double margin = list->skin + (MOR_QUERY_SLACK - 1) * range + 1e-6 * remotest;
    job->half_margin = (float)(margin / 2);
    MOR_TRY(mor_space_check_range(&world->space, bounds, range + list->skin,
                                  "the range of the forces", &world->error));
    const mor_points plain = {.at = {points->at[0], points->at[1], points->at[2]},
                              .stride = 1,
                              .count = points->seen,
                              .bounds = *bounds};
    MOR_TRY(mor_point_grid_build(&list->grid, world, &plain,
                                 mor_boxes_plan(bounds, range + margin, points->seen)));
    const size_t room = points->seen + list->search->width;
    MOR_TRY(mor_buffer_reserve(&list->members, 5 * room, sizeof(float), &world->error));
    float *floats = list->members.data;
    job->members = (mor_pair_members){{floats, floats + room, floats + 2 * room},
                                      floats + 3 * room,
                                      words_of(&list->members) + 4 * room};
    mor_team_for(&world->team, points->seen, mor_pair_grain(points->seen), copy_members, job);
    return MOR_OK;
}

static inline mor_pair_chunk chunk_of(size_t first, size_t end, size_t width)
{
    return (mor_pair_chunk){(uint32_t)first, (1U << MOR_MIN(end - first, width)) - 1};
}

/* The first chunk is stored whether or not it counts, which spares most strips a branch. */
static inline size_t cut_into_chunks(size_t first, size_t end, size_t width, mor_pair_chunk *chunks)
{
    chunks[0] = chunk_of(first, end, width);
    size_t count = first < end;
    for (first += width; first < end; first += width)
        chunks[count++] = chunk_of(first, end, width);
    return count;
}

/* Lists the members of the boxes around one, in chunks. */
static mor_status list_chunks(const mor_pair_list *list, const int64_t box[3], mor_list *chunks)
{
    const mor_point_grid *grid = &list->grid;
    const size_t width = list->search->width;
    mor_box_range near;
    for (int axis = 0; axis < 3; axis++) {
        near.low[axis] = MOR_MAX(box[axis] - 1, 0);
        near.high[axis] = MOR_MIN(box[axis] + 1, grid->boxes.count[axis] - 1);
    }
    size_t count = 0;
    MOR_FOR_STRIPS (walk, grid, &near) {
        const mor_strip strip = mor_point_grid_strip(grid, &near, &walk);
        const size_t room = count + strip.end - strip.begin + 2;
        if (room * sizeof(mor_pair_chunk) > chunks->items.bytes)
            MOR_TRY(mor_buffer_reserve(&chunks->items, room, sizeof(mor_pair_chunk),
                                       &list->world->error));
        mor_pair_chunk *all = chunks->items.data;
        count += cut_into_chunks(strip.begin, MOR_MIN(strip.end, grid->count), width, all + count);
        if (strip.end > grid->count)
            count += cut_into_chunks(0, strip.end - grid->count, width, all + count);
    }
    chunks->count = count;
    return MOR_OK;
}

/* A row of a window, and where the ranks of its partners lie. */
typedef struct draft {
    size_t first;
    uint32_t row, length;
} draft;

static mor_status search_window(const building *job, size_t begin, size_t end, mor_list *scratch,
                                draft drafts[WINDOW], size_t *count)
{
    const mor_pair_list *list = job->list;
    const mor_point_grid *grid = &list->grid;
    mor_list *chunks = &scratch[0];
    mor_buffer *ranks = &scratch[1].items;
    int64_t last[3] = {-1, -1, -1};
    size_t found = 0;
    for (size_t i = begin; i < end; i++) {
        const mor_grid_member *member = (const mor_grid_member *)grid->members.data + i;
        if (member->row >= list->count)
            continue;
        int64_t differs = 0;
        for (int axis = 0; axis < 3; axis++) {
            const int64_t box = mor_point_grid_box(grid, axis, member->at[axis]);
            differs |= box ^ last[axis];
            last[axis] = box;
        }
        if (differs)
            MOR_TRY(list_chunks(list, last, chunks));
        const size_t room = found + (chunks->count + 1) * list->search->width;
        if (room * sizeof(uint32_t) > ranks->bytes)
            MOR_TRY(mor_buffer_reserve(ranks, room, sizeof(uint32_t), &list->world->error));
        const uint32_t length = list->search->find(&job->members, i, chunks->items.data,
                                                   chunks->count, words_of(ranks) + found);
        drafts[(*count)++] = (draft){found, (uint32_t)member->row, length};
        found += length;
    }
    return MOR_OK;
}

/* This is a counting sort, in which all long lists share the last class. */
static void sort_by_length(const draft *drafts, size_t count, draft *sorted)
{
    uint32_t starts[LENGTH_CLASSES] = {0};
    for (size_t i = 0; i < count; i++)
        starts[MOR_MIN(drafts[i].length, LENGTH_CLASSES - 1)]++;
    for (size_t length = 1; length < LENGTH_CLASSES; length++)
        starts[length] += starts[length - 1];
    for (size_t i = 0; i < count; i++)
        sorted[--starts[MOR_MIN(drafts[i].length, LENGTH_CLASSES - 1)]] = drafts[i];
}

static void fill_group(const mor_pair_list *list, size_t number, const draft *drafts, size_t count,
                       uint32_t *ranks)
{
    const size_t width = list->search->width;
    const uint32_t nobody = list->nobody;
    const mor_pair_group group = ((const mor_pair_group *)list->groups.data)[number];
    uint32_t *entries = words_of(&list->entries) + group.first * width;
    uint32_t *owners = words_of(&list->owners) + number * width;
    for (size_t i = 0; i < group.length * width; i++)
        entries[i] = nobody;
    for (size_t lane = 0; lane < count; lane++) {
        const draft own = drafts[lane];
        list->search->order(ranks + own.first, own.length, words_of(&list->by_id), entries + lane);
        owners[lane] = own.row;
        words_of(&list->rows.places)[own.row] = (uint32_t)(number * width + lane);
    }
    for (size_t lane = count; lane < width; lane++)
        owners[lane] = nobody;
}

/* Windows take their slices in the order in which they finish, on which no result depends. One that
 * finds no room still says how many it needs. */
static void list_window(void *context, size_t begin, size_t end, int thread)
{
    building *job = context;
    const mor_pair_list *list = job->list;
    mor_list *scratch = list->scratch + SCRATCH_LISTS * (size_t)thread;
    draft drafts[WINDOW], sorted[WINDOW];
    size_t count = 0, slices = 0;
    if (search_window(job, begin, end, scratch, drafts, &count) != MOR_OK)
        return;
    sort_by_length(drafts, count, sorted);

    const size_t width = list->search->width, group_count = mor_divide_up(end - begin, width);
    mor_pair_group *groups = (mor_pair_group *)list->groups.data + begin / width;
    for (size_t k = 0; k < group_count; k++) {
        groups[k] = (mor_pair_group){.first = (uint32_t)slices};
        for (size_t i = k * width; i < MOR_MIN((k + 1) * width, count); i++)
            groups[k].length = MOR_MAX(groups[k].length, sorted[i].length);
        slices += groups[k].length + mor_pair_marks_of(groups[k]);
    }
    const size_t first = atomic_fetch_add_explicit(&job->slices, slices, memory_order_relaxed);
    for (size_t k = 0; first + slices <= job->room && k < group_count; k++) {
        const size_t done = MOR_MIN(k * width, count);
        groups[k].first += (uint32_t)first;
        fill_group(list, begin / width + k, sorted + done, MOR_MIN(count - done, width),
                   scratch[1].items.data);
    }
}

static mor_status list_windows(building *job)
{
    mor_pair_list *list = job->list;
    mor_world *world = list->world;
    const size_t width = list->search->width, slice = width * sizeof(uint32_t);
    const size_t groups = mor_divide_up(job->points->seen, width);
    MOR_TRY(mor_buffer_reserve(&list->groups, groups, sizeof(mor_pair_group), &world->error));
    MOR_TRY(mor_buffer_reserve(&list->owners, groups, slice, &world->error));
    /* Tissue has fewer partners than this for each dimension. */
    size_t wanted = 12 * (size_t)world->space.dimensions * groups;
    do {
        if (wanted > UINT32_MAX)
            return MOR_FAIL(&world->error, MOR_ERR_MEMORY,
                            "the cells have more than %.2g neighbours in all, which is the limit",
                            (double)width * UINT32_MAX);
        MOR_TRY(mor_buffer_reserve(&list->entries, wanted, slice, &world->error));
        job->room = MOR_MIN(list->entries.bytes / slice, UINT32_MAX);
        job->slices = 0;
        mor_team_for(&world->team, job->points->seen, WINDOW, list_window, job);
        MOR_TRY(mor_error_status(&world->error));
        wanted = job->slices;
    } while (wanted > job->room);
    list->slices = wanted;
    list->group_count = groups;
    return MOR_OK;
}

mor_status mor_pair_list_build(mor_pair_list *list, const mor_pair_points *points,
                               mor_pair_occasion occasion)
{
    building job = {.list = list, .points = points};
    list->count = points->count;
    list->nobody = (uint32_t)points->seen;
    list->group_count = 0;
    if (occasion != MOR_PAIRS_OUTRUN)
        list->rank_count = 0;
    if (points->count == 0)
        return MOR_OK;
    extent all;
    MOR_TRY(anchor(&job, &all));
    if (list->rank_count == 0)
        MOR_TRY(rank_by_id(&job));
    const double range = fmax(fmin(2 * all.largest, points->farthest), 1e-3);
    list->skin = choose_skin(list, occasion, range);
    list->range = range;
    list->age = 0;
    MOR_TRY(sort_members(&job, &all.bounds, range));
    return list_windows(&job);
}

MOR_WIDE static bool any_beyond(const mor_pair_list *list, const mor_pair_points *points,
                                size_t begin, size_t end)
{
    const double *x = points->at[0], *y = points->at[1], *z = points->at[2];
    const double *origin = points->origin;
    const mor_pair_rows *then = &list->rows;
    const float *x_then = floats_of(&then->anchors[0]), *y_then = floats_of(&then->anchors[1]),
                *z_then = floats_of(&then->anchors[2]), *reaches_then = floats_of(&then->reaches);
    const float *reaches = points->reaches, half_skin = (float)(list->skin / 2);
    int32_t all_within = 1;
    for (size_t row = begin; row < end; row++) {
        const float dx = (float)(x[row] - origin[0]) - x_then[row];
        const float dy = (float)(y[row] - origin[1]) - y_then[row];
        const float dz = (float)(z[row] - origin[2]) - z_then[row];
        /* A point that shrinks gains nothing by it, since the grid's boxes would not cover that. */
        const float growth = reaches[row] - reaches_then[row];
        const float slack = half_skin - MOR_MAX(growth, 0.0F);
        all_within &= (dx * dx + dy * dy + dz * dz <= slack * slack) & (growth <= half_skin);
    }
    return !all_within;
}

bool mor_pair_list_is_outrun(const mor_pair_list *list, const mor_pair_points *points, size_t begin,
                             size_t end)
{
    return any_beyond(list, points, begin, end);
}

typedef struct renumbering {
    mor_pair_list *list;
    const mor_pair_points *points;
    atomic_bool has_newcomers;
} renumbering;

/* Returns the row that an id had, or `nobody`. Most ids are where they were. */
static uint32_t former_row(const mor_pair_list *list, size_t row, uint64_t id)
{
    const uint64_t *ids = list->ids.data;
    if (ids[words_of(&list->rows.ranks)[row]] == id)
        return (uint32_t)row;
    size_t rank = 0;
    for (size_t left = list->rank_count; left > 1; left -= left / 2)
        rank += ids[rank + left / 2] <= id ? left / 2 : 0;
    return ids[rank] == id ? words_of(&list->by_id)[rank] : list->nobody;
}

/* A former row's successor is its new row plus 1, or 0 if it has gone. */
static void find_successors(void *context, size_t begin, size_t end, int thread)
{
    renumbering *job = context;
    const mor_pair_list *list = job->list;
    const mor_pair_rows *from = &list->rows, *to = &list->spare_rows;
    for (size_t row = begin; row < end; row++) {
        const uint32_t former = former_row(list, row, job->points->ids[row]);
        if (former == list->nobody) {
            atomic_store_explicit(&job->has_newcomers, true, memory_order_relaxed);
            return;
        }
        words_of(&list->successors)[former] = (uint32_t)row + 1;
        for (int axis = 0; axis < 3; axis++)
            floats_of(&to->anchors[axis])[row] = floats_of(&from->anchors[axis])[former];
        floats_of(&to->reaches)[row] = floats_of(&from->reaches)[former];
        words_of(&to->ranks)[row] = words_of(&from->ranks)[former];
        words_of(&to->places)[row] = words_of(&from->places)[former];
    }
}

static void renumber(const renumbering *job, uint32_t *rows, size_t count)
{
    const uint32_t *successors = words_of(&job->list->successors);
    const uint32_t nobody = (uint32_t)job->points->seen;
    for (size_t i = 0; i < count; i++) {
        /* 0 wraps round to the greatest number. */
        const uint32_t row = successors[rows[i]] - 1;
        rows[i] = MOR_MIN(row, nobody);
    }
}

static void renumber_groups(void *context, size_t begin, size_t end, int thread)
{
    const renumbering *job = context;
    const mor_pair_list *list = job->list;
    const size_t width = list->search->width;
    const mor_pair_group *groups = list->groups.data;
    for (size_t k = begin; k < end; k++)
        renumber(job, words_of(&list->entries) + groups[k].first * width, groups[k].length * width);
    renumber(job, words_of(&list->owners) + begin * width, (end - begin) * width);
}

static void renumber_ranks(void *context, size_t begin, size_t end, int thread)
{
    const renumbering *job = context;
    renumber(job, words_of(&job->list->by_id) + begin, end - begin);
}

mor_status mor_pair_list_renumber(mor_pair_list *list, const mor_pair_points *points, bool *is_kept)
{
    mor_world *world = list->world;
    *is_kept = false;
    if (list->group_count == 0 || points->count == 0 || points->count > list->count ||
        points->seen > points->count || list->nobody > list->count)
        return MOR_OK;
    const size_t formers = list->count + 1;
    MOR_TRY(reserve_rows(&list->spare_rows, points->count, &world->error));
    MOR_TRY(mor_buffer_reserve(&list->successors, formers, sizeof(uint32_t), &world->error));
    mor_team_zero(&world->team, list->successors.data, formers * sizeof(uint32_t));
    renumbering job = {list, points, false};
    mor_team_for(&world->team, points->count, mor_pair_grain(points->count), find_successors, &job);
    if (job.has_newcomers)
        return MOR_OK;
    mor_team_for(&world->team, list->group_count, GROUP_GRAIN, renumber_groups, &job);
    mor_team_for(&world->team, list->rank_count, 4 * mor_pair_grain(list->rank_count),
                 renumber_ranks, &job);
    const mor_pair_rows former = list->rows;
    list->rows = list->spare_rows;
    list->spare_rows = former;
    list->count = points->count;
    list->nobody = (uint32_t)points->seen;
    *is_kept = true;
    return MOR_OK;
}
