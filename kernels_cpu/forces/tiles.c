#include "kernels_cpu/forces/tiles.h"

#include "core/agents/grain.h"
#include "core/base/numbers.h"

#include <assert.h>

enum {
    SMALL_TILE = 2048,  /* A tile with fewer agents than this is mostly halo. */
    LEAST_TILE = 512,   /* That is still better than a thread without a tile. */
    MOST_TILE = 30000,  /* A tile with more does not fit the cache. */
    TILES_A_THREAD = 8, /* Several tiles for each thread let the load balance. */
    LEAST_BUCKETS = 512,
    ROWS_A_BUCKET = 8, /* There are no more buckets than those, and one for so many rows. */
    THREAD_BITS = 16,
    OPEN_CHAINS = 64
};

/* A tile's edge is at most this many length units. A run can span two tiles and their halos, and a
 * range has at most 2^24 units, so the offsets within a run then fit 32 bits. */
#define MOST_UNITS 0x1p29

typedef struct tiling {
    mor_tiler *tiler;
    const mor_force_plan *plan;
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
    const size_t least = MOR_MIN(MOR_MAX(cells->count / threads, LEAST_TILE), SMALL_TILE);
    const double target = (double)MOR_MIN(MOR_MAX(even, least), MOST_TILE);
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
        low[axis] = mor_floor((box->min[axis] - reach) * job->tiler->per_edge[axis]);
        high[axis] = mor_floor((box->max[axis] + reach) * job->tiler->per_edge[axis]);
        low[axis] = MOR_MAX(low[axis], job->tiler->first[axis]);
        high[axis] = MOR_MIN(high[axis], job->tiler->last[axis]);
    }
}

/* Returns a tile's place in Z-order among all that can own agents, so that a NUMA node's share of
 * the buckets matches its share of the rows. From the highest bit down, each bit that is set skips
 * the tiles in the lower half of what is left. */
static size_t rank_of(const mor_tiler *tiler, const int64_t tile[3])
{
    uint64_t at[3], left[3], rank = 0;
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = (uint64_t)(tile[axis] - tiler->first[axis]);
        left[axis] = (uint64_t)(tiler->last[axis] - tiler->first[axis]) + 1;
    }
    for (int bit = mor_bit_width((left[0] - 1) | (left[1] - 1) | (left[2] - 1)); bit-- > 0;)
#pragma GCC unroll 3
        for (int axis = 2; axis >= 0; axis--) {
            const uint64_t lower = MOR_MIN(left[axis], UINT64_C(1) << bit);
            const uint64_t is_upper = at[axis] >> bit & 1;
            rank += is_upper * lower * left[(axis + 1) % 3] * left[(axis + 2) % 3];
            left[axis] = is_upper ? left[axis] - lower : lower;
        }
    return rank;
}

static mor_bucket *bucket_of(const mor_tiler *tiler, const int64_t tile[3])
{
    if (!tiler->hashed)
        return mor_tiler_bucket(tiler, rank_of(tiler, tile));
    return mor_tiler_bucket(
        tiler, (mor_hash3(tile[0], tile[1], tile[2]) >> 32) * tiler->bucket_count >> 32);
}

static bool is_same_tile(const int64_t one[3], const int64_t other[3])
{
    return memcmp(one, other, 3 * sizeof *one) == 0;
}

static const mor_kept_tile *kept_in(const mor_tile_scratch *scratches, const mor_bucket *bucket,
                                    size_t index)
{
    return (const mor_kept_tile *)scratches[bucket->home].kept.items.data + bucket->first_kept +
           index;
}

/* Runs of one thread that are yet to be joined to their bucket, by their places in its list. */
typedef struct chain {
    mor_bucket *bucket;
    size_t first, last;
    uint32_t count;
} chain;

/* Lists runs for one thread. Consecutive rows mostly go to the same few buckets, so it keeps
 * OPEN_CHAINS `open`, and threads seldom contend for a bucket. For a stray it has `scratches` in
 * their place, and learns how the kept tiles take it. */
typedef struct lister {
    const tiling *job;
    chain *open;
    const mor_tile_scratch *scratches;
    int thread;
    bool is_owned, lacks_room;
} lister;

static uint64_t name_of(const lister *me, size_t place)
{
    return (uint64_t)place << THREAD_BITS | (uint64_t)me->thread;
}

static void extend_chain(const lister *me, chain *runs, const mor_run *run)
{
    mor_error *error = &me->job->plan->cells->world->error;
    mor_list *list = &me->job->tiler->lists[me->thread],
             *links = &me->job->tiler->links[me->thread];
    mor_run *slot = mor_list_push(list, sizeof *run, error);
    uint64_t *link = slot ? mor_list_push(links, sizeof *link, error) : NULL;
    if (!link)
        return;
    *slot = *run;
    *link = name_of(me, runs->last);
    runs->last = links->count - 1;
    if (runs->count++ == 0)
        runs->first = runs->last;
}

