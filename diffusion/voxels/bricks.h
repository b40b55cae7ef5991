/* Which parts of a field on a device the host holds, and which it reads. A brick is a short run of
 * voxels along x. Those that were read in one step, and those around them, come down with a later
 * one. resident.c keeps these, and the readers of a field mark them. */
#ifndef MOR_DIFFUSION_VOXELS_BRICKS_H
#define MOR_DIFFUSION_VOXELS_BRICKS_H

#include "core/world/row_list.h"
#include "diffusion/voxels/grid.h"

enum { MOR_BRICK_HELD = 1, MOR_BRICK_READ = 2 };

typedef struct mor_bricks {
    mor_world *world;
    const mor_voxel_grid *grid;
    size_t count;
    mor_buffer states; /* atomic_uchar */
    mor_buffer near;   /* int32_t: 1 near a brick that was read */
    mor_row_list wanted;
} mor_bricks;

mor_status mor_bricks_open(mor_bricks *bricks, mor_world *world, const mor_voxel_grid *grid);
void mor_bricks_free(mor_bricks *bricks);

/* Lists the bricks that are wanted, unless they are so many that the field had better come whole.
 * Afterwards none is held or read. */
mor_status mor_bricks_plan(mor_bricks *bricks, bool *whole);

/* Copies gathered bricks to their places among the values, which then hold them. */
void mor_bricks_land(mor_bricks *bricks, const uint32_t *list, size_t count, const void *gathered,
                     void *values, size_t real_size);

/* Copies the bricks that are not held. Other threads may be reading the rest. */
void mor_bricks_fill_in(const mor_bricks *bricks, const void *all, void *values, size_t real_size);

#endif
