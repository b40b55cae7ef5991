/* Kernel text: moves the agents between substeps, so that their positions need not cross the bus.
 * device/backend/forces.c launches it. */
#ifndef MOR_KERNELS_COMMON_FORCES_ADVANCE_H
#define MOR_KERNELS_COMMON_FORCES_ADVANCE_H

#include "kernels_common/search/grid.h"

/* Returns the coordinate `at` after a move. An agent wraps round a periodic axis. Otherwise it
 * stops at the grid's face, and `*move` is shortened to match. The host puts that face on the wall
 * wherever an agent can reach the wall. */
#if MOR_SINGLE
MOR_FN int64_t advance(const mor_grid_shape *grid, const mor_frame *frame, int axis, int64_t at,
                       real *move)
{
    const int64_t free = at + (int64_t)MOR_MATH(rint)(*move * frame->per_unit);
    const int64_t period = grid->period[axis];
    if (free >= 0 && free < grid->extent[axis])
        return free;
    if (period)
        return (free % period + period) % period;
    const int64_t held = free < 0 ? 0 : grid->extent[axis];
    *move = (real)(held - at) / frame->per_unit;
    return held;
}
#else
MOR_FN real advance(const mor_grid_shape *grid, const mor_frame *frame, int axis, real at,
                    real *move)
{
    const real free = at + *move, min = frame->corner[axis], max = frame->far_corner[axis];
    if (free >= min && free < max)
        return free;
    if (grid->period[axis])
        return MOR_WRAP(free, min, max);
    const real held = free < min ? min : max;
    *move = held - at;
    return held;
}
#endif

/* Applies one substep's moves, and adds them to `travel`, which must be zero before the first
 * substep. The `last` substep moves no agent: it leaves the total in `moves`, for the host to
 * apply. */
MOR_KERNEL void advance_agents(MOR_GLOBAL mor_sphere *spheres, MOR_GLOBAL uint32_t *high_words,
                               MOR_GLOBAL real *moves, MOR_GLOBAL real *travel, mor_grid_shape grid,
                               mor_frame frame, uint32_t last)
{
    const uint32_t row = MOR_THREAD;
    const uint64_t first = 3 * (uint64_t)row;
    if (row >= grid.agents)
        return;
    real x = moves[first], y = moves[first + 1], z = moves[first + 2];
    if (!last) {
        mor_sphere sphere = spheres[row];
#if MOR_SINGLE
        mor_place at = place_of(&grid, &frame, sphere, high_words, row);
#else
        mor_sphere at = sphere;
#endif
        sphere.x = (mor_coordinate)(at.x = advance(&grid, &frame, 0, at.x, &x));
        sphere.y = (mor_coordinate)(at.y = advance(&grid, &frame, 1, at.y, &y));
        sphere.z = (mor_coordinate)(at.z = advance(&grid, &frame, 2, at.z, &z));
        spheres[row] = sphere;
#if MOR_SINGLE
        if (grid.wide) {
            high_words[first] = (uint32_t)(at.x >> 32);
            high_words[first + 1] = (uint32_t)(at.y >> 32);
            high_words[first + 2] = (uint32_t)(at.z >> 32);
        }
#endif
    }
    MOR_GLOBAL real *sums = last ? moves : travel;
    sums[first] = travel[first] + x;
    sums[first + 1] = travel[first + 1] + y;
    sums[first + 2] = travel[first + 2] + z;
}

#endif
