/* Tracks which parts of a field on a device the host holds, and which parts it reads. A brick is a
 * run of MOR_BRICK_VOXELS consecutive voxels. The bricks that were read in one step, and those
 * around them, are prefetched in a later step. resident.c owns this state, and the readers of a
 * field mark the bricks. */
#ifndef MOR_DIFFUSION_VOXELS_BRICKS_H
#define MOR_DIFFUSION_VOXELS_BRICKS_H

#include "core/world/row_list.h"
#include "diffusion/voxels/grid.h"

enum { MOR_BRICK_HELD = 1, MOR_BRICK_READ = 2 };

typedef struct mor_bricks {
    mor_world *world;
    const mor_voxel_grid *grid;
    size_t count;
    mor_buffer states; /* An atomic_uchar for each brick, with the bits above. */
    mor_buffer near;   /* An int32_t for each brick, which is 1 near a brick that was read. */
    mor_row_list wanted;
} mor_bricks;

mor_status mor_bricks_open(mor_bricks *bricks, mor_world *world, const mor_voxel_grid *grid);
void mor_bricks_free(mor_bricks *bricks);

/* Lists the bricks to prefetch in `wanted`, or sets `*whole` if it is cheaper to copy the whole
 * field. Afterwards no brick is marked as held or read. */
mor_status mor_bricks_plan(mor_bricks *bricks, bool *whole);

/* Copies bricks from `gathered`, where they are packed, to their places in `values`, and marks them
 * as held. */
void mor_bricks_land(mor_bricks *bricks, const uint32_t *list, size_t count, const void *gathered,
                     void *values, size_t real_size);

/* Copies the bricks that are not held from `all` to `values`. It does not write the held bricks,
 * since other threads may be reading them. */
void mor_bricks_fill_in(const mor_bricks *bricks, const void *all, void *values, size_t real_size);

#endif
