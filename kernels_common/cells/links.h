/* Kernel text: indexes the ids of resident cells, and clears their links to cells that are gone. */
#ifndef MOR_KERNELS_COMMON_CELLS_LINKS_H
#define MOR_KERNELS_COMMON_CELLS_LINKS_H

#include "kernels_common/cells/index.h"

/* The slots must be zero beforehand. */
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
    if (link != nobody && !mor_index_find(slots, planes, &store, link))
        mor_agent_put_u64(&agent, column, nobody);
}

#endif
