/* Copies the positions and radii of a tile's members to their places in its grid. This file is a
 * part of kernel.c. */
#ifndef MOR_KERNELS_CPU_FORCES_POINTS_H
#define MOR_KERNELS_CPU_FORCES_POINTS_H

#include "kernels_cpu/forces/gather.h"

/* The blanks lie here along x. That is not so far that their offsets overflow 32 bits in float, or
 * that their squares overflow in double. */
#define FAR_AWAY ((coordinate)(MOR_SINGLE ? -0x1p30 : -1e150))

typedef struct image_shifts {
    double of[MOR_MAX_IMAGES][3]; /* In um in double, and in length units in float. */
} image_shifts;

static inline void find_shifts(const mor_force_plan *plan, image_shifts *shifts)
{
    for (int axis = 0, step = 1; axis < 3; axis++, step *= 3) {
        const double period = mor_space_period(&plan->cells->world->space, axis);
        const double length = MOR_SINGLE ? mor_in_units(plan, period) : period;
        for (int image = 0; image < MOR_MAX_IMAGES; image++) {
            const int periods = image / step % 3 - 1;
            shifts->of[image][axis] = periods * length;
        }
    }
}

/* Returns one coordinate of a slice's rows, shifted to the slice's image. In a kept tile, `turns`
 * may give each row a further image that undoes its crossing of a periodic face. The lanes of rows
 * that are not members may hold anything. */
LANES_FN coordinates slice_along(const tile_grid *grid, const double *at, int axis, double per_unit,
                                 const image_shifts *shifts, size_t image, const uint8_t *turns)
{
    const double shift = shifts->of[image][axis];
    double exact[LANES];
#pragma omp simd
    for (size_t k = 0; k < LANES; k++)
        exact[k] = (MOR_SINGLE ? rint(at[k] * per_unit) - grid->corner[axis] : at[k]) + shift;
    for (size_t k = 0; turns && k < LANES; k++)
        exact[k] += shifts->of[turns[k]][axis];
    double_lanes all;
    memcpy(&all, exact, sizeof all);
    return __builtin_convertvector(all, coordinates);
}

LANES_FN point_lanes read_slice(const tile_grid *grid, const double *const columns[4],
                                double per_unit, const image_shifts *shifts, const slice *one,
                                const uint8_t *turns)
{
    return (point_lanes){
        slice_along(grid, columns[0] + one->first, 0, per_unit, shifts, one->image, turns),
        slice_along(grid, columns[1] + one->first, 1, per_unit, shifts, one->image, turns),
        slice_along(grid, columns[2] + one->first, 2, per_unit, shifts, one->image, turns),
        MOR_RADIUS(grid->law, read_reals(columns[3] + one->first))};
}

/* Tells whether any row of a slice has crossed a periodic face since its pairs were listed. */
LANES_FN bool has_turned(const uint8_t *turns)
{
    uint8_t none[LANES];
    return memcmp(turns, memset(none, NO_IMAGE, sizeof none), sizeof none) != 0;
}

/* Copies the members' points, and returns whether all have the same radius. The comparison includes
 * the rows that are not members, so it can be false needlessly, which costs only time. */
TILE_PHASE bool copy_points(const tile_grid *shared)
{
    const tile_grid grid = *shared;
    const mor_population *cells = grid.tile->plan->cells;
    const double *const columns[4] = {mor_positions(cells, 0), mor_positions(cells, 1),
                                      mor_positions(cells, 2), mor_diameters(cells)};
    const double per_unit = 1 / grid.tile->plan->length_unit;
    const uint8_t *turns = grid.tile->turns;
    image_shifts shifts;
    find_shifts(grid.tile->plan, &shifts);
    lane_mask sizes_differ = {0};
    for (const slice *one = grid.slices, *end = one + grid.slice_count; one < end; one++) {
        const size_t ahead = (one + AHEAD < end ? one + AHEAD : one)->first;
#pragma GCC unroll 4
        for (size_t column = 0; column < 4; column++)
            fetch_slice(columns[column] + ahead);
        __builtin_prefetch(one + (size_t)3 * AHEAD);
        if (turns)
            __builtin_prefetch(turns + ahead);
        const point_lanes read =
            turns && has_turned(turns + one->first)
                ? read_slice(&grid, columns, per_unit, &shifts, one, turns + one->first)
                : read_slice(&grid, columns, per_unit, &shifts, one, NULL);
        sizes_differ |= read.radius != grid.radius;
        lanes_put(grid.points, one->places, read);
    }
    return !lanes_any(sizes_differ);
}

