/* Builds a tile's grid, which is a cell list. The agents of the tile and of its halo are called its
 * members, and they are put into boxes by a counting sort. A box is as wide as the reach of the
 * forces in y and z, and may be narrower in x. The boxes lie in row-major order. This file is a
 * part of kernel.c. */
#ifndef MOR_KERNELS_CPU_FORCES_GATHER_H
#define MOR_KERNELS_CPU_FORCES_GATHER_H

#include "core/base/numbers.h"
#include "kernels_common/forces/law.h"
#include "kernels_cpu/forces/tiles.h"
#include "kernels_cpu/lanes/lanes.h"

/* The phases of a tile are not inlined, so that each has all the registers to itself and its own
 * line in a profile. */
#define TILE_PHASE __attribute__((noinline)) static

/* A slice is LANES consecutive rows, of which at least one is a member. Columns are read a whole
 * slice at a time. The rows that are not members all go to one spare place, which saves a
 * branch. */
typedef struct slice {
    uint32_t first;
    uint16_t image;         /* The periodic image, as image_index() numbers them. */
    uint16_t owned;         /* A bit for each row, which is set if the tile owns it. */
    uint16_t places[LANES]; /* Each row's place among the sorted members. */
} slice;

/* Columns are prefetched this many slices ahead, since a tile's slices are scattered over them. */
enum { AHEAD = 192 / LANES };

LANES_FN void fetch_slice(const double *values)
{
#pragma GCC unroll 2
    for (size_t done = 0; done < LANES; done += MOR_CACHE_LINE / sizeof *values)
        __builtin_prefetch(values + LANES - 1 - done);
}

/* A row's tag is its box << TAG_BITS, plus 1 if the tile owns the row and so must move it. Box 0
 * lies in the empty border, so the tag 0 can mark a row that is not a member. The reach spans at
 * most FINEST_CUT boxes along x. */
enum { TAG_BITS = 1, FINEST_CUT = 8 };

static inline bool is_owned(uint32_t tag)
{
    return tag & 1;
}

typedef struct tile_grid {
    const mor_tile *tile;
    mor_law law;
    mor_integrator integrator;
    double corner[3];  /* The lower corner of the halo, in length units. */
    int32_t extent[3]; /* The size of the tile with its halo, in length units. */
    float per_box[3];
    int32_t boxes[3];                /* Along x this includes `spread` empty boxes at each end. */
    int32_t spread;                  /* The reach spans this many boxes along x. */
    int32_t own_low[3], own_high[3]; /* The region that the tile owns, from the corner. */
    size_t count, box_count;
    size_t run_rows; /* The rows of all its runs, from which the boxes were sized. */

    slice *slices;
    size_t slice_count;
    uint32_t *slice_tags;   /* LANES tags for each slice. */
    const uint32_t *starts; /* The first member of each box, and then the count of members. */

    /* These arrays are indexed by a member's place, so they are in the order of the boxes. After
     * the members come LANES blanks, which are out of every member's reach and pad the lists of
     * pairs. Each lane has its own, since additions to one sum must wait for each other. Then comes
     * the spare place, and after it any strays. */
    size_t places;  /* The number of all these. */
    uint32_t *tags; /* A kept tile has no tags. */
    uint32_t *rows; /* Few tiles need rows, so this is NULL until find_member_rows(). */
    point *points;
    coarse coarse;
    force_sum *sums;
    bool one_size;
    real radius;  /* That of all members, if they are of one size. */
    real *traits; /* For a model's own law, `places` values of each trait; else NULL. */
    /* Each member's factors, or NULL. They are laid out as points, so that the same gather reads
     * them: x, y and z hold the bits of its three traits. */
    point *factors;
} tile_grid;

static inline size_t spare_place(const tile_grid *grid)
{
    return grid->count + LANES;
}

static inline int32_t box_along(const tile_grid *grid, int axis, int32_t at)
{
    return (int32_t)((float)at * grid->per_box[axis]);
}

