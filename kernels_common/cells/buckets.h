/* Kernel text: a stable bucket sort of items by 64-bit keys. A counting sort by the highest bits
 * leaves few items in each slot, and each then finds its rank there. It orders births by their
 * mothers' ids, and rows by their places. */
#ifndef MOR_KERNELS_COMMON_CELLS_BUCKETS_H
#define MOR_KERNELS_COMMON_CELLS_BUCKETS_H

#include "kernels_common/lists/store.h"
#include "kernels_common/search/grid.h"

MOR_FN uint32_t slot_of_key(uint64_t key, mor_bucket_shape shape)
{
    return (uint32_t)((key - shape.first) >> shape.shift);
}

MOR_KERNEL void count_items(MOR_GLOBAL const uint64_t *keys, MOR_GLOBAL uint32_t *starts,
                            MOR_GLOBAL uint32_t *tickets, const mor_bucket_shape shape)
{
    if (MOR_THREAD < shape.items && keys[MOR_THREAD] != MOR_NO_KEY)
        tickets[MOR_THREAD] = MOR_ATOMIC_INCREMENT(&starts[slot_of_key(keys[MOR_THREAD], shape)]);
}

MOR_KERNEL void place_items(MOR_GLOBAL const uint64_t *keys, MOR_GLOBAL const uint32_t *starts,
                            MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL const uint32_t *tickets,
                            MOR_GLOBAL uint32_t *placed, const mor_bucket_shape shape)
{
    if (MOR_THREAD >= shape.items || keys[MOR_THREAD] == MOR_NO_KEY)
        return;
    const uint32_t slot = slot_of_key(keys[MOR_THREAD], shape);
    placed[start_of(starts, totals, slot) + tickets[MOR_THREAD]] = MOR_THREAD;
}

MOR_KERNEL void rank_items(MOR_GLOBAL const uint64_t *keys, MOR_GLOBAL const uint32_t *starts,
                           MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL const uint32_t *tickets,
                           MOR_GLOBAL const uint32_t *placed, MOR_GLOBAL uint32_t *order,
                           const mor_bucket_shape shape)
{
    const uint32_t item = MOR_THREAD;
    if (item >= shape.items || keys[item] == MOR_NO_KEY)
        return;
    const uint64_t key = keys[item];
    const uint32_t slot = slot_of_key(key, shape);
    const uint32_t begin = start_of(starts, totals, slot), end = start_of(starts, totals, slot + 1);
    uint32_t rank = 0;
    if (end - begin > shape.most_ranked)
        rank = tickets[item];
    else
        for (uint32_t i = begin; i < end; i++)
            rank += keys[placed[i]] < key || (keys[placed[i]] == key && placed[i] < item);
    order[begin + rank] = item;
}

#endif
