/* Kernel text: clears and counts the requests of resident cells, and applies their values and moves
 * as core/step/apply.c does. device/store launches these. */
#ifndef MOR_KERNELS_COMMON_CELLS_VALUES_H
#define MOR_KERNELS_COMMON_CELLS_VALUES_H

#include "core/space/wall.h"
#include "kernels_common/cells/rows.h"

MOR_KERNEL void clear_requests(MOR_STORE_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    for (uint32_t axis = 0; axis < 3; axis++)
        *mor_real_place(&agent, mor_move_plane(&store, axis)) = 0;
    *mor_int_place(&agent, mor_removal_plane(&store)) = 0;
}

/* Copies every column to the plane of its second copy, or back. */
MOR_KERNEL void copy_columns(MOR_STORE_PARAMETERS, uint32_t is_back)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    const uint32_t from = is_back ? store.columns : 0, to = store.columns - from;
    for (uint32_t column = 0; column < store.columns; column++)
        store_bits(&agent, column, to + column, load_bits(&agent, column, from + column));
}

/* Copies all planes into a buffer with more rows. */
MOR_KERNEL void widen_planes(MOR_GLOBAL const uint64_t *planes, MOR_GLOBAL uint64_t *wider,
                             const mor_store_shape store, uint32_t capacity)
{
    if (MOR_THREAD >= store.count)
        return;
    for (uint64_t plane = 0; plane < 2 * store.columns + MOR_AFTER_PLANES; plane++)
        wider[plane * capacity + MOR_THREAD] = planes[plane * store.capacity + MOR_THREAD];
}

/* A thread looks at one row and at one request for a birth. A mother who dies has no daughter. */
MOR_KERNEL void count_requests(MOR_STORE_PARAMETERS)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (MOR_THREAD < store.count && mor_agent_is_removed(&agent))
        mor_report_add(requests, MOR_REPORT_DEATHS, 1);
    if (MOR_THREAD >= store.birth_room || MOR_THREAD >= requests[MOR_REPORT_ASKED])
        return;
    const mor_agent mother =
        MOR_AGENT_AT((uint32_t)requests[MOR_BIRTH_AT(store, MOR_THREAD) + MOR_BIRTH_MOTHER]);
    if (mor_agent_is_removed(&mother))
        return;
    const uint64_t id = mor_agent_id(&mother);
    mor_report_add(requests, MOR_REPORT_BIRTHS, 1);
    MOR_ATOMIC_RAISE_WORD(requests + MOR_REPORT_FIRST_MOTHER, ~id);
    MOR_ATOMIC_RAISE_WORD(requests + MOR_REPORT_LAST_MOTHER, id);
}

/* Whether a cell is fixed is judged before its new values are applied. The moves stay in their
 * planes, for measure_cells(). */
MOR_KERNEL void apply_values(MOR_GLOBAL const mor_space *space, MOR_STORE_PARAMETERS,
                             uint32_t moves, uint32_t is_pushed)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    bool sound = true;
    const mor_vec3 move = moves ? load_vector(&agent, mor_move_plane(&store, 0)) : mor_vec3_zero();
    if (is_pushed || !mor_vec3_is_zero(move)) {
        const mor_vec3 at = mor_space_move(space, load_vector(&agent, MOR_PLANE_X), move,
                                           mor_agent_is_fixed(&agent));
        put_position(&agent, at);
        sound = is_finite_real(at.x) && is_finite_real(at.y) && is_finite_real(at.z);
    }
    for (uint32_t column = 0; column < store.columns; column++) {
        if (!mor_has_second_copy(column))
            continue;
        const uint64_t bits = load_bits(&agent, column, store.columns + column);
        store_bits(&agent, column, column, bits);
        sound &= is_sound(&agent, column, bits);
    }
    if (!sound)
        mor_report_add(requests, MOR_REPORT_EARLY_FAULTS, 1);
}

#endif