/* Sizes the boxes so that they hold about one agent each. Where agents are dense the boxes are cut
 * finer along x, and where they are sparse the boxes are widened along all axes. */
static inline void plan_boxes(tile_grid *grid, size_t rows, double range)
{
    const mor_tile *tile = grid->tile;
    const int dimensions = tile->plan->cells->world->space.dimensions;
    const double reach = ceil(range / tile->plan->length_unit);
    /* A box is 1.0002 reaches wide, which allows for the rounding of box_along(). The halo is a
     * little wider still, so that the tile owns no agent in the first boxes. */
    const double halo = ceil(reach * 1.0003);
    double cubes = 1;
    for (int axis = 0; axis < 3; axis++) {
        grid->corner[axis] = tile->region.min[axis] - halo;
        /* Far from the origin the subtraction above rounds, so the bounds of the owned region are
         * measured from the rounded corner. */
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
        /* The grid has an empty border: `spread` boxes at each end of x, a row at each end of y,
         * and a plane above. The sweep then needs no checks of bounds. */
        const int32_t spare = axis == 0 ? 2 * grid->spread : axis == 1 ? 2 : 1;
        grid->boxes[axis] = box_along(grid, axis, grid->extent[axis]) + 1 + spare;
        grid->box_count *= (size_t)grid->boxes[axis];
    }
}

static inline uint32_t box_index(const tile_grid *grid, int32_t x, int32_t y, int32_t z)
{
    return (uint32_t)((z * grid->boxes[1] + y + 1) * grid->boxes[0] + x + grid->spread);
}

typedef struct member_span {
    size_t first, end;
} member_span;

/* Returns the members of one of the nine strips of boxes around a box. */
static inline member_span strip_around(const tile_grid *grid, ptrdiff_t box, int strip)
{
    const ptrdiff_t middle =
        box + ((ptrdiff_t)(strip / 3 - 1) * grid->boxes[1] + strip % 3 - 1) * grid->boxes[0];
    if (middle < 0)
        return (member_span){0};
    return (member_span){grid->starts[middle - grid->spread],
                         grid->starts[middle + grid->spread + 1]};
}

/* Numbers the 27 periodic images, with x counting fastest. */
static inline uint16_t image_index(const int8_t image[3])
{
    return (uint16_t)(image[0] + 1 + 3 * (image[1] + 1) + 9 * (image[2] + 1));
}

/* This is the index of the image (0, 0, 0), which is the space itself. */
enum { NO_IMAGE = 13 };

/* Finds the grid's corner as the rows of a run see it, which is shifted for a periodic image. */
static inline void find_corner(const tile_grid *grid, const mor_run *run, double corner[3])
{
    const mor_force_plan *plan = grid->tile->plan;
    for (int axis = 0; axis < 3; axis++)
        corner[axis] =
            grid->corner[axis] -
            (run->image[axis]
                 ? mor_in_units(plan, run->image[axis] *
                                          mor_space_period(&plan->cells->world->space, axis))
                 : 0);
}

/* Returns the tag of a position in length units. It has no branch, so that a loop over it
 * vectorises. */
LANES_FN uint32_t tag_at(const tile_grid *grid, const double corner[3], mor_vec3 at,
                         uint32_t may_own)
{
    const int32_t x = (int32_t)(rint(at.x) - corner[0]);
    const int32_t y = (int32_t)(rint(at.y) - corner[1]);
    const int32_t z = (int32_t)(rint(at.z) - corner[2]);
    /* As an unsigned number a negative coordinate is large, so one comparison tests both ends.
     * -inside is then a mask of all ones or all zeros. */
    const uint32_t inside = ((uint32_t)x <= (uint32_t)grid->extent[0]) &
                            ((uint32_t)y <= (uint32_t)grid->extent[1]) &
                            ((uint32_t)z <= (uint32_t)grid->extent[2]);
    const uint32_t owned = may_own & (x >= grid->own_low[0]) & (x < grid->own_high[0]) &
                           (y >= grid->own_low[1]) & (y < grid->own_high[1]) &
                           (z >= grid->own_low[2]) & (z < grid->own_high[2]);
    const uint32_t box =
        box_index(grid, box_along(grid, 0, x), box_along(grid, 1, y), box_along(grid, 2, z));
    return (box << TAG_BITS | owned) & -inside;
}

