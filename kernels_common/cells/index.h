/* Kernel text: finds the row of a resident cell by its id, in a hash table with linear probing that
 * index_ids() has filled. Its slots hold rows, counted from 1. Their order depends on timing, but
 * no answer does. */
#ifndef MOR_KERNELS_COMMON_CELLS_INDEX_H
#define MOR_KERNELS_COMMON_CELLS_INDEX_H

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

/* Gives the row of an id, counted from 1, or 0 if no cell has it. There must be some cell. */
MOR_FN uint32_t mor_index_find(MOR_GLOBAL const uint32_t *slots, MOR_GLOBAL uint64_t *planes,
                               const mor_store_shape *store, uint64_t id)
{
    MOR_GLOBAL const uint64_t *ids = mor_store_words(planes, store, MOR_PLANE_ID);
    uint32_t slot = first_slot_of(store, id);
    while (slots[slot] && ids[slots[slot] - 1] != id)
        slot = next_slot_of(store, slot);
    return slots[slot];
}

#endif
