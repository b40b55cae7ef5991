/* Fields and patches, split among ranks in slabs of planes across the last axis. Diffusion,
 * lattices and the writers of arrays use it.
 *
 * A rank maps addresses for a whole array but touches only its own slab and a halo. So a voxel has
 * the same index on every rank, and the rest of the array takes no memory. */
#ifndef MOR_CORE_CLUSTER_SLABS_H
#define MOR_CORE_CLUSTER_SLABS_H

#include "core/cluster/cluster.h"

enum { MOR_PLANE_BLOCK = 4 }; /* slabs start at multiples of this */

typedef struct mor_range {
    size_t first, end;
} mor_range;

/* A rank's slab of an array of `planes`, and the rank that owns a plane. */
mor_range mor_slab_of(const mor_world *world, size_t planes, int rank);
int mor_plane_owner(const mor_world *world, size_t planes, size_t plane);

/* An array of voxels or patches, as planes. */
typedef struct mor_slabs {
    size_t planes, pitch; /* a plane has `pitch` items */
} mor_slabs;

static inline mor_slabs mor_slabs_of(const size_t size[3], int dimensions)
{
    return dimensions == 3 ? (mor_slabs){size[2], size[0] * size[1]}
                           : (mor_slabs){size[1], size[0]};
}

/* The items of this rank's slab. */
static inline mor_range mor_own_items(const mor_world *world, mor_slabs shape)
{
    const mor_range planes = mor_slab_of(world, shape.planes, mor_rank(world));
    return (mor_range){planes.first * shape.pitch, planes.end * shape.pitch};
}

static inline bool mor_range_holds(mor_range range, size_t item)
{
    return item - range.first < range.end - range.first;
}

/* Room for a whole array. If it must grow, its contents may be lost. */
mor_status mor_slabs_reserve(mor_world *world, mor_buffer *buffer, mor_slabs shape, size_t width);

typedef struct mor_layer {
    void *data;
    size_t width; /* of an item */
} mor_layer;

/* Copies the listed planes of some arrays from their owners. The list may repeat itself. */
mor_status mor_planes_fetch(mor_world *world, mor_slabs shape, const uint32_t *planes, size_t count,
                            const mor_layer *layers, size_t layer_count);

/* The items of each plane that this rank gets in a transpose. */
mor_range mor_own_columns(const mor_world *world, mor_slabs shape);

/* Turns slabs into `columns`, which holds those items of every plane; or back. */
mor_status mor_transpose(mor_world *world, mor_slabs shape, mor_layer slabs, void *columns,
                         bool back);

#endif
