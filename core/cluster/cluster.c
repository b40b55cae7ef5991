#include "core/cluster/cluster.h"

#include "core/base/numbers.h"

/* A buffer of messages that is larger than this, and mostly empty, is given back. */
enum { KEPT_BYTES = 1 << 20 };

mor_status mor_cluster_join(mor_world *world, const mor_network *network,
                            const mor_cluster_rules *rules)
{
    mor_cluster *cluster = mor_arena_alloc(&world->arena, sizeof *cluster, &world->error);
    mor_peer *peers =
        mor_arena_alloc(&world->arena, (size_t)network->size * sizeof *peers, &world->error);
    if (!cluster || !peers)
        return MOR_ERR_MEMORY;
    cluster->network = network;
    cluster->rules = rules;
    cluster->peers = peers;
    cluster->weight = 1;
    cluster->stale = true;
    world->cluster = cluster;
    return MOR_OK;
}

void mor_cluster_free(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    for (int rank = 0; cluster && rank < mor_ranks(world); rank++) {
        mor_buffer_free(&cluster->peers[rank].out.items);
        mor_buffer_free(&cluster->peers[rank].in.items);
        mor_buffer_free(&cluster->peers[rank].rows.items);
    }
    if (!cluster)
        return;
    mor_cluster_scratch *scratch = &cluster->scratch;
    mor_buffer *buffers[] = {&scratch->rows,  &scratch->shuffled,    &scratch->matches,
                             &scratch->asked, &scratch->halo_planes, &scratch->samples,
                             &scratch->boxes, &scratch->shares,      &scratch->key_counts};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}

static double code_of(const char *what)
{
    uint64_t hash = 0;
    for (; *what; what++)
        hash = mor_hash3((int64_t)hash, *what, 1);
    return (double)(hash >> 12);
}

mor_status mor_allreduce(mor_world *world, mor_reduction *reduced, const char *what)
{
    mor_cluster *cluster = world->cluster;
    if (!cluster)
        return MOR_OK;
    mor_error *failure = &cluster->failure;
    if (cluster->in_flight)
        mor_exchange_wait(world);
    mor_reduction blank = {0};
    reduced = reduced ? reduced : &blank;
    if (mor_error_status(failure) == MOR_OK) {
        const bool failed = mor_error_status(&world->error) != MOR_OK;
        reduced->checks[0] = failed ? mor_ranks(world) - mor_rank(world) : 0;
        reduced->checks[1] = code_of(what);
        reduced->checks[2] = -reduced->checks[1];
        cluster->network->allreduce(reduced);
        cluster->counts.allreduces++;
        if (reduced->checks[0] > 0) {
            memcpy(failure, &world->error, sizeof *failure);
            cluster->network->broadcast(failure, sizeof *failure,
                                        mor_ranks(world) - (int)reduced->checks[0]);
        } else if (reduced->checks[1] != -reduced->checks[2]) {
            mor_report(failure, MOR_ERR_ARGUMENT,
                       "the ranks went different ways at %s; outside behaviours, every rank must "
                       "make the same calls",
                       what);
        }
    }
    const mor_status status = mor_error_status(failure);
    return status == MOR_OK ? MOR_OK : MOR_FAIL(&world->error, status, "%s", failure->message);
}

mor_status mor_allreduce_sum(mor_world *world, size_t *count, const char *what)
{
    if (!world->cluster)
        return MOR_OK;
    mor_reduction reduced = {.totals = {*count}};
    MOR_TRY(mor_allreduce(world, &reduced, what));
    *count = reduced.totals[0];
    return MOR_OK;
}

mor_status mor_allreduce_any(mor_world *world, bool *any, const char *what)
{
    size_t count = *any;
    MOR_TRY(mor_allreduce_sum(world, &count, what));
    *any = count > 0;
    return MOR_OK;
}

mor_status mor_broadcast(mor_world *world, void *data, size_t bytes, const char *what)
{
    MOR_TRY(mor_allreduce(world, NULL, what));
    if (world->cluster)
        world->cluster->network->broadcast(data, bytes, 0);
    return MOR_OK;
}