/* Joins a chain to its bucket, and returns the number of runs that this then has. */
static uint32_t close_chain(const lister *me, const chain *runs)
{
    if (runs->count == 0)
        return 0;
    ((uint64_t *)me->job->tiler->links[me->thread].items.data)[runs->first] =
        atomic_exchange(&runs->bucket->last, name_of(me, runs->last));
    return atomic_fetch_add(&runs->bucket->runs, runs->count) + runs->count;
}

static bool owns_stray(const mor_force_plan *plan, const mor_kept_tile *kept, const mor_run *run)
{
    bool owns = run->own && is_same_tile(kept->tile, run->tile);
    for (int axis = 0; owns && axis < 3; axis++) {
        const double at = rint(run->bounds.min[axis] / plan->length_unit);
        owns = at >= kept->region.min[axis] && at < kept->region.max[axis];
    }
    return owns;
}

static void add_stray(lister *me, mor_bucket *bucket, const mor_run *run)
{
    chain alone = {.bucket = bucket};
    extend_chain(me, &alone, run);
    const uint32_t runs = close_chain(me, &alone);
    for (size_t i = 0; i < bucket->kept_count; i++) {
        const mor_kept_tile *kept = kept_in(me->scratches, bucket, i);
        me->is_owned |= owns_stray(me->job->plan, kept, run);
        me->lacks_room |= runs > kept->room;
    }
}

static void add_to_bucket(lister *me, const mor_run *run)
{
    mor_bucket *bucket = bucket_of(me->job->tiler, run->tile);
    if (!me->open) {
        add_stray(me, bucket, run);
        return;
    }
    /* Tiles that touch differ in the last two bits of some axis. */
    const int64_t *tile = run->tile;
    chain *open = &me->open[(tile[0] & 3) | (tile[1] & 3) << 2 | (tile[2] & 3) << 4];
    if (open->bucket != bucket) {
        close_chain(me, open);
        *open = (chain){.bucket = bucket};
    }
    extend_chain(me, open, run);
}

/* Lists one image of a run once for each tile whose halo it reaches. */
static void list_image(lister *me, mor_run *run, bool awake)
{
    const tiling *job = me->job;
    int64_t low[3], high[3], own_low[3], own_high[3];
    tiles_near(job, &run->bounds, job->plan->common_range, low, high);
    /* Ownership is decided by rounded positions, which can lie half a unit beyond the bounds. */
    tiles_near(job, &run->bounds, job->plan->length_unit, own_low, own_high);
    int64_t *tile = run->tile;
    for (tile[2] = low[2]; tile[2] <= high[2]; tile[2]++)
        for (tile[1] = low[1]; tile[1] <= high[1]; tile[1]++)
            for (tile[0] = low[0]; tile[0] <= high[0]; tile[0]++) {
                run->own = awake;
                for (int axis = 0; axis < 3; axis++)
                    run->own &= (tile[axis] >= own_low[axis]) & (tile[axis] <= own_high[axis]);
                add_to_bucket(me, run);
            }
}

static void list_images(lister *me, size_t first, size_t count, const mor_box *bounds, bool awake)
{
    const mor_force_plan *plan = me->job->plan;
    const mor_space *space = &plan->cells->world->space;
    int8_t images[MOR_MAX_IMAGES][3];
    const int image_count = mor_space_images(space, bounds, plan->common_range, images);
    for (int image = 0; image < image_count; image++) {
        mor_run run = {.bounds = image ? mor_box_image(space, bounds, images[image], 0) : *bounds,
                       .first = (uint32_t)first,
                       .count = (uint8_t)count};
        memcpy(run.image, images[image], sizeof run.image);
        list_image(me, &run, awake && image == 0);
    }
}

/* Lists a run and its periodic images, unless no row of it is awake or needed. Returns false, and
 * lists nothing, if the rows span more than a tile. */
static bool list_run(lister *me, size_t first, size_t count)
{
    const tiling *job = me->job;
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
    list_images(me, first, count, &bounds, state & MOR_AWAKE);
    return true;
}

/* Cuts some rows into runs. The size is halved where a run is too spread out, and doubled again at
 * the next aligned row. A single row always succeeds. */
static void list_runs(void *context, size_t begin, size_t end, int thread)
{
    chain open[OPEN_CHAINS] = {{0}};
    lister me = {.job = context, .open = open, .thread = thread};
    size_t size = MOR_RUN_ROWS;
    while (begin < end) {
        const size_t count = MOR_MIN(size, end - begin);
        if (!list_run(&me, begin, count)) {
            assert(size > 1);
            size /= 2;
            continue;
        }
        begin += count;
        if (size < MOR_RUN_ROWS && begin % (2 * size) == 0)
            size *= 2;
    }
    for (size_t i = 0; i < OPEN_CHAINS; i++)
        close_chain(&me, &open[i]);
}

void mor_tiler_reuse(mor_tiler *tiler, int threads)
{
    for (int thread = 0; thread < threads; thread++)
        tiler->lists[thread].count = tiler->links[thread].count = 0;
}

