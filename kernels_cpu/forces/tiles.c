#include "kernels_cpu/forces/tiles.h"

#include "core/base/numbers.h"

#include <assert.h>

enum {
    GRAIN = 128 * MOR_RUN_ROWS,
    SORT_GRAIN = 4096,
    LEAST_TILE = 2048, /* A tile with fewer agents than this is mostly halo. */
    MOST_TILE = 30000, /* A tile with more does not fit the cache. */
    TILES_A_THREAD = 8 /* Several tiles for each thread let the load balance. */
};

/* A tile's edge is at most this many length units. A run can span two tiles and their halos, and a
 * range has at most 2^24 units, so the offsets within a run then fit 32 bits. */
#define MOST_UNITS 0x1p29

typedef struct tiling {
    mor_tiler *tiler;
    const mor_force_plan *plan;
    const uint64_t *strays;
    double per_edge[3]; /* These are exact, since the edges are powers of two. */
    size_t offsets[MOR_MAX_THREADS + 1];
    uint64_t *keys;
} tiling;

/* Sets the edges of a tile with `level` doublings of the least volume. The doublings go to the axes
 * in turn, and to x first, since strips run along x. Returns false if every axis was capped. */
static bool set_edges(mor_tiler *tiler, const mor_force_plan *plan, int level)
{
    const int dimensions = plan->cells->world->space.dimensions;
    const double least = mor_power_above(2.01 * plan->common_range);
    const double most = fmin(16 * least, MOST_UNITS * plan->length_unit);
    bool fits = false;
    for (int axis = 0; axis < 3; axis++) {
        const int doublings = (level + dimensions - 1 - axis) / dimensions;
        tiler->edge[axis] = axis < dimensions ? fmin(ldexp(least, doublings), most) : most;
        fits |= axis < dimensions && ldexp(least, doublings) <= most;
    }
    return fits;
}

/* Adapts the tiles' size to the agents' density. The measure is the number of agents in the tile of
 * the mean agent, as the last step found it. In the first step it is estimated from the bounds. */
static void size_tiles(mor_tiler *tiler, const mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    const int dimensions = cells->world->space.dimensions;
    const size_t threads = (size_t)cells->world->team.threads;
    const size_t even = cells->count / (threads > 1 ? TILES_A_THREAD * threads : 1);
    const double target = (double)MOR_MIN(MOR_MAX(even, LEAST_TILE), MOST_TILE);
    double held = tiler->rows ? (double)tiler->squares / (double)tiler->rows : target;
    if (!tiler->sized) {
        set_edges(tiler, plan, 0);
        held = (double)cells->count;
        for (int axis = 0; axis < dimensions; axis++)
            held /=
                fmax(1, (cells->statistics.bounds.max[axis] - cells->statistics.bounds.min[axis]) /
                            tiler->edge[axis]);
    }
    const double wanted = log2(target / held);
    /* A threshold above half a doubling gives hysteresis, so that the size does not alternate from
     * step to step. */
    if (fabs(wanted) > 0.7)
        tiler->level = (int)fmax(0, fmin(tiler->level + round(wanted), 4 * dimensions));
    while (!set_edges(tiler, plan, tiler->level) && tiler->level > 0)
        tiler->level--;
    tiler->sized = true;
    tiler->rows = 0;
    tiler->squares = 0;
}

/* Finds the range of tiles that can own agents and that lie within `reach` of a box. */
static void tiles_near(const tiling *job, const mor_box *box, double reach, int64_t low[3],
                       int64_t high[3])
{
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = mor_floor((box->min[axis] - reach) * job->per_edge[axis]);
        high[axis] = mor_floor((box->max[axis] + reach) * job->per_edge[axis]);
        low[axis] = MOR_MAX(low[axis], job->tiler->first[axis]);
        high[axis] = MOR_MIN(high[axis], job->tiler->last[axis]);
    }
}

/* Lists one image of a run once for each tile whose halo it reaches. */
static void list_image(const tiling *job, mor_run run, bool awake, mor_list *list)
{
    int64_t low[3], high[3], own_low[3], own_high[3];
    tiles_near(job, &run.bounds, job->plan->common_range, low, high);
    /* Ownership is decided by rounded positions, which can lie half a unit beyond the bounds. */
    tiles_near(job, &run.bounds, job->plan->length_unit, own_low, own_high);
    int64_t *tile = run.tile;
    for (tile[2] = low[2]; tile[2] <= high[2]; tile[2]++)
        for (tile[1] = low[1]; tile[1] <= high[1]; tile[1]++)
            for (tile[0] = low[0]; tile[0] <= high[0]; tile[0]++) {
                run.own = awake;
                for (int axis = 0; axis < 3; axis++)
                    run.own &= tile[axis] >= own_low[axis] && tile[axis] <= own_high[axis];
                mor_run *slot = mor_list_push(list, sizeof run, &job->plan->cells->world->error);
                if (slot)
                    *slot = run;
            }
}