mor_status mor_gather(mor_world *world, const void *own, void *all, size_t bytes, const char *what)
{
    MOR_TRY(mor_allreduce(world, NULL, what));
    if (world->cluster)
        world->cluster->network->gather(own, all, bytes);
    else
        memcpy(all, own, bytes);
    return MOR_OK;
}

void *mor_exchange_reserve(mor_world *world, int to, size_t bytes)
{
    mor_list *out = &world->cluster->peers[to].out;
    if (mor_buffer_reserve(&out->items, out->count + bytes, 1, &world->error) != MOR_OK)
        return NULL;
    out->count += bytes;
    return (char *)out->items.data + out->count - bytes;
}

void mor_exchange_pack(mor_world *world, int to, const void *data, size_t bytes)
{
    mor_list_append(&world->cluster->peers[to].out, data, bytes, 1, &world->error);
}

static void empty(mor_list *box)
{
    if (box->items.bytes > KEPT_BYTES + 4 * box->count)
        mor_buffer_free(&box->items);
    box->count = 0;
}

mor_status mor_exchange_begin(mor_world *world, const char *what)
{
    mor_cluster *cluster = world->cluster;
    MOR_TRY(mor_allreduce(world, NULL, what));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        mor_peer *peer = &cluster->peers[rank];
        empty(&peer->in);
        if (rank == mor_rank(world)) {
            const mor_list kept = peer->in;
            peer->in = peer->out;
            peer->out = kept;
        } else if (peer->out.count) {
            cluster->network->send(rank, peer->out.items.data, peer->out.count);
            cluster->counts.messages++;
            cluster->counts.bytes += peer->out.count;
        }
    }
    cluster->in_flight = true;
    return MOR_OK;
}

static void *make_room(void *context, int from, size_t bytes)
{
    mor_world *world = context;
    mor_buffer *in = &world->cluster->peers[from].in.items;
    return mor_buffer_reserve(in, bytes, 1, &world->error) == MOR_OK ? in->data : NULL;
}

static void *note_arrival(void *context, int from, size_t bytes)
{
    ((mor_world *)context)->cluster->peers[from].in.count = bytes;
    return NULL;
}

mor_status mor_exchange_wait(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    if (cluster->in_flight)
        cluster->network->collect(make_room, note_arrival, world);
    cluster->in_flight = false;
    for (int rank = 0; rank < mor_ranks(world); rank++)
        empty(&cluster->peers[rank].out);
    return mor_error_status(&world->error);
}

mor_status mor_exchange_run(mor_world *world, const char *what)
{
    MOR_TRY(mor_exchange_begin(world, what));
    return mor_exchange_wait(world);
}

static mor_status append_received(mor_world *world, mor_list *list, size_t size)
{
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        MOR_TRY(mor_list_append(list, in->items.data, in->count / size, size, &world->error));
    }
    return MOR_OK;
}

mor_status mor_list_share(mor_world *world, mor_list *list, size_t size, const char *what)
{
    if (!world->cluster)
        return MOR_OK;
    for (int rank = 0; rank < mor_ranks(world); rank++)
        if (rank != mor_rank(world))
            mor_exchange_pack(world, rank, list->items.data, list->count * size);
    MOR_TRY(mor_exchange_run(world, what));
    return append_received(world, list, size);
}

mor_status mor_lists_forward(mor_world *world, mor_list *lists, size_t size,
                             int (*owner_of)(const void *item, const void *context),
                             const void *context)
{
    if (!world->cluster)
        return MOR_OK;
    for (mor_list *list = lists; list < lists + world->team.threads; list++)
        for (size_t i = list->count; i-- > 0;) {
            char *items = list->items.data;
            const int owner = owner_of(items + i * size, context);
            if (owner == mor_rank(world))
                continue;
            mor_exchange_pack(world, owner, items + i * size, size);
            memmove(items + i * size, items + --list->count * size, size);
        }
    MOR_TRY(mor_exchange_run(world, "requests to other ranks"));
    return append_received(world, lists, size);
}