/* Returns the tag of a run of one row. */
static inline uint32_t tag_of_stray(const tile_grid *grid, const mor_run *run)
{
    const mor_force_plan *plan = grid->tile->plan;
    double corner[3];
    find_corner(grid, run, corner);
    const mor_vec3 at = mor_vec3_at(plan->cells, MOR_X, run->first);
    return tag_at(grid, corner, mor_vec3_scale(at, 1 / plan->length_unit),
                  image_index(run->image) == NO_IMAGE);
}

/* Computes the tag of each row of a run. */
static inline void tag_run(const tile_grid *shared, const mor_run *run, uint32_t *restrict tags)
{
    const tile_grid grid = *shared;
    const mor_force_plan *plan = grid.tile->plan;
    const double per_unit = 1 / plan->length_unit;
    const double common = plan->common_diameter;
    double corner[3];
    find_corner(shared, run, corner);
    const uint32_t may_own = image_index(run->image) == NO_IMAGE;
    const double *restrict xs = mor_positions(plan->cells, 0) + run->first;
    const double *restrict ys = mor_positions(plan->cells, 1) + run->first;
    const double *restrict zs = mor_positions(plan->cells, 2) + run->first;
    const double *restrict diameters = mor_diameters(plan->cells) + run->first;
    const size_t count = run->count;
    for (size_t i = 0; i < count; i++)
        tags[i] = tag_at(&grid, corner,
                         (mor_vec3){xs[i] * per_unit, ys[i] * per_unit, zs[i] * per_unit}, may_own);
    /* Outliers stay out of the grid; add_outlier() sums their forces. */
    for (size_t i = 0; plan->outlier_count && i < count; i++)
        tags[i] = diameters[i] > common ? 0 : tags[i];
    if (!plan->awake)
        return;
    /* A sleeping row is not moved, so it loses its owned bit. It stays a member only if a row that
     * is awake needs it. */
    const uint8_t *restrict states = plan->awake + run->first;
    for (size_t i = 0; i < count; i++)
        tags[i] = states[i] & MOR_AWAKE ? tags[i] : states[i] ? tags[i] & ~1U : 0;
}

/* Tells whether a run's bounds meet the tile or its halo, with one length unit to spare. */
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

/* Prefetches the header of the run eight ahead, and the columns of the run two ahead. A tile's runs
 * are scattered over memory, so the hardware cannot predict them. */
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

LANES_FN bool has_member(const uint32_t *tags)
{
    uint64_t pairs[LANES / 2], any = 0;
    memcpy(pairs, tags, sizeof pairs);
#pragma GCC unroll 8
    for (size_t k = 0; k < LANES / 2; k++)
        any |= pairs[k];
    return any != 0;
}

/* Tags the rows of the tile's runs, and lists the slices that have a member. */
TILE_PHASE mor_status list_slices(tile_grid *grid)
{
    const mor_tile *tile = grid->tile;
    mor_error *error = &tile->plan->cells->world->error;
    size_t rows = 0, most = 0;
    for (size_t i = 0; i < tile->run_count; i++) {
        rows += tile->runs[i]->count;
        most += mor_divide_up(tile->runs[i]->count, LANES);
    }
    MOR_TRY(mor_buffer_reserve(&tile->scratch->slices, most, sizeof(slice), error));
    MOR_TRY(mor_buffer_reserve(&tile->scratch->slice_tags, most * LANES, sizeof(uint32_t), error));
    plan_boxes(grid, rows, tile->plan->common_range);
    grid->run_rows = rows;
    slice *slices = grid->slices = tile->scratch->slices.data;
    uint32_t *slice_tags = grid->slice_tags = tile->scratch->slice_tags.data;
    size_t count = 0;
    for (size_t i = 0; i < tile->run_count; i++) {
        const mor_run *run = tile->runs[i];
        fetch_ahead(tile, i);
        if (!run_reaches(grid, run))
            continue;
        uint32_t tags[MOR_RUN_ROWS + LANES];
        tag_run(grid, run, tags);
        memset(tags + run->count, 0, LANES * sizeof *tags);
        const uint16_t image = image_index(run->image);
        /* Every slice is written, but only one with a member advances the count. */
        for (uint32_t k = 0, first = run->first, end = run->count; k < end; k += LANES) {
            slices[count].first = first + k;
            slices[count].image = image;
            memcpy(slice_tags + count * LANES, tags + k, LANES * sizeof *tags);
            count += has_member(tags + k);
        }
    }
    grid->slice_count = count;
    return MOR_OK;
}

