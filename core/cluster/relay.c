/* The ranks stand in a ring. In each hop, a letter covers one digit of the distance that it has
 * left, so a rank writes to no more than BASE - 1 others (the all-to-all of Bruck and others). */
#include "core/cluster/relay.h"

#include "core/cluster/cluster.h"

#include <string.h>

enum { BASE = 4 };

typedef struct envelope {
    int32_t from, to;
    uint64_t bytes; /* that follow it */
} envelope;

static mor_status pack_letters(mor_world *world, mor_list *bag)
{
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        mor_list *out = &world->cluster->peers[rank].out;
        if (!out->count)
            continue;
        const envelope address = {mor_rank(world), rank, out->count};
        MOR_TRY(mor_list_append(bag, &address, sizeof address, 1, &world->error));
        MOR_TRY(mor_list_append(bag, out->items.data, out->count, 1, &world->error));
        out->count = 0;
    }
    return MOR_OK;
}

static envelope envelope_at(const mor_list *bag, size_t offset)
{
    envelope address;
    memcpy(&address, (const char *)bag->items.data + offset, sizeof address);
    return address;
}

static mor_status hop(mor_world *world, mor_list *bag, int64_t stride, const char *what)
{
    const int64_t own = mor_rank(world), ranks = mor_ranks(world);
    for (size_t offset = 0; offset < bag->count;) {
        const envelope address = envelope_at(bag, offset);
        const int64_t digit = (address.to - own + ranks) % ranks / stride % BASE;
        const size_t bytes = sizeof address + address.bytes;
        mor_exchange_pack(world, (int)((own + digit * stride) % ranks),
                          (const char *)bag->items.data + offset, bytes);
        offset += bytes;
    }
    MOR_TRY(mor_exchange_run(world, what));
    bag->count = 0;
    for (int rank = 0; rank < ranks; rank++) {
        mor_list *in = &world->cluster->peers[rank].in;
        MOR_TRY(mor_list_append(bag, in->items.data, in->count, 1, &world->error));
        in->count = 0;
    }
    return MOR_OK;
}

static mor_status deliver(mor_world *world, const mor_list *bag)
{
    for (size_t offset = 0; offset < bag->count;) {
        const envelope address = envelope_at(bag, offset);
        offset += sizeof address;
        MOR_TRY(mor_list_append(&world->cluster->peers[address.from].in,
                                (const char *)bag->items.data + offset, address.bytes, 1,
                                &world->error));
        offset += address.bytes;
    }
    return MOR_OK;
}

mor_status mor_exchange_relay(mor_world *world, const char *what)
{
    if (mor_ranks(world) <= BASE)
        return mor_exchange_run(world, what);
    mor_list bag = {0};
    mor_status status = pack_letters(world, &bag);
    for (int64_t stride = 1; status == MOR_OK && stride < mor_ranks(world); stride *= BASE)
        status = hop(world, &bag, stride, what);
    if (status == MOR_OK)
        status = deliver(world, &bag);
    mor_buffer_free(&bag.items);
    return status;
}
