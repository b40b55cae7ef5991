/* Kernel text: sorts the rows of resident cells into Z-order, with buckets.h. No result depends on
 * their order. */
#ifndef MOR_KERNELS_COMMON_CELLS_ZORDER_H
#define MOR_KERNELS_COMMON_CELLS_ZORDER_H

#include "kernels_common/cells/rows.h"

MOR_KERNEL void key_places(MOR_GLOBAL uint64_t *keys, MOR_STORE_PARAMETERS,
                           const mor_zorder_shape boxes)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    uint64_t key = 0;
    /* In 2D every cell has the corner's z, which so adds no bit. */
#pragma unroll
    for (uint32_t axis = 0; axis < 3; axis++) {
        const double at = load_real(&agent, MOR_PLANE_X + axis) - boxes.corner[axis];
        const uint64_t box =
            (uint64_t)fmin(fmax(at * boxes.per_box, 0.0), (1 << MOR_ZORDER_BITS) - 1.0);
        for (uint32_t bit = 0; bit < MOR_ZORDER_BITS; bit++)
            key |= (box >> bit & 1) << (bit * store.dimensions + axis);
    }
    keys[MOR_THREAD] = key;
}

/* Puts the rows in order in the planes of the second copies, for copy_columns() to bring back. */
MOR_KERNEL void gather_rows(MOR_GLOBAL const uint32_t *order, MOR_STORE_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent to = MOR_AGENT_AT(MOR_THREAD), from = MOR_AGENT_AT(order[MOR_THREAD]);
    for (uint32_t column = 0; column < store.columns; column++)
        store_bits(&to, column, store.columns + column, load_bits(&from, column, column));
}

#endif
