/* Kernel text: where a voxel and its neighbours lie in a vector of the solver, and in a field. */
#ifndef MOR_KERNELS_COMMON_SOLVER_PLACES_H
#define MOR_KERNELS_COMMON_SOLVER_PLACES_H

#include "kernels_common/dialect.h"
#include "kernels_common/lists/solver.h"

typedef struct mor_voxel {
    uint32_t x, y, z;
} mor_voxel;

MOR_FN mor_voxel mor_voxel_at(uint32_t x, uint32_t y, uint32_t z)
{
    const mor_voxel voxel = {x, y, z};
    return voxel;
}

MOR_FN mor_voxel mor_voxel_of(uint32_t index, uint32_t width, uint32_t depth)
{
    const uint32_t row = index / width, z = row / depth;
    return mor_voxel_at(index - row * width, row - z * depth, z);
}

MOR_FN uint32_t mor_place_at(const mor_level_shape *layout, mor_voxel at)
{
    return layout->corner + at.x + at.y * layout->stride_y + at.z * layout->stride_z;
}

/* Converts a voxel's index to its place in a vector, which also has ghosts and padding. */
MOR_FN uint32_t mor_place_of(const mor_level_shape *layout, uint32_t index)
{
    return mor_place_at(layout, mor_voxel_of(index, layout->extent[0], layout->extent[1]));
}

/* Returns the place of the coarse voxel that covers a fine one. */
MOR_FN uint32_t mor_place_above(const mor_level_shape *coarse, mor_voxel fine)
{
    return mor_place_at(coarse, mor_voxel_at(fine.x / 2, fine.y / 2, fine.z / 2));
}

/* These two reach a field's values or terms, which may be floats. */
MOR_FN double mor_field_real(MOR_GLOBAL const void *reals, uint32_t is_single, uint32_t i)
{
    return is_single ? (double)((MOR_GLOBAL const float *)reals)[i]
                     : ((MOR_GLOBAL const double *)reals)[i];
}

MOR_FN void mor_put_field_real(MOR_GLOBAL void *reals, uint32_t is_single, uint32_t i, double value)
{
    if (is_single)
        ((MOR_GLOBAL float *)reals)[i] = (float)value;
    else
        ((MOR_GLOBAL double *)reals)[i] = value;
}

/* Takes a voxel that may lie one step outside a level, where -1 has wrapped round to the largest
 * number. It moves the voxel across the periodic faces, and says whether it is inside then. */
MOR_FN bool mor_wrap_voxel(const mor_level_shape *layout, mor_voxel *at)
{
    if (at->x >= layout->extent[0] && layout->wraps & 1)
        at->x = at->x == layout->extent[0] ? 0 : layout->extent[0] - 1;
    if (at->y >= layout->extent[1] && layout->wraps & 2)
        at->y = at->y == layout->extent[1] ? 0 : layout->extent[1] - 1;
    if (at->z >= layout->extent[2] && layout->wraps & 4)
        at->z = at->z == layout->extent[2] ? 0 : layout->extent[2] - 1;
    return at->x < layout->extent[0] && at->y < layout->extent[1] && at->z < layout->extent[2];
}

/* A vector that a fused kernel computes as it reads it, and that has no ghosts. It is `stored`,
 * that plus the coarse vector `added`, or `keep` times that plus the vector `added`. The kind is a
 * constant wherever these functions are inlined. */
enum { MOR_AS_STORED, MOR_PROLONGED, MOR_MIXED };

typedef struct mor_operand {
    int kind;
    const mor_level_shape *layout, *coarse;
    MOR_GLOBAL const double *stored, *added;
    double keep;
} mor_operand;

MOR_FN double mor_operand_at(const mor_operand *u, mor_voxel at)
{
    const uint32_t i = mor_place_at(u->layout, at);
    if (u->kind == MOR_PROLONGED)
        return u->stored[i] + u->added[mor_place_above(u->coarse, at)];
    return u->kind == MOR_MIXED ? u->keep * u->stored[i] + u->added[i] : u->stored[i];
}

/* Beyond a closed or a fixed face a vector is 0. */
MOR_FN double mor_operand_near(const mor_operand *u, uint32_t x, uint32_t y, uint32_t z)
{
    mor_voxel at = mor_voxel_at(x, y, z);
    return mor_wrap_voxel(u->layout, &at) ? mor_operand_at(u, at) : 0;
}

/* Returns the sum over a voxel's neighbours, in the order of mor_around(). */
MOR_FN double mor_operand_around(const mor_operand *u, mor_voxel at)
{
    const uint32_t x = at.x, y = at.y, z = at.z;
    const double flat = (mor_operand_near(u, x - 1, y, z) + mor_operand_near(u, x + 1, y, z)) +
                        (mor_operand_near(u, x, y - 1, z) + mor_operand_near(u, x, y + 1, z));
    if (u->layout->stride_z == 0)
        return flat;
    return flat + (mor_operand_near(u, x, y, z - 1) + mor_operand_near(u, x, y, z + 1));
}

#endif