mor_status mor_tiler_build(mor_tiler *tiler, const mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    const mor_box *bounds = &cells->statistics.bounds;
    mor_world *world = cells->world;
    size_tiles(tiler, plan);
    double tiles = 1;
    for (int axis = 0; axis < 3; axis++) {
        tiler->per_edge[axis] = 1 / tiler->edge[axis];
        tiler->first[axis] = mor_floor(bounds->min[axis] / tiler->edge[axis]);
        tiler->last[axis] = mor_floor((bounds->max[axis] + plan->length_unit) / tiler->edge[axis]);
        tiles *= (double)(tiler->last[axis] - tiler->first[axis] + 1);
    }
    const size_t most = LEAST_BUCKETS + cells->count / ROWS_A_BUCKET;
    tiler->hashed = tiles > (double)most;
    tiler->bucket_count = tiler->hashed ? most : (size_t)tiles;
    MOR_TRY(mor_buffer_reserve(&tiler->buckets, tiler->bucket_count, sizeof(mor_bucket),
                               &world->error));
    mor_team_zero(&world->team, tiler->buckets.data, tiler->bucket_count * sizeof(mor_bucket));
    mor_tiler_reuse(tiler, world->team.threads);
    mor_team_for(&world->team, cells->count, mor_rows_in_span(cells), list_runs,
                 &(tiling){tiler, plan});
    return mor_error_status(&world->error);
}

bool mor_tiler_list_stray(mor_tiler *tiler, const mor_force_plan *plan,
                          const mor_tile_scratch *scratches, size_t row, int thread)
{
    const mor_vec3 at = mor_vec3_at(plan->cells, MOR_X, row);
    const mor_box bounds = {{at.x, at.y, at.z}, {at.x, at.y, at.z}};
    lister me = {.job = &(tiling){tiler, plan}, .scratches = scratches, .thread = thread};
    list_images(&me, row, 1, &bounds, true);
    return me.is_owned && !me.lacks_room;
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

/* Moves a bucket's runs to a thread's scratch, in the order in which they came. Returns their
 * number, or 0 if there is no memory. */
static size_t take_runs(const mor_tiler *tiler, mor_bucket *bucket, const mor_tile *tile)
{
    const size_t count = bucket->runs;
    mor_buffer *buffer = &tile->scratch->runs;
    if (count == 0)
        return 0;
    bucket->runs = 0;
    if (mor_buffer_reserve(buffer, count, sizeof(mor_run *), &tile->plan->cells->world->error) !=
        MOR_OK)
        return 0;
    const mor_run **runs = buffer->data;
    uint64_t name = bucket->last;
    for (size_t i = count; i-- > 0;) {
        const size_t thread = name % (1 << THREAD_BITS), place = name >> THREAD_BITS;
        runs[i] = (const mor_run *)tiler->lists[thread].items.data + place;
        name = ((const uint64_t *)tiler->links[thread].items.data)[place];
    }
    return count;
}

/* Moves the runs of one tile to the front, and returns their number. */
static size_t bring_forward(const mor_run **runs, size_t count, const int64_t tile[3])
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const mor_run *run = runs[i];
        if (is_same_tile(run->tile, tile)) {
            runs[i] = runs[found];
            runs[found++] = run;
        }
    }
    return found;
}

void mor_tiler_visit(mor_tiler *tiler, size_t bucket, mor_tile tile,
                     void (*visit)(const mor_tile *tile))
{
    size_t left = take_runs(tiler, mor_tiler_bucket(tiler, bucket), &tile);
    for (const mor_run **runs = tile.scratch->runs.data; left > 0;
         runs += tile.run_count, left -= tile.run_count) {
        tile.runs = runs;
        tile.run_count = tiler->hashed ? bring_forward(runs, left, runs[0]->tile) : left;
        const size_t rows = find_region(tiler, &tile);
        if (rows > 0)
            visit(&tile);
        if (rows > 0 && !tile.plan->awake) {
            tiler->rows += rows;
            tiler->squares += rows * rows;
        }
    }
}

void mor_tiler_visit_kept(mor_tiler *tiler, const mor_tile_scratch *scratches, size_t bucket,
                          mor_tile tile,
                          void (*visit)(const mor_tile *tile, const mor_kept_tile *kept))
{
    mor_bucket *held = mor_tiler_bucket(tiler, bucket);
    const size_t strays = take_runs(tiler, held, &tile);
    const mor_run **runs = tile.scratch->runs.data;
    tile.runs = runs;
    for (size_t i = 0; i < held->kept_count; i++) {
        const mor_kept_tile *kept = kept_in(scratches, held, i);
        tile.region = kept->region;
        tile.run_count = bring_forward(runs, strays, kept->tile);
        visit(&tile, kept);
    }
}

void mor_tiler_free(mor_tiler *tiler, int threads)
{
    mor_lists_free(tiler->lists, threads);
    mor_lists_free(tiler->links, threads);
    mor_buffer_free(&tiler->buckets);
}
