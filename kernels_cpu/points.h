/* Copies the positions and sizes of a tile's members into their places in its grid. It is a part
 * of kernel.c. */
#ifndef MOR_KERNELS_CPU_POINTS_H
#define MOR_KERNELS_CPU_POINTS_H

#include "kernels_cpu/gather.h"

/* What each periodic image adds to a position: um in double, length units in float. */
static inline void image_shifts(const mor_force_plan *plan, double4 shifts[MOR_MAX_IMAGES])
{
    double periods[3];
    for (int axis = 0; axis < 3; axis++) {
        periods[axis] = mor_space_period(&plan->cells->world->space, axis);
        periods[axis] = MOR_SINGLE ? mor_in_units(plan, periods[axis]) : periods[axis];
    }
    for (int image = 0; image < MOR_MAX_IMAGES; image++) {
        const int x = image % 3 - 1, y = image / 3 % 3 - 1, z = image / 9 - 1;
        shifts[image] = (double4){x * periods[0], y * periods[1], z * periods[2], 0};
    }
}

/* Only a search needs the coarse coordinates. Only a kept list has `turns`. */
LANES_FN void copy_points(tile_grid *grid, bool searches, const uint8_t *turns)
{
    const mor_force_plan *plan = grid->tile->plan;
    double4 shifts[MOR_MAX_IMAGES];
    image_shifts(plan, shifts);
    const double unit = plan->length_unit;
    const double4 corner = {grid->corner[0], grid->corner[1], grid->corner[2], 0};
    const double per_coarse = COARSE_REACH / plan->common_range;
    const double *x = mor_positions(plan->cells, 0), *y = mor_positions(plan->cells, 1);
    const double *z = mor_positions(plan->cells, 2), *diameters = mor_diameters(plan->cells);
    const member *listed = grid->listed;
    const uint32_t *places = grid->places;
    member *restrict members = grid->members;
    point *restrict points = grid->points;
    const coarse rough_at = grid->coarse;
    const mor_law law = grid->law;
    const uint64_t first_size = mor_bits_of(diameters[listed[0].row]);
    uint64_t sizes_differ = 0;
    for (size_t i = 0, count = grid->count; i < count; i++) {
        const size_t place = places[i];
        const member one = listed[i];
        const double diameter = diameters[one.row];
        double4 at = {x[one.row], y[one.row], z[one.row], 0};
#if MOR_SINGLE
        at *= 1 / unit;
        lanes_round4(&at);
        at = at - corner + shifts[one.tag >> 1 & 31];
        if (turns)
            at += shifts[turns[one.row]];
        *(int4 *)&points[place] = __builtin_convertvector(at, int4);
        const int4 rough = __builtin_convertvector(at * (per_coarse * unit), int4);
#else
        at += shifts[one.tag >> 1 & 31];
        *(double4 *)&points[place] = at;
        const int4 rough = __builtin_convertvector((at - corner * unit) * per_coarse, int4);
#endif
        points[place].radius = MOR_RADIUS(law, (real)diameter);
        members[place] = one;
        sizes_differ |= mor_bits_of(diameter) ^ first_size;
        if (searches) {
            rough_at.x[place] = (int16_t)rough[0];
            rough_at.y[place] = (int16_t)rough[1];
            rough_at.z[place] = (int16_t)rough[2];
        }
    }
    grid->one_size = !sizes_differ;
}

static inline mor_status load_traits(tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    const size_t stride = grid->count + 1;
    mor_buffer *buffer = &grid->tile->scratch->traits;
    MOR_TRY(mor_buffer_reserve(buffer, plan->trait_count * stride, sizeof(real),
                               &plan->cells->world->error));
    grid->traits = buffer->data;
    grid->one_size = false;
    for (size_t trait = 0; trait < plan->trait_count; trait++) {
        real *to = grid->traits + trait * stride;
        for (size_t i = 0; i < grid->count; i++)
            to[i] = ((const real *)plan->traits)[grid->members[i].row * plan->trait_count + trait];
        to[grid->count] = to[0];
    }
    return MOR_OK;
}

TILE_PHASE mor_status load_points(tile_grid *grid, bool searches)
{
    const mor_force_plan *plan = grid->tile->plan;
    mor_tile_scratch *scratch = grid->tile->scratch;
    mor_error *error = &plan->cells->world->error;
    const size_t count = grid->count;
    MOR_TRY(mor_buffer_reserve(&scratch->sorted, count, sizeof(member), error));
    MOR_TRY(mor_buffer_reserve(&scratch->points, count + 1, sizeof(point), error));
    MOR_TRY(mor_buffer_reserve(&scratch->sums, count + 1, sizeof(force_sum), error));
    MOR_TRY(mor_buffer_reserve(&scratch->coarse, 3 * count, sizeof(int16_t), error));
    int16_t *rough = scratch->coarse.data;
    grid->members = scratch->sorted.data;
    grid->points = scratch->points.data;
    grid->coarse = (coarse){rough, rough + count, rough + 2 * count};
    grid->sums = memset(scratch->sums.data, 0, (count + 1) * sizeof(force_sum));
    if (searches)
        copy_points(grid, true, NULL);
    else
        copy_points(grid, false, grid->tile->turns);
    /* In float its offsets still fit 32 bits, and in double their squares stay finite. */
    grid->points[count] =
        (point){.x = (coordinate)(MOR_SINGLE ? -0x1p30 : -1e150), .radius = grid->points[0].radius};
    return plan->own_law ? load_traits(grid) : MOR_OK;
}

#endif