/* The first half of the counting sort. It gives each member its index within its box, and takes the
 * prefix sum of the boxes' counts. */
TILE_PHASE mor_status count_members(tile_grid *grid)
{
    const size_t boxes = grid->box_count;
    mor_buffer *buffer = &grid->tile->scratch->starts;
    MOR_TRY(mor_buffer_reserve(buffer, boxes + 2, sizeof(uint32_t),
                               &grid->tile->plan->cells->world->error));
    uint32_t *restrict starts = memset(buffer->data, 0, (boxes + 1) * sizeof *starts);
    grid->starts = starts;
    const uint32_t *restrict tags = grid->slice_tags;
    for (slice *one = grid->slices, *end = one + grid->slice_count; one < end; one++, tags += LANES)
#pragma GCC unroll 16
        for (size_t k = 0; k < LANES; k++)
            one->places[k] = (uint16_t)starts[(tags[k] >> TAG_BITS) + 1]++;
    /* The rows that are not members were counted in box 0, and are dropped here. */
    starts[1] = 0;
    grid->count = mor_accumulate(starts, boxes + 1);
    return MOR_OK;
}

/* The second half of the counting sort. It gives each member its place, and stores the tags in that
 * order. */
TILE_PHASE mor_status place_members(tile_grid *grid)
{
    grid->places = spare_place(grid) + 1;
    mor_buffer *buffer = &grid->tile->scratch->tags;
    MOR_TRY(mor_buffer_reserve(buffer, grid->places, sizeof(uint32_t),
                               &grid->tile->plan->cells->world->error));
    uint32_t *restrict sorted = grid->tags = buffer->data;
    const uint32_t *restrict tags = grid->slice_tags, *restrict starts = grid->starts;
    const uint32_t spare = (uint32_t)spare_place(grid);
    for (slice *one = grid->slices, *end = one + grid->slice_count; one < end;
         one++, tags += LANES) {
        uint32_t owned = 0;
#pragma GCC unroll 16
        for (size_t k = 0; k < LANES; k++) {
            const uint32_t tag = tags[k], among = starts[tag >> TAG_BITS] + one->places[k];
            /* This is `tag ? among : spare`, written so that the compiler makes no branch. */
            const uint32_t place = spare + ((among - spare) & -(uint32_t)(tag != 0));
            one->places[k] = (uint16_t)place;
            sorted[place] = tag;
            owned |= (tag & 1) << k;
        }
        one->owned = (uint16_t)owned;
    }
    return MOR_OK;
}

/* Fills in the row of each member, unless that has been done. */
static inline void find_member_rows(tile_grid *grid)
{
    if (grid->rows)
        return;
    /* A place without a member stands for row 0, so that it has valid traits. */
    grid->rows = memset(grid->tile->scratch->rows.data, 0, grid->places * sizeof *grid->rows);
    for (const slice *one = grid->slices; one < grid->slices + grid->slice_count; one++)
        for (uint32_t k = 0; k < LANES; k++)
            grid->rows[one->places[k]] = one->first + k;
    grid->rows[spare_place(grid)] = 0;
}

#endif
