#include "core/cluster/slabs.h"

#include "core/base/numbers.h"
#include "features/lattice/lattice.h"

enum { LEAST_HALO = 3, COLUMN_BLOCK = 16 };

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
    mor_buffer *flags = &world->cluster->scratch[0];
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

size_t mor_halo_width(const mor_world *world, double spacing)
{
    return LEAST_HALO +
           (size_t)fmin(ceil(world->cluster->rules->reach / spacing), MOR_MAX_CUBES_ALONG);
}

mor_range mor_halo_of(const mor_world *world, mor_slabs shape, double spacing, bool wraps)
{
    const int axis = world->space.dimensions - 1;
    const double origin = world->space.box.min[axis];
    double min = INFINITY, max = -INFINITY;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population)) {
            min = fmin(min, population->statistics.bounds.min[axis]);
            max = fmax(max, population->statistics.bounds.max[axis]);
        }
    }
    for (size_t i = 0; i < world->lattices.count; i++) {
        const mor_lattice *lattice = ((mor_lattice **)world->lattices.items.data)[i];
        const mor_range slab = mor_slab_of(world, lattice->size[axis], mor_rank(world));
        if (slab.first < slab.end) {
            min = fmin(min, origin + ((double)slab.first + 0.5) * lattice->spacing);
            max = fmax(max, origin + ((double)slab.end - 0.5) * lattice->spacing);
        }
    }
    if (min > max)
        return (mor_range){0};
    const size_t halo = mor_halo_width(world, spacing), planes = shape.planes;
    const size_t low = mor_cube_along(min, origin, spacing, planes);
    const size_t end = mor_cube_along(max, origin, spacing, planes) + 1 + halo;
    if (!wraps)
        return (mor_range){low - MOR_MIN(low, halo), MOR_MIN(end, planes)};
    const size_t first = (low + planes - halo % planes) % planes;
    return (mor_range){first, first + MOR_MIN(end - low + halo, planes)};
}

mor_status mor_halo_fetch(mor_world *world, mor_slabs shape, mor_range halo,
                          const mor_layer *layers, size_t layer_count)
{
    mor_buffer *list = &world->cluster->scratch[1];
    MOR_TRY(mor_buffer_reserve(list, halo.end - halo.first, sizeof(uint32_t), &world->error));
    for (size_t plane = halo.first; plane < halo.end; plane++)
        ((uint32_t *)list->data)[plane - halo.first] = (uint32_t)(plane % shape.planes);
    return mor_planes_fetch(world, shape, list->data, halo.end - halo.first, layers, layer_count);
}

bool mor_halo_check(mor_world *world, mor_slabs shape, mor_range halo, size_t item,
                    const char *name)
{
    const mor_range items = {halo.first * shape.pitch, halo.end * shape.pitch};
    if (mor_range_holds(items, item) || mor_range_holds(items, item + shape.planes * shape.pitch) ||
        mor_range_holds(mor_own_items(world, shape), item))
        return true;
    mor_report(&world->error, MOR_ERR_ARGUMENT,
               "the model reads '%s' farther from an agent than its rank holds it; set "
               "cluster.reach to that distance, and read it in behaviours, not at births",
               name);
    return false;
}

mor_range mor_own_columns(const mor_world *world, mor_slabs shape)
{
    return share_of(world, shape.pitch, COLUMN_BLOCK, mor_rank(world));
}

/* Copies between the mail and the part of the own slab that is a rank's columns. */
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
