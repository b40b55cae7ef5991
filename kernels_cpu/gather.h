/* Builds a tile's grid: gathers its agents and their halo, and counting-sorts them into boxes.
 * Boxes are a reach wide in y and z and finer in x, and lie row by row. It is a part of
 * kernel.c. */
#ifndef MOR_KERNELS_CPU_GATHER_H
#define MOR_KERNELS_CPU_GATHER_H

#include "core/base/numbers.h"
#include "kernels_common/law.h"
#include "kernels_cpu/lanes.h"
#include "kernels_cpu/tiles.h"

/* Kept out of line: each gets all the registers, and its own line in a profile. */
#define TILE_PHASE __attribute__((noinline)) static

typedef struct member {
    uint32_t row;
    uint32_t tag; /* box << TAG_BITS | image << 1 | owned */
} member;

enum { TAG_BITS = 6, FINEST_CUT = 8 };

typedef struct tile_grid {
    const mor_tile *tile;
    mor_law law;
    mor_integrator integrator;
    double corner[3];  /* of the halo, in length units */
    int32_t extent[3]; /* of the tile with its halo */
    float per_box[3];
    int32_t boxes[3];                /* x includes `spread` empty ones at each end */
    int32_t spread;                  /* boxes along x within reach */
    int32_t own_low[3], own_high[3]; /* where it owns agents, from the corner */
    size_t count, box_count;

    member *listed;   /* in the order of their rows, which is how columns are best read */
    uint32_t *places; /* of each of those, among the next */
    member *members;  /* by box */
    uint32_t *starts; /* the first member of each box, and the end */
    point *points;    /* and after them the blank, a member that is out of everyone's reach */
    coarse coarse;
    force_sum *sums;
    bool one_size;
    real *traits; /* for a model's own law, `count` + 1 of each; or NULL */
} tile_grid;

static inline int32_t box_along(const tile_grid *grid, int axis, int32_t at)
{
    return (int32_t)((float)at * grid->per_box[axis]);
}

/* Keeps the boxes to about two an agent: finer where agents are dense, wider where sparse. */
static inline void plan_boxes(tile_grid *grid, size_t rows)
{
    const mor_tile *tile = grid->tile;
    const int dimensions = tile->plan->cells->world->space.dimensions;
    const double reach = ceil(tile->plan->common_range / tile->plan->length_unit);
    double cubes = 1;
    for (int axis = 0; axis < 3; axis++) {
        grid->corner[axis] = tile->region.min[axis] - reach;
        /* Far from the origin the corner rounds, so depths are taken back from it. */
        grid->own_low[axis] = (int32_t)(tile->region.min[axis] - grid->corner[axis]);
        grid->own_high[axis] = (int32_t)(tile->region.max[axis] - grid->corner[axis]);
        grid->extent[axis] = grid->own_high[axis] + (int32_t)reach;
        cubes *= axis < dimensions ? grid->extent[axis] / reach : 1;
    }
    const double cuts = (double)rows / cubes;
    const double widening = cuts < 0.25 ? pow(0.25 / cuts, 1.0 / dimensions) : 1;
    grid->spread = (int32_t)fmax(1, fmin(cuts + 0.5, FINEST_CUT));
    grid->box_count = 1;
    for (int axis = 0; axis < 3; axis++) {
        const double edge = reach * 1.0002 * widening / (axis == 0 ? grid->spread : 1);
        grid->per_box[axis] = axis < dimensions ? (float)(1 / edge) : 0;
        /* An empty row at each end of y, and a plane above, spare the sweep its bounds checks. */
        const int32_t spare = axis == 0 ? 2 * grid->spread : axis == 1 ? 2 : 1;
        grid->boxes[axis] = box_along(grid, axis, grid->extent[axis]) + 1 + spare;
        grid->box_count *= (size_t)grid->boxes[axis];
    }
}

static inline uint32_t box_index(const tile_grid *grid, int32_t x, int32_t y, int32_t z)
{
    return (uint32_t)((z * grid->boxes[1] + y + 1) * grid->boxes[0] + x + grid->spread);
}

static inline uint32_t image_index(const int8_t image[3])
{
    return (uint32_t)(image[0] + 1 + 3 * (image[1] + 1) + 9 * (image[2] + 1));
}

enum { NO_IMAGE = 13 };