static void list_images(const tiling *job, size_t first, size_t count, const mor_box *bounds,
                        bool awake, mor_list *list)
{
    const mor_space *space = &job->plan->cells->world->space;
    int8_t images[MOR_MAX_IMAGES][3];
    const int image_count = mor_space_images(space, bounds, job->plan->common_range, images);
    for (int image = 0; image < image_count; image++) {
        mor_run run = {.bounds = image ? mor_box_image(space, bounds, images[image], 0) : *bounds,
                       .first = (uint32_t)first,
                       .count = (uint8_t)count};
        memcpy(run.image, images[image], sizeof run.image);
        list_image(job, run, awake && image == 0, list);
    }
}

/* Lists a run and its periodic images, unless no row of it is awake or needed. Returns false, and
 * lists nothing, if the rows span more than a tile. */
static bool list_run(const tiling *job, size_t first, size_t count, mor_list *list)
{
    const mor_force_plan *plan = job->plan;
    unsigned state = plan->awake ? 0 : MOR_AWAKE;
    for (size_t row = first; plan->awake && row < first + count; row++)
        state |= plan->awake[row];
    if (!state)
        return true;
    const mor_box bounds = mor_rows_bounds(plan->cells, first, count);
    for (int axis = 0; axis < 3; axis++)
        if (bounds.max[axis] - bounds.min[axis] > job->tiler->edge[axis])
            return false;
    list_images(job, first, count, &bounds, state & MOR_AWAKE, list);
    return true;
}

/* Cuts some rows into runs. The size is halved where a run is too spread out, and doubled again at
 * the next aligned row. A single row always succeeds. */
static void list_runs(void *context, size_t begin, size_t end, int thread)
{
    const tiling *job = context;
    size_t size = MOR_RUN_ROWS;
    while (begin < end) {
        const size_t count = MOR_MIN(size, end - begin);
        if (!list_run(job, begin, count, &job->tiler->lists[thread])) {
            assert(size > 1);
            size /= 2;
            continue;
        }
        begin += count;
        if (size < MOR_RUN_ROWS && begin % (2 * size) == 0)
            size *= 2;
    }
}

static void list_strays(void *context, size_t begin, size_t end, int thread)
{
    const tiling *job = context;
    for (size_t first = begin; first < end; first += 64)
        for (uint64_t bits = job->strays[first / 64]; bits; bits &= bits - 1) {
            const size_t row = first + (size_t)__builtin_ctzll(bits);
            if (row >= end)
                return;
            const mor_vec3 at = mor_vec3_at(job->plan->cells, MOR_X, row);
            const mor_box bounds = {{at.x, at.y, at.z}, {at.x, at.y, at.z}};
            list_images(job, row, 1, &bounds, true, &job->tiler->lists[thread]);
        }
}

/* Returns the key by which runs are sorted. It is the tile's Z-order (Morton) code, so that a NUMA
 * node's share of the tiles matches its share of the rows. Only 10 bits of each axis are
 * interleaved, and the higher bits are hashed in, so distant tiles can have the same key. */
static uint64_t key_of(const mor_tiler *tiler, const int64_t tile[3])
{
    const int64_t x = tile[0] - tiler->first[0];
    const int64_t y = tile[1] - tiler->first[1];
    const int64_t z = tile[2] - tiler->first[2];
    const uint64_t near = mor_spread_bits((uint64_t)x & 1023) |
                          mor_spread_bits((uint64_t)y & 1023) << 1 |
                          mor_spread_bits((uint64_t)z & 1023) << 2;
    return near ^ mor_hash3(x >> 10, y >> 10, z >> 10) >> 32;
}

static void collect_runs(void *context, size_t list, size_t end, int thread)
{
    const tiling *job = context;
    const mor_run *from = job->tiler->lists[list].items.data;
    const mor_run **to = (const mor_run **)job->tiler->runs.data + job->offsets[list];
    for (size_t i = 0; i < job->tiler->lists[list].count; i++) {
        to[i] = &from[i];
        job->keys[job->offsets[list] + i] = key_of(job->tiler, from[i].tile);
    }
}

/* Finds where the sorted keys change. Each span writes to its own part of `starts`: first the
 * number of groups that start in the span, and then their starts. */
