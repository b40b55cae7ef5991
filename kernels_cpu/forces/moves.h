/* Turns the sums of forces on the members that a tile owns into their moves. This file is a part of
 * kernel.c. */
#ifndef MOR_KERNELS_CPU_FORCES_MOVES_H
#define MOR_KERNELS_CPU_FORCES_MOVES_H

#include "kernels_cpu/forces/gather.h"

/* Converts a sum from 64-bit integers to reals, for which AVX2 has no instruction. The upper 32
 * bits of each integer are put into the mantissa of 2^84, with a bias of 2^31 that makes them
 * positive, and the lower 32 bits into that of 2^52. Subtracting the constants is exact, so only
 * the last addition rounds.
 *
 * In float a sum is below 2^53, so that addition is exact too, and only the conversion to float
 * rounds. */
LANES_FN void sum_as_reals(const force_sum *sum, point *out)
{
    typedef real real4 __attribute__((vector_size(4 * sizeof(real))));
    const double4 high = (double4)((*sum >> 32) ^ (mor_bits_of(0x1p84) | 0x80000000U));
    const double4 low = (double4)((*sum & 0xffffffffU) | mor_bits_of(0x1p52));
    const real4 whole = __builtin_convertvector(high - (0x1p84 + 0x1p63 + 0x1p52) + low, real4);
    memcpy(out, &whole, sizeof whole);
}

/* A group of slices goes through each loop together, so that the processor can overlap their loads,
 * and then their square roots. */
enum { GROUP_ROWS = 128, GROUP = GROUP_ROWS / LANES };

typedef struct slice_group {
    const slice *slices[GROUP];
    size_t count;
    lanes forces[3][GROUP], diameters[GROUP];
    double moves[3][GROUP_ROWS];
} slice_group;

/* Reads a group's sums into vectors, and its diameters if the masses depend on them. It prefetches
 * the moves that the next group will write. */
LANES_FN void read_forces(const tile_grid *grid, slice_group *now, double *const moves[3])
{
    const double *diameters = mor_diameters(grid->tile->plan->cells);
    const bool needs_sizes = grid->integrator.mass_per_cube != 0;
    const slice *end = grid->slices + grid->slice_count;
    for (size_t i = 0, count = now->count; i < count; i++) {
        const slice *one = now->slices[i];
        const slice *ahead = one + AHEAD < end && one[AHEAD].owned ? one + AHEAD : one;
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++)
            fetch_slice(moves[axis] + ahead->first);
        point forces[LANES];
#pragma GCC unroll 16
        for (size_t k = 0; k < LANES; k++)
            sum_as_reals(&grid->sums[one->places[k]], &forces[k]);
        const point_lanes all = lanes_load(forces);
        now->forces[0][i] = (lanes)all.x;
        now->forces[1][i] = (lanes)all.y;
        now->forces[2][i] = (lanes)all.z;
        now->diameters[i] = needs_sizes ? read_reals(diameters + one->first) : (lanes){0};
    }
}

LANES_FN void find_moves(const mor_integrator *integrator, slice_group *now)
{
    const real unit = integrator->force_unit, *diameters = (const real *)now->diameters;
    const real *x = (const real *)now->forces[0], *y = (const real *)now->forces[1];
    const real *z = (const real *)now->forces[2];
    const size_t rows = now->count * LANES;
#pragma omp simd
    for (size_t k = 0; k < rows; k++) {
        const real mobility =
            mor_mobility(integrator, x[k] * unit, y[k] * unit, z[k] * unit, diameters[k]);
        now->moves[0][k] = x[k] * unit * mobility;
        now->moves[1][k] = y[k] * unit * mobility;
        now->moves[2][k] = z[k] * unit * mobility;
    }
}

/* Adds the moves of one slice. Only the owned rows may be written, since the slice's other rows may
 * belong to another thread's tile. */
LANES_FN void add_moves(const slice_group *now, size_t i, double *const moves[3])
{
    const size_t first = now->slices[i]->first;
    const unsigned owned = now->slices[i]->owned;
    if (owned == (1U << LANES) - 1) {
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++) {
            double *to = moves[axis] + first;
#pragma omp simd
            for (size_t k = 0; k < LANES; k++)
                mor_add_push(&to[k], now->moves[axis][i * LANES + k]);
        }
        return;
    }
    for (unsigned bits = owned; bits; bits &= bits - 1) {
        const size_t k = (size_t)__builtin_ctz(bits);
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++)
            mor_add_push(moves[axis] + first + k, now->moves[axis][i * LANES + k]);
    }
}

TILE_PHASE void move_owned(const tile_grid *shared)
{
    const tile_grid grid = *shared;
    const mor_population *cells = grid.tile->plan->cells;
    double *const moves[3] = {mor_moves_along(cells, 0), mor_moves_along(cells, 1),
                              mor_moves_along(cells, 2)};
    size_t moved = 0;
    for (const slice *next = grid.slices, *end = next + grid.slice_count; next < end;) {
        slice_group now;
        for (now.count = 0; next < end && now.count < GROUP; next++) {
            now.slices[now.count] = next;
            now.count += next->owned != 0;
            moved += (size_t)__builtin_popcount(next->owned);
        }
        read_forces(&grid, &now, moves);
        find_moves(&grid.integrator, &now);
        for (size_t i = 0; i < now.count; i++)
            add_moves(&now, i, moves);
    }
    grid.tile->scratch->work.agents += moved;
}

#endif