/* Tags each row of a run. This loop is written for the compiler to vectorise. */
static inline void tag_run(const tile_grid *shared, const mor_run *run, uint32_t *restrict tags)
{
    const tile_grid grid = *shared;
    const mor_force_plan *plan = grid.tile->plan;
    const double per_unit = 1 / plan->length_unit;
    const double common = plan->common_diameter;
    double corner[3];
    for (int axis = 0; axis < 3; axis++)
        corner[axis] =
            grid.corner[axis] -
            (run->image[axis]
                 ? mor_in_units(plan, run->image[axis] *
                                          mor_space_period(&plan->cells->world->space, axis))
                 : 0);
    const uint32_t image = image_index(run->image);
    const uint32_t may_own = image == NO_IMAGE;
    const double *restrict xs = mor_positions(plan->cells, 0) + run->first;
    const double *restrict ys = mor_positions(plan->cells, 1) + run->first;
    const double *restrict zs = mor_positions(plan->cells, 2) + run->first;
    const double *restrict diameters = mor_diameters(plan->cells) + run->first;
    const size_t count = run->count;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const int32_t x = (int32_t)(rint(xs[i] * per_unit) - corner[0]);
        const int32_t y = (int32_t)(rint(ys[i] * per_unit) - corner[1]);
        const int32_t z = (int32_t)(rint(zs[i] * per_unit) - corner[2]);
        const uint32_t inside = ((uint32_t)x <= (uint32_t)grid.extent[0]) &
                                ((uint32_t)y <= (uint32_t)grid.extent[1]) &
                                ((uint32_t)z <= (uint32_t)grid.extent[2]);
        const uint32_t owned = may_own & (x >= grid.own_low[0]) & (x < grid.own_high[0]) &
                               (y >= grid.own_low[1]) & (y < grid.own_high[1]) &
                               (z >= grid.own_low[2]) & (z < grid.own_high[2]);
        const uint32_t box = box_index(&grid, box_along(&grid, 0, x), box_along(&grid, 1, y),
                                       box_along(&grid, 2, z));
        tags[i] = (box << TAG_BITS | image << 1 | owned) & -inside;
    }
    for (size_t i = 0; plan->outlier_count && i < count; i++)
        tags[i] = diameters[i] > common ? 0 : tags[i];
    if (!plan->awake)
        return;
    const uint8_t *restrict states = plan->awake + run->first;
    for (size_t i = 0; i < count; i++)
        tags[i] = states[i] & MOR_AWAKE ? tags[i] : states[i] ? tags[i] & ~1U : 0;
}

static inline bool run_reaches(const tile_grid *grid, const mor_run *run)
{
    const mor_force_plan *plan = grid->tile->plan;
    bool reaches = true;
    for (int axis = 0; axis < 3; axis++)
        reaches &= run->bounds.max[axis] >= (grid->corner[axis] - 1) * plan->length_unit &&
                   run->bounds.min[axis] <=
                       (grid->corner[axis] + grid->extent[axis] + 1) * plan->length_unit;
    return reaches;
}

/* A tile's runs lie all over memory, where no prefetcher can guess them. */
static inline void fetch_ahead(const mor_tile *tile, size_t index)
{
    if (index + 8 < tile->run_count) {
        __builtin_prefetch(tile->runs[index + 8]);
        __builtin_prefetch(&tile->runs[index + 8]->first);
    }
    if (index + 2 >= tile->run_count)
        return;
    const mor_run *run = tile->runs[index + 2];
    for (int column = MOR_X; column <= MOR_DIAMETER; column++)
        for (size_t row = 0; row < run->count; row += MOR_CACHE_LINE / sizeof(double))
            __builtin_prefetch(MOR_READ_AS(double, tile->plan->cells, column) + run->first + row);
}

/* Lists the members in no order. No member has tag 0, since box 0 is a spare one. */
TILE_PHASE mor_status list_members(tile_grid *grid)
{
    const mor_tile *tile = grid->tile;
    size_t rows = 0;
    for (size_t i = 0; i < tile->run_count; i++)
        rows += tile->runs[i]->count;
    MOR_TRY(mor_buffer_reserve(&tile->scratch->members, rows, sizeof(member),
                               &tile->plan->cells->world->error));
    plan_boxes(grid, rows);
    member *members = grid->listed = tile->scratch->members.data;
    size_t count = 0;
    for (size_t i = 0; i < tile->run_count; i++) {
        const mor_run *run = tile->runs[i];
        fetch_ahead(tile, i);
        if (!run_reaches(grid, run))
            continue;
        uint32_t tags[MOR_RUN_ROWS];
        tag_run(grid, run, tags);
        const uint32_t first = run->first, end = run->count;
        uint64_t inside = 0;
        for (uint64_t k = 0; k < end; k++)
            inside |= (uint64_t)(tags[k] != 0) << k;
        for (; inside; inside &= inside - 1) {
            const uint32_t k = (uint32_t)__builtin_ctzll(inside);
            members[count++] = (member){first + k, tags[k]};
        }
    }

    grid->count = count;
    return MOR_OK;
}

TILE_PHASE mor_status sort_members(tile_grid *grid)
{
    mor_tile_scratch *scratch = grid->tile->scratch;
    mor_error *error = &grid->tile->plan->cells->world->error;
    const size_t count = grid->count;
    const size_t boxes = grid->box_count;
    MOR_TRY(mor_buffer_reserve(&scratch->starts, boxes + 2, sizeof(uint32_t), error));

    MOR_TRY(mor_buffer_reserve(&scratch->places, count, sizeof(uint32_t), error));
    uint32_t *restrict starts = grid->starts = scratch->starts.data;
    uint32_t *restrict places = grid->places = scratch->places.data;
    const member *restrict listed = grid->listed;

    memset(starts, 0, (boxes + 1) * sizeof *starts);
    uint32_t next = listed[0].tag, after = listed[1].tag;
    for (size_t i = 0; i < count; i++) {
        const uint32_t box = next >> TAG_BITS;
        next = after;
        after = listed[i + 2].tag;
        places[i] = starts[box + 1]++;
    }
    uint32_t total = 0;
    for (size_t box = 1; box <= boxes; box++)
        starts[box] = total += starts[box];
    for (size_t i = 0; i < count; i++)
        places[i] += starts[listed[i].tag >> TAG_BITS];
    return MOR_OK;
}

#endif