LANES_FN void coarsen_along(coordinates at, coordinate corner, real scale, int16_t *out)
{
    typedef int32_t whole_lanes __attribute__((vector_size(LANES * sizeof(int32_t))));
    typedef int16_t short_lanes __attribute__((vector_size(LANES * sizeof(int16_t))));
    const whole_lanes whole =
        __builtin_convertvector(__builtin_convertvector(at - corner, lanes) * scale, whole_lanes);
    const short_lanes wrapped = __builtin_convertvector(whole, short_lanes);
    memcpy(out, &wrapped, sizeof wrapped);
}

/* Makes the 16-bit coordinates that the search runs on; see COARSE_REACH in lanes.h. */
TILE_PHASE mor_status coarsen_points(tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    const size_t room = mor_divide_up(grid->places, LANES) * LANES;
    mor_buffer *buffer = &grid->tile->scratch->coarse;
    MOR_TRY(mor_buffer_reserve(buffer, 3 * room, sizeof(int16_t), &plan->cells->world->error));
    int16_t *all = buffer->data;
    const coarse out = grid->coarse = (coarse){all, all + room, all + 2 * room};
    const real scale =
        (real)(COARSE_REACH / plan->common_range * (MOR_SINGLE ? plan->length_unit : 1));
    coordinate corner[3];
    for (int axis = 0; axis < 3; axis++)
        corner[axis] = (coordinate)(MOR_SINGLE ? 0 : grid->corner[axis] * plan->length_unit);
    const point *points = grid->points;
    for (size_t i = 0; i < room; i += LANES) {
        const point_lanes at = lanes_load(points + i);
        coarsen_along(at.x, corner[0], scale, out.x + i);
        coarsen_along(at.y, corner[1], scale, out.y + i);
        coarsen_along(at.z, corner[2], scale, out.z + i);
    }
    return MOR_OK;
}

/* Copies the members' traits for a model's own law. */
static inline mor_status load_traits(tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    const size_t stride = grid->places;
    mor_buffer *buffer = &grid->tile->scratch->traits;
    MOR_TRY(mor_buffer_reserve(buffer, plan->trait_count * stride, sizeof(real),
                               &plan->cells->world->error));
    grid->traits = buffer->data;
    grid->one_size = false;
    find_member_rows(grid);
    for (size_t trait = 0; trait < plan->trait_count; trait++) {
        real *to = grid->traits + trait * stride;
        for (size_t i = 0; i < stride; i++)
            to[i] = ((const real *)plan->traits)[grid->rows[i] * plan->trait_count + trait];
    }
    return MOR_OK;
}

/* Copies the members' factors for a built-in law. */
static inline mor_status load_factors(tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    mor_buffer *buffer = &grid->tile->scratch->traits;
    MOR_TRY(mor_buffer_reserve(buffer, grid->places, sizeof(point), &plan->cells->world->error));
    point *factors = grid->factors = buffer->data;
    const real *traits = (const real *)plan->traits + plan->classes * plan->classes;
    find_member_rows(grid);
    const uint32_t *rows = grid->rows;
    for (size_t i = 0, count = grid->places; i < count; i++)
        memcpy(&factors[i], traits + (size_t)rows[i] * MOR_FACTOR_TRAITS,
               MOR_FACTOR_TRAITS * sizeof(real));
    return MOR_OK;
}

static inline mor_status load_points(tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    mor_tile_scratch *scratch = grid->tile->scratch;
    mor_error *error = &plan->cells->world->error;
    const size_t count = grid->places;
    MOR_TRY(mor_buffer_reserve(&scratch->rows, count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&scratch->points, count + LANES, sizeof(point), error));
    MOR_TRY(mor_buffer_reserve(&scratch->sums, count, sizeof(force_sum), error));
    grid->points = scratch->points.data;
    grid->sums = memset(scratch->sums.data, 0, count * sizeof(force_sum));
    grid->radius = MOR_RADIUS(grid->law, (real)mor_diameters(plan->cells)[grid->slices->first]);
    grid->one_size = copy_points(grid);
    for (size_t lane = 0; lane < LANES; lane++)
        grid->points[grid->count + lane] = (point){.x = FAR_AWAY, .radius = grid->radius};
    if (plan->classes)
        return load_factors(grid);
    return plan->own_law ? load_traits(grid) : MOR_OK;
}

#endif