static void find_groups(void *context, size_t begin, size_t end, int thread)
{
    const tiling *job = context;
    const uint64_t *order = job->tiler->order;
    uint32_t *found = (uint32_t *)job->tiler->starts.data + begin + begin / SORT_GRAIN;
    found[0] = 0;
    for (size_t i = begin; i < end; i++)
        if (i == 0 || job->keys[order[i]] != job->keys[order[i - 1]])
            found[++found[0]] = (uint32_t)i;
}

/* Packs the spans' lists of starts into one list. */
static void join_groups(mor_tiler *tiler)
{
    uint32_t *starts = tiler->starts.data;
    tiler->group_count = 0;
    for (size_t begin = 0; begin < tiler->run_count; begin += SORT_GRAIN) {
        const uint32_t *found = starts + begin + begin / SORT_GRAIN;
        const size_t count = found[0];
        memmove(starts + tiler->group_count, found + 1, count * sizeof *starts);
        tiler->group_count += count;
    }
    starts[tiler->group_count] = (uint32_t)tiler->run_count;
}

/* Lists the runs, or only the strays if they are given, and sorts them into groups. */
static mor_status list_and_group(mor_tiler *tiler, const mor_force_plan *plan,
                                 const uint64_t *strays)
{
    mor_world *world = plan->cells->world;
    tiling job;
    job.tiler = tiler;
    job.plan = plan;
    job.strays = strays;
    for (int axis = 0; axis < 3; axis++)
        job.per_edge[axis] = 1 / tiler->edge[axis];
    const size_t threads = (size_t)world->team.threads;
    for (size_t thread = 0; thread < threads; thread++)
        tiler->lists[thread].count = 0;
    /* Each thread lists runs by itself. The lists are then joined and sorted by their tiles' keys,
     * which brings the runs of a tile together. */
    mor_team_for(&world->team, plan->cells->count, GRAIN, strays ? list_strays : list_runs, &job);
    MOR_TRY(mor_error_status(&world->error));

    job.offsets[0] = 0;
    for (size_t thread = 0; thread < threads; thread++)
        job.offsets[thread + 1] = job.offsets[thread] + tiler->lists[thread].count;
    const size_t count = tiler->run_count = job.offsets[threads];
    MOR_TRY(mor_buffer_reserve(&tiler->runs, count, sizeof(mor_run *), &world->error));
    MOR_TRY(mor_buffer_reserve(&tiler->starts, count + count / SORT_GRAIN + 2, sizeof(uint32_t),
                               &world->error));
    job.keys = mor_sorter_keys(&tiler->sorter, count, &world->error);
    if (!job.keys)
        return MOR_ERR_MEMORY;
    mor_team_for_lists(&world->team, count, collect_runs, &job);
    tiler->order = mor_sorter_order(&tiler->sorter, world, count);
    if (!tiler->order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, SORT_GRAIN, find_groups, &job);
    join_groups(tiler);
    return MOR_OK;
}

mor_status mor_tiler_build(mor_tiler *tiler, const mor_force_plan *plan)
{
    const mor_box *bounds = &plan->cells->statistics.bounds;
    size_tiles(tiler, plan);
    for (int axis = 0; axis < 3; axis++) {
        tiler->first[axis] = mor_floor(bounds->min[axis] / tiler->edge[axis]);
        tiler->last[axis] = mor_floor((bounds->max[axis] + plan->length_unit) / tiler->edge[axis]);
    }
    return list_and_group(tiler, plan, NULL);
}

mor_status mor_tiler_list_strays(mor_tiler *tiler, const mor_force_plan *plan,
                                 const uint64_t *strays)
{
    return list_and_group(tiler, plan, strays);
}

/* Widens the bounds of a tile's agents by the range, as far as the space goes, so that a kept tile
 * can also own the strays that leave them. */
static void leave_room_for_strays(const mor_force_plan *plan, mor_box *own)
{
    const mor_space *space = &plan->cells->world->space;
    for (int axis = 0; axis < space->dimensions; axis++) {
        const bool is_open = space->boundary[axis] == MOR_OPEN;
        const double least = is_open ? -INFINITY : fmin(space->box.min[axis], own->min[axis]);
        const double most = is_open ? INFINITY : fmax(space->box.max[axis], own->max[axis]);
        own->min[axis] = fmax(own->min[axis] - plan->common_range, least);
        own->max[axis] = fmin(own->max[axis] + plan->common_range, most);
    }
}

/* Sets the tile's region to the part of it in which it may own agents that are awake. Returns an
 * upper bound on their number. */
