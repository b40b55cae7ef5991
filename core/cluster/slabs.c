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

mor_range mor_planes_of(const mor_world *world, size_t planes, int rank)
{
    return share_of(world, planes, MOR_PLANE_BLOCK, rank);
}

int mor_plane_owner(const mor_world *world, size_t planes, size_t plane)
{
    return (int)(((plane / MOR_PLANE_BLOCK + 1) * (size_t)mor_ranks(world) - 1) /
                 mor_divide_up(planes, MOR_PLANE_BLOCK));
}

mor_status mor_stack_reserve(mor_world *world, mor_buffer *buffer, mor_stack stack, size_t width)
{
    return (world->cluster ? mor_buffer_reserve_sparse : mor_buffer_reserve)(
        buffer, stack.planes * stack.pitch, width, &world->error);
}

/* Returns a flag for each plane that was asked for. */
static const uint8_t *ask_for(mor_world *world, mor_stack stack, const uint32_t *planes,
                              size_t count)
{
    mor_buffer *flags = &world->cluster->scratch[0];
    if (mor_buffer_reserve(flags, stack.planes, 1, &world->error) != MOR_OK)
        return NULL;
    uint8_t *asked = memset(flags->data, 0, stack.planes);
    const mor_range own = mor_planes_of(world, stack.planes, mor_rank(world));
    for (size_t i = 0; i < count; i++)
        asked[planes[i]] = !mor_range_holds(own, planes[i]);
    for (uint32_t plane = 0; plane < stack.planes; plane++)
        if (asked[plane])
            mor_mail_post(world, mor_plane_owner(world, stack.planes, plane), &plane, sizeof plane);
    return asked;
}

mor_status mor_planes_fetch(mor_world *world, mor_stack stack, const uint32_t *planes, size_t count,
                            const mor_layer *layers, size_t layer_count)
{
    if (!world->cluster)
        return MOR_OK;
    const uint8_t *asked = ask_for(world, stack, planes, count);
    if (!asked)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_mail_swap(world, "the request for a halo"));
    MOR_FOR_MAIL (const uint32_t, plane, from, world)
        for (const mor_layer *layer = layers; layer < layers + layer_count; layer++)
            mor_mail_post(world, from, (char *)layer->data + *plane * stack.pitch * layer->width,
                          stack.pitch * layer->width);
    MOR_TRY(mor_mail_swap(world, "a halo"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_range slab = mor_planes_of(world, stack.planes, rank);
        const char *next = world->cluster->peers[rank].in.items.data;
        for (size_t plane = slab.first; plane < slab.end; plane++)
            for (const mor_layer *layer = layers; asked[plane] && layer < layers + layer_count;
                 next += stack.pitch * layer++->width)
                memcpy((char *)layer->data + plane * stack.pitch * layer->width, next,
                       stack.pitch * layer->width);
    }
    return MOR_OK;
}

size_t mor_halo_planes(const mor_world *world, double spacing)
{
    return LEAST_HALO +
           (size_t)fmin(ceil(world->cluster->rules->reach / spacing), MOR_MAX_CUBES_ALONG);
}

mor_range mor_window_of(const mor_world *world, mor_stack stack, double spacing, bool wraps)
{
    const int axis = world->space.dimensions - 1;
    const double origin = world->space.box.min[axis];
    double min = INFINITY, max = -INFINITY;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population)) {
            min = fmin(min, population->survey.bounds.min[axis]);
            max = fmax(max, population->survey.bounds.max[axis]);
        }
    }
    for (size_t i = 0; i < world->lattices.count; i++) {
        const mor_lattice *lattice = ((mor_lattice **)world->lattices.items.data)[i];
        const mor_range slab = mor_planes_of(world, lattice->size[axis], mor_rank(world));
        if (slab.first < slab.end) {
            min = fmin(min, origin + ((double)slab.first + 0.5) * lattice->spacing);
            max = fmax(max, origin + ((double)slab.end - 0.5) * lattice->spacing);
        }
    }
    if (min > max)
        return (mor_range){0};
    const size_t halo = mor_halo_planes(world, spacing), planes = stack.planes;
    const size_t low = mor_cube_along(min, origin, spacing, planes);
    const size_t end = mor_cube_along(max, origin, spacing, planes) + 1 + halo;
    if (!wraps)
        return (mor_range){low - MOR_MIN(low, halo), MOR_MIN(end, planes)};
    const size_t first = (low + planes - halo % planes) % planes;
    return (mor_range){first, first + MOR_MIN(end - low + halo, planes)};
}

mor_status mor_window_fetch(mor_world *world, mor_stack stack, mor_range window,
                            const mor_layer *layers, size_t layer_count)
{
    mor_buffer *list = &world->cluster->scratch[1];
    MOR_TRY(mor_buffer_reserve(list, window.end - window.first, sizeof(uint32_t), &world->error));
    for (size_t plane = window.first; plane < window.end; plane++)
        ((uint32_t *)list->data)[plane - window.first] = (uint32_t)(plane % stack.planes);
    return mor_planes_fetch(world, stack, list->data, window.end - window.first, layers,
                            layer_count);
}

bool mor_window_check(mor_world *world, mor_stack stack, mor_range window, size_t item,
                      const char *name)
{
    const mor_range items = {window.first * stack.pitch, window.end * stack.pitch};
    if (mor_range_holds(items, item) || mor_range_holds(items, item + stack.planes * stack.pitch) ||
        mor_range_holds(mor_own_items(world, stack), item))
        return true;
    mor_report(&world->error, MOR_ERR_ARGUMENT,
               "the model reads '%s' farther from an agent than its rank holds it; set "
               "cluster.reach to that distance, and read it in behaviours, not at births",
               name);
    return false;
}

mor_range mor_own_columns(const mor_world *world, mor_stack stack)
{
    return share_of(world, stack.pitch, COLUMN_BLOCK, mor_rank(world));
}

/* Copies between the mail and the part of the own slab that is a rank's columns. */
static void copy_slab(mor_world *world, mor_stack stack, mor_layer slabs, int rank, bool from_mail)
{
    const mor_range own = mor_planes_of(world, stack.planes, mor_rank(world));
    const mor_range theirs = share_of(world, stack.pitch, COLUMN_BLOCK, rank);
    const size_t bytes = (theirs.end - theirs.first) * slabs.width;
    const char *mail = world->cluster->peers[rank].in.items.data;
    for (size_t plane = own.first; bytes && plane < own.end; plane++) {
        char *part = (char *)slabs.data + (plane * stack.pitch + theirs.first) * slabs.width;
        if (from_mail)
            memcpy(part, mail + (plane - own.first) * bytes, bytes);
        else
            mor_mail_post(world, rank, part, bytes);
    }
}

mor_status mor_transpose(mor_world *world, mor_stack stack, mor_layer slabs, void *columns,
                         bool back)
{
    const mor_range own = mor_own_columns(world, stack);
    const size_t bytes = (own.end - own.first) * slabs.width;
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_range slab = mor_planes_of(world, stack.planes, rank);
        if (back)
            mor_mail_post(world, rank, (char *)columns + slab.first * bytes,
                          (slab.end - slab.first) * bytes);
        else
            copy_slab(world, stack, slabs, rank, false);
    }
    MOR_TRY(mor_mail_swap(world, "a transpose"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        if (back)
            copy_slab(world, stack, slabs, rank, true);
        else if (in->count)
            memcpy((char *)columns + mor_planes_of(world, stack.planes, rank).first * bytes,
                   in->items.data, in->count);
    }
    return MOR_OK;
}
