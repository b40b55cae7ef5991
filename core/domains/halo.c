#include "core/domains/halo.h"

#include "core/agents/population.h"
#include "core/base/numbers.h"

enum { LEAST_HALO = 3 };

size_t mor_halo_width(const mor_world *world, double spacing)
{
    return LEAST_HALO +
           (size_t)fmin(ceil(world->cluster->rules->reach / spacing), MOR_MAX_CUBES_ALONG);
}

mor_range mor_halo_of(const mor_world *world, mor_slabs shape, double spacing, bool wraps,
                      double radius)
{
    const int axis = world->space.dimensions - 1;
    const double origin = world->space.box.min[axis];
    double min = INFINITY, max = -INFINITY;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population)) {
            min = fmin(min, population->statistics.bounds.min[axis]);
            max = fmax(max, population->statistics.bounds.max[axis]);
            continue;
        }
        const mor_patch_grid *grid = population->grid;
        const mor_range slab = mor_slab_of(world, grid->size[axis], mor_rank(world));
        if (slab.first < slab.end) {
            min = fmin(min, origin + ((double)slab.first + 0.5) * grid->spacing);
            max = fmax(max, origin + ((double)slab.end - 0.5) * grid->spacing);
        }
    }
    if (min > max)
        return (mor_range){0};
    const size_t planes = shape.planes;
    const size_t halo =
        mor_halo_width(world, spacing) + (size_t)fmin(ceil(radius / spacing), (double)planes);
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
    mor_buffer *list = &world->cluster->scratch.halo_planes;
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
