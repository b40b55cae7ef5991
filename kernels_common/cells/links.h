/* Kernel text: clears the links of resident cells to cells that are gone. A hash table with linear
 * probing tells which ids there are. Its slots hold rows, counted from 1, and must be zero
 * beforehand. Their order depends on timing, but no answer does. */
#ifndef MOR_KERNELS_COMMON_CELLS_LINKS_H
#define MOR_KERNELS_COMMON_CELLS_LINKS_H

#include "kernels_common/cells/agent.h"

#include "core/base/scramble.h"

/* There are two slots for each cell. The product maps a hash onto them without a division. */
MOR_FN uint32_t first_slot_of(const mor_store_shape *store, uint64_t id)
{
    return (uint32_t)((mor_scramble(id) >> 32) * (2 * (uint64_t)store->count) >> 32);
}

MOR_FN uint32_t next_slot_of(const mor_store_shape *store, uint32_t slot)
{
    return slot + 1 < 2 * store->count ? slot + 1 : 0;
}

MOR_KERNEL void index_ids(MOR_GLOBAL uint32_t *slots, MOR_STORE_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    uint32_t slot =
        first_slot_of(&store, mor_store_words(planes, &store, MOR_PLANE_ID)[MOR_THREAD]);
    while (MOR_ATOMIC_REPLACE(&slots[slot], 0U, MOR_THREAD + 1) != 0)
        slot = next_slot_of(&store, slot);
}

MOR_KERNEL void clear_links(MOR_GLOBAL const uint32_t *slots, MOR_STORE_PARAMETERS,
                            const int32_t column, const uint64_t nobody)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    const uint64_t link = mor_agent_old_u64(&agent, column);
    if (link == nobody)
        return;
    MOR_GLOBAL const uint64_t *ids = mor_store_words(planes, &store, MOR_PLANE_ID);
    uint32_t slot = first_slot_of(&store, link);
    while (slots[slot] && ids[slots[slot] - 1] != link)
        slot = next_slot_of(&store, slot);
    if (!slots[slot])
        mor_agent_put_u64(&agent, column, nobody);
}

#endif