static size_t find_region(const mor_tiler *tiler, mor_tile *tile)
{
    mor_box own = mor_box_empty();
    size_t rows = 0;
    for (size_t i = 0; i < tile->run_count; i++)
        if (tile->runs[i]->own) {
            mor_box_merge(&own, &tile->runs[i]->bounds);
            rows += tile->runs[i]->count;
        }
    if (tile->keep)
        leave_room_for_strays(tile->plan, &own);
    const double unit = tile->plan->length_unit;
    for (int axis = 0; rows && axis < 3; axis++) {
        const double corner = (double)tile->runs[0]->tile[axis] * tiler->edge[axis];
        /* The region must end beyond the last agent. Far from the origin, adding units may not
         * change a double, so the next double is taken if that is greater. */
        const double past =
            fmax(own.max[axis] / unit + 2, nextafter(own.max[axis] / unit, INFINITY));
        tile->region.min[axis] = floor(fmax(corner, own.min[axis]) / unit);
        tile->region.max[axis] = fmin((corner + tiler->edge[axis]) / unit, floor(past));
        if (tile->region.max[axis] <= tile->region.min[axis])
            return 0;
    }
    return rows;
}

static const mor_run *sorted_run(const mor_tiler *tiler, size_t place)
{
    return ((const mor_run **)tiler->runs.data)[tiler->order[place]];
}

void mor_tiler_visit(mor_tiler *tiler, size_t group, mor_tile tile,
                     void (*visit)(const mor_tile *tile))
{
    const uint32_t *starts = tiler->starts.data;
    size_t left = starts[group + 1] - starts[group];
    mor_buffer *buffer = &tile.scratch->runs;
    if (mor_buffer_reserve(buffer, left, sizeof(mor_run *), &tile.plan->cells->world->error) !=
        MOR_OK)
        return;
    const mor_run **runs = buffer->data;
    for (size_t i = 0; i < left; i++)
        runs[i] = sorted_run(tiler, starts[group] + i);
    /* A group holds several tiles if their keys collide. Each round moves the runs of one tile to
     * the front, and visits that tile. */
    for (; left > 0; runs += tile.run_count, left -= tile.run_count) {
        tile.runs = runs;
        tile.run_count = 1;
        for (size_t i = 1; i < left; i++) {
            const mor_run *run = runs[i];
            if (memcmp(run->tile, runs[0]->tile, sizeof run->tile) == 0) {
                runs[i] = runs[tile.run_count];
                runs[tile.run_count++] = run;
            }
        }
        const size_t rows = find_region(tiler, &tile);
        if (rows > 0)
            visit(&tile);
        if (rows > 0 && !tile.plan->awake) {
            tiler->rows += rows;
            tiler->squares += rows * rows;
        }
    }
}

/* Returns the first group whose key is at least this one. */
static size_t group_from(const mor_tiler *tiler, uint64_t key)
{
    const uint32_t *starts = tiler->starts.data;
    size_t low = 0;
    for (size_t high = tiler->group_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (key_of(tiler, sorted_run(tiler, starts[middle])->tile) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

mor_status mor_tiler_find_strays(const mor_tiler *tiler, const mor_kept_tile *kept, mor_tile *tile)
{
    tile->run_count = 0;
    const size_t group = group_from(tiler, key_of(tiler, kept->tile));
    if (group == tiler->group_count)
        return MOR_OK;
    const uint32_t *starts = (const uint32_t *)tiler->starts.data + group;
    mor_buffer *buffer = &tile->scratch->runs;
    MOR_TRY(mor_buffer_reserve(buffer, starts[1] - starts[0], sizeof(mor_run *),
                               &tile->plan->cells->world->error));
    const mor_run **runs = buffer->data;
    for (size_t place = starts[0]; place < starts[1]; place++) {
        const mor_run *run = runs[tile->run_count] = sorted_run(tiler, place);
        tile->run_count += memcmp(run->tile, kept->tile, sizeof run->tile) == 0;
    }
    tile->runs = runs;
    return MOR_OK;
}

size_t mor_tile_owned_strays(const mor_tile *tile)
{
    const double per_unit = 1 / tile->plan->length_unit;
    size_t owned = 0;
    for (size_t i = 0; i < tile->run_count; i++) {
        bool inside = tile->runs[i]->own;
        for (int axis = 0; axis < 3; axis++) {
            const double at = rint(tile->runs[i]->bounds.min[axis] * per_unit);
            inside &= (at >= tile->region.min[axis]) & (at < tile->region.max[axis]);
        }
        owned += inside;
    }
    return owned;
}

void mor_tiler_free(mor_tiler *tiler, int threads)
{
    mor_lists_free(tiler->lists, threads);
    mor_buffer_free(&tiler->runs);
    mor_buffer_free(&tiler->starts);
    mor_sorter_free(&tiler->sorter);
}
