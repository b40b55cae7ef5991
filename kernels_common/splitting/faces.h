/* Kernel text: which of a PhysiCell project's Dirichlet faces holds a voxel. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_FACES_H
#define MOR_KERNELS_COMMON_SPLITTING_FACES_H

#include "kernels_common/fields/lattice.h"

/* Gives the face whose condition a voxel has, or -1. The faces are numbered from the lower one
 * along x to the upper one along z, and `used` has a bit for each that any substrate uses. They are
 * laid down in order, and each takes over the edges that it shares with earlier ones, for all
 * substrates. */
MOR_MATHS_FN int32_t mor_face_holding(const mor_voxel_lattice *shape, uint32_t used,
                                      mor_voxel_place at)
{
    const uint32_t faces = used & ((at.x == 0 ? 1U : 0) | (at.x == shape->x.size - 1 ? 2U : 0) |
                                   (at.y == 0 ? 4U : 0) | (at.y == shape->y.size - 1 ? 8U : 0) |
                                   (at.z == 0 ? 16U : 0) | (at.z == shape->z.size - 1 ? 32U : 0));
    int32_t face = -1;
    for (uint32_t left = faces; left; left >>= 1)
        face++;
    return face;
}

#endif
