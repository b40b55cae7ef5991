/* Kernel text: the shuffles and the contests of exclusive pairing. device/matching.c launches
 * them. */
#ifndef MOR_KERNELS_COMMON_SEARCH_MATCHING_H
#define MOR_KERNELS_COMMON_SEARCH_MATCHING_H

#include "kernels_common/search/grid.h"

#include "core/base/scramble.h"
#include "core/step/asks.h"

/* A shuffle orders the agents by a hash of their ids, with a bucket sort. The keys are uniform, so
 * a counting sort by their highest bits leaves about one key in each slot. count_keys() and
 * place_keys() do that sort, and rank_keys() orders the keys within a slot. */
MOR_KERNEL void count_keys(MOR_GLOBAL const uint64_t *ids, MOR_GLOBAL uint32_t *starts,
                           MOR_GLOBAL uint32_t *tickets, uint64_t salt, uint32_t count,
                           uint32_t shift)
{
    if (MOR_THREAD < count)
        tickets[MOR_THREAD] =
            MOR_ATOMIC_INCREMENT(&starts[mor_shuffle_key(ids[MOR_THREAD], salt) >> shift]);
}

MOR_KERNEL void place_keys(MOR_GLOBAL const uint64_t *ids, MOR_GLOBAL const uint32_t *starts,
                           MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL const uint32_t *tickets,
                           MOR_GLOBAL uint64_t *keys, uint64_t salt, uint32_t count, uint32_t shift)
{
    if (MOR_THREAD >= count)
        return;
    const uint64_t key = mor_shuffle_key(ids[MOR_THREAD], salt);
    keys[start_of(starts, totals, (uint32_t)(key >> shift)) + tickets[MOR_THREAD]] = key;
}

/* A key's place is the start of its slot, plus the number of lower keys in that slot. */
MOR_KERNEL void rank_keys(MOR_GLOBAL const uint64_t *ids, MOR_GLOBAL const uint32_t *starts,
                          MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL const uint64_t *keys,
                          MOR_GLOBAL uint64_t *order, uint64_t salt, uint32_t count, uint32_t shift)
{
    if (MOR_THREAD >= count)
        return;
    const uint64_t key = mor_shuffle_key(ids[MOR_THREAD], salt);
    const uint32_t slot = (uint32_t)(key >> shift), end = start_of(starts, totals, slot + 1);
    uint32_t place = start_of(starts, totals, slot);
    for (uint32_t i = place; i < end; i++)
        place += keys[i] < key;
    order[place] = MOR_THREAD;
}

/* This struct has the layout of mor_offer in core/step/searcher.h. */
typedef struct mor_bid {
    uint64_t key, id;
    uint32_t targets[2];
} mor_bid;

/* Finds the best offer for each target, by a compare-and-swap loop. `best` must be zero beforehand,
 * and gets the winner's index plus 1. An offer only ever replaces a worse one, so the order of the
 * threads cannot change the winner. */
MOR_KERNEL void contest_targets(MOR_GLOBAL const mor_bid *offers, MOR_GLOBAL uint32_t *best,
                                uint32_t count)
{
    if (MOR_THREAD >= count)
        return;
    const mor_bid own = offers[MOR_THREAD];
    for (int i = 0; i < 2; i++)
        for (uint32_t seen = 0; own.targets[i] && (!seen || MOR_BEATS(own, offers[seen - 1]));) {
            const uint32_t found =
                MOR_ATOMIC_REPLACE(&best[own.targets[i] - 1], seen, MOR_THREAD + 1);
            if (found == seen)
                break;
            seen = found;
        }
}

#endif
