#include "core/cluster/numbering.h"

#include "core/cluster/cluster.h"
#include "core/cluster/relay.h"

enum { GRAIN = 16384 };

typedef struct numbering {
    const uint64_t *order;
    uint64_t first, *places;
} numbering;

static void number_span(void *context, size_t begin, size_t end, int thread)
{
    const numbering *job = context;
    for (size_t i = begin; i < end; i++)
        job->places[job->order[i]] = job->first + i;
}

/* Each rank takes an even part of the keys' range. */
static mor_status pack_keys(mor_world *world, const uint64_t *keys, const uint64_t *order,
                            size_t count)
{
    mor_reduction range = {.highest = {count ? -(double)keys[order[0]] : -INFINITY,
                                       count ? (double)keys[order[count - 1]] : 0}};
    MOR_TRY(mor_allreduce(world, &range, "the numbering of new agents"));
    const double scale = mor_ranks(world) / (range.highest[1] + range.highest[0] + 1);
    for (size_t i = 0; i < count; i++) {
        const double part = ((double)keys[order[i]] + range.highest[0]) * scale;
        mor_exchange_pack(world, (int)fmin(part, mor_ranks(world) - 1), &keys[order[i]],
                          sizeof *keys);
    }
    return mor_exchange_relay(world, "the numbering of new agents");
}

static mor_status number_received(mor_world *world, mor_sorter *sorter, uint64_t first)
{
    const mor_peer *peers = world->cluster->peers;
    size_t count = 0;
    for (int rank = 0; rank < mor_ranks(world); rank++)
        count += peers[rank].in.count / sizeof(uint64_t);
    mor_buffer *counts = &world->cluster->scratch.key_counts;
    MOR_TRY(mor_buffer_reserve(counts, (size_t)mor_ranks(world), sizeof count, &world->error));
    uint64_t *keys = mor_sorter_keys(sorter, count, &world->error), *next = keys;
    if (!keys)
        return MOR_ERR_MEMORY;
    MOR_FOR_RECEIVED (const uint64_t, key, from, world)
        *next++ = *key;
    const uint64_t *order = mor_sorter_order(sorter, world, count);
    MOR_TRY(mor_gather(world, &count, counts->data, sizeof count, "the numbering of new agents"));
    for (int rank = 0; rank < mor_rank(world); rank++)
        first += ((const size_t *)counts->data)[rank];
    mor_team_for(&world->team, count, GRAIN, number_span, &(numbering){order, first, keys});
    for (int rank = 0; rank < mor_ranks(world); keys += peers[rank++].in.count / sizeof *keys)
        mor_exchange_pack(world, rank, keys, peers[rank].in.count);
    return mor_exchange_relay(world, "the numbers of new agents");
}

mor_status mor_number_keys(mor_world *world, mor_sorter *sorter, size_t count, uint64_t first,
                           uint64_t *places)
{
    const uint64_t *order = mor_sorter_order(sorter, world, count);
    if (!order)
        return MOR_ERR_MEMORY;
    if (!world->cluster) {
        mor_team_for(&world->team, count, GRAIN, number_span, &(numbering){order, first, places});
        return MOR_OK;
    }
    MOR_TRY(pack_keys(world, sorter->keys.data, order, count));
    mor_sorter other = {0};
    const mor_status status = number_received(world, &other, first);
    mor_sorter_free(&other);
    MOR_TRY(status);
    MOR_FOR_RECEIVED (const uint64_t, place, from, world)
        places[*order++] = *place;
    return MOR_OK;
}
