#include "core/cluster/slabs.h"

#include "core/base/numbers.h"

enum { COLUMN_BLOCK = 16 };

static mor_range share_of(const mor_world *world, size_t count, size_t block, int rank)
{
    const size_t blocks = mor_divide_up(count, block), ranks = (size_t)mor_ranks(world);
    return (mor_range){blocks * (size_t)rank / ranks * block,
                       MOR_MIN(blocks * (size_t)(rank + 1) / ranks * block, count)};
}

mor_range mor_slab_of(const mor_world *world, size_t planes, int rank)
{
    return share_of(world, planes, MOR_PLANE_BLOCK, rank);
}

int mor_plane_owner(const mor_world *world, size_t planes, size_t plane)
{
    return (int)(((plane / MOR_PLANE_BLOCK + 1) * (size_t)mor_ranks(world) - 1) /
                 mor_divide_up(planes, MOR_PLANE_BLOCK));
}

mor_status mor_slabs_reserve(mor_world *world, mor_buffer *buffer, mor_slabs shape, size_t width)
{
    return (world->cluster ? mor_buffer_reserve_sparse : mor_buffer_reserve)(
        buffer, shape.planes * shape.pitch, width, &world->error);
}

/* Returns a flag for each plane that was asked for. */
static const uint8_t *ask_for(mor_world *world, mor_slabs shape, const uint32_t *planes,
                              size_t count)
{
    mor_buffer *flags = &world->cluster->scratch.asked;
    if (mor_buffer_reserve(flags, shape.planes, 1, &world->error) != MOR_OK)
        return NULL;
    uint8_t *asked = memset(flags->data, 0, shape.planes);
    const mor_range own = mor_slab_of(world, shape.planes, mor_rank(world));
    for (size_t i = 0; i < count; i++)
        asked[planes[i]] = !mor_range_holds(own, planes[i]);
    for (uint32_t plane = 0; plane < shape.planes; plane++)
        if (asked[plane])
            mor_exchange_pack(world, mor_plane_owner(world, shape.planes, plane), &plane,
                              sizeof plane);
    return asked;
}

mor_status mor_planes_fetch(mor_world *world, mor_slabs shape, const uint32_t *planes, size_t count,
                            const mor_layer *layers, size_t layer_count)
{
    if (!world->cluster)
        return MOR_OK;
    const uint8_t *asked = ask_for(world, shape, planes, count);
    if (!asked)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_exchange_run(world, "the request for a halo"));
    MOR_FOR_RECEIVED (const uint32_t, plane, from, world)
        for (const mor_layer *layer = layers; layer < layers + layer_count; layer++)
            mor_exchange_pack(world, from,
                              (char *)layer->data + *plane * shape.pitch * layer->width,
                              shape.pitch * layer->width);
    MOR_TRY(mor_exchange_run(world, "a halo"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_range slab = mor_slab_of(world, shape.planes, rank);
        const char *next = world->cluster->peers[rank].in.items.data;
        for (size_t plane = slab.first; plane < slab.end; plane++)
            for (const mor_layer *layer = layers; asked[plane] && layer < layers + layer_count;
                 next += shape.pitch * layer++->width)
                memcpy((char *)layer->data + plane * shape.pitch * layer->width, next,
                       shape.pitch * layer->width);
    }
    return MOR_OK;
}

mor_range mor_own_columns(const mor_world *world, mor_slabs shape)
{
    return share_of(world, shape.pitch, COLUMN_BLOCK, mor_rank(world));
}

/* Copies between the messages and the part of the own slab that is a rank's columns. */
static void copy_slab(mor_world *world, mor_slabs shape, mor_layer slabs, int rank, bool unpacks)
{
    const mor_range own = mor_slab_of(world, shape.planes, mor_rank(world));
    const mor_range theirs = share_of(world, shape.pitch, COLUMN_BLOCK, rank);
    const size_t bytes = (theirs.end - theirs.first) * slabs.width;
    const char *received = world->cluster->peers[rank].in.items.data;
    for (size_t plane = own.first; bytes && plane < own.end; plane++) {
        char *part = (char *)slabs.data + (plane * shape.pitch + theirs.first) * slabs.width;
        if (unpacks)
            memcpy(part, received + (plane - own.first) * bytes, bytes);
        else
            mor_exchange_pack(world, rank, part, bytes);
    }
}

mor_status mor_transpose(mor_world *world, mor_slabs shape, mor_layer slabs, void *columns,
                         bool back)
{
    const mor_range own = mor_own_columns(world, shape);
    const size_t bytes = (own.end - own.first) * slabs.width;
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_range slab = mor_slab_of(world, shape.planes, rank);
        if (back)
            mor_exchange_pack(world, rank, (char *)columns + slab.first * bytes,
                              (slab.end - slab.first) * bytes);
        else
            copy_slab(world, shape, slabs, rank, false);
    }
    MOR_TRY(mor_exchange_run(world, "a transpose"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        if (back)
            copy_slab(world, shape, slabs, rank, true);
        else if (in->count)
            memcpy((char *)columns + mor_slab_of(world, shape.planes, rank).first * bytes,
                   in->items.data, in->count);
    }
    return MOR_OK;
}
