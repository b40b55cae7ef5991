/* Kernel text: the table of the springs between resident cells, whose layout is in
 * lists/physicell.h. It names the cells by their rows, and also keeps each row's id, by which it
 * follows the cells when their rows change. features/physicell/resident/springs.c launches these
 * kernels. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_SPRINGS_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_SPRINGS_H

#include "kernels_common/cells/index.h"
#include "kernels_common/lists/physicell.h"
#include "kernels_common/physicell/device/cell.h"

/* The springs of one cell. */
typedef struct cell_springs {
    MOR_GLOBAL uint32_t *count;
    uint64_t pitch;
} cell_springs;

MOR_FN cell_springs springs_of(MOR_GLOBAL uint64_t *table, mor_spring_shape shape, uint32_t row)
{
    cell_springs own;
    own.pitch = shape.pitch;
    own.count = (MOR_GLOBAL uint32_t *)table + MOR_SPRING_COUNTS_PLANE * own.pitch + row;
    return own;
}

/* Gives the place of the row at the far end of a cell's spring number `k`. */
MOR_FN MOR_GLOBAL uint32_t *far_end(cell_springs own, uint32_t k)
{
    return own.count + (MOR_SPRING_ENDS_PLANE - MOR_SPRING_COUNTS_PLANE + (uint64_t)k) * own.pitch;
}

/* Gives the number of the spring to another row, or the count if there is none. */
MOR_FN uint32_t spring_to(cell_springs own, uint32_t other)
{
    uint32_t k = 0;
    while (k < *own.count && *far_end(own, k) != other)
        k++;
    return k;
}

MOR_FN void remove_spring(cell_springs own, uint32_t other)
{
    uint32_t k = spring_to(own, other);
    if (k == *own.count)
        return;
    for (*own.count -= 1; k < *own.count; k++)
        *far_end(own, k) = *far_end(own, k + 1);
}

/* Adds a spring unless it is there already, and returns false if there is no room for it. */
MOR_FN bool add_spring(cell_springs own, uint32_t room, mor_pc_cell other)
{
    uint32_t k = *own.count;
    if (spring_to(own, other.row) < k)
        return true;
    if (k == room)
        return false;
    *own.count = k + 1;
    for (; k > 0 && mor_pc_id(mor_pc_cell_at(other.all, *far_end(own, k - 1))) > mor_pc_id(other);
         k--)
        *far_end(own, k) = *far_end(own, k - 1);
    *far_end(own, k) = other.row;
    return true;
}

/* Gives every cell an empty row of a table. */
MOR_KERNEL void clear_springs(MOR_GLOBAL uint64_t *table, MOR_STORE_PARAMETERS,
                              const mor_spring_shape shape)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    table[MOR_THREAD] = mor_agent_id(&agent);
    *springs_of(table, shape, MOR_THREAD).count = 0;
}

/* Fills a cleared table from the host's list, which has the ids of each spring's two ends. The
 * thread of a cell's first spring takes all of that cell's. */
MOR_KERNEL void take_springs(MOR_GLOBAL uint64_t *table, MOR_GLOBAL const uint64_t *list,
                             MOR_GLOBAL const uint32_t *index, MOR_STORE_PARAMETERS,
                             const mor_spring_shape shape, const uint32_t count)
{
    const uint64_t first = MOR_THREAD;
    if (first >= count || (first > 0 && list[2 * first - 2] == list[2 * first]))
        return;
    const uint32_t found = mor_index_find(index, planes, &store, list[2 * first]);
    for (uint64_t i = first; found && i < count && list[2 * i] == list[2 * first]; i++) {
        const cell_springs own = springs_of(table, shape, found - 1);
        const uint32_t other = mor_index_find(index, planes, &store, list[2 * i + 1]);
        if (other)
            *far_end(own, (*own.count)++) = other - 1;
    }
}

/* Fills a cleared table from one that was made for other rows. It drops the springs of the cells
 * that have been released. */
MOR_KERNEL void move_springs(MOR_GLOBAL uint64_t *table, MOR_GLOBAL uint64_t *old_table,
                             MOR_GLOBAL const uint32_t *index, MOR_STORE_PARAMETERS,
                             const mor_spring_shape shape, const mor_spring_shape old_shape)
{
    if (MOR_THREAD >= old_shape.rows)
        return;
    const cell_springs old = springs_of(old_table, old_shape, MOR_THREAD);
    const uint32_t found =
        *old.count ? mor_index_find(index, planes, &store, old_table[MOR_THREAD]) : 0;
    for (uint32_t k = 0; found && k < *old.count; k++) {
        const cell_springs own = springs_of(table, shape, found - 1);
        const uint32_t other = mor_index_find(index, planes, &store, old_table[*far_end(old, k)]);
        if (other)
            *far_end(own, (*own.count)++) = other - 1;
    }
}

/* Releases the cells that are about to divide or to be removed, by taking their ids out of the
 * table. A thread looks at one row and at one request for a birth. */
MOR_KERNEL void release_springs(MOR_GLOBAL uint64_t *table, MOR_STORE_PARAMETERS)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (MOR_THREAD < store.count && mor_agent_is_removed(&agent))
        MOR_ATOMIC_RAISE_WORD(table + MOR_THREAD, MOR_NOBODY);
    if (MOR_THREAD < requests[MOR_REPORT_ASKED])
        MOR_ATOMIC_RAISE_WORD(table + requests[MOR_BIRTH_AT(store, MOR_THREAD) + MOR_BIRTH_MOTHER],
                              MOR_NOBODY);
}

#endif
