/* Kernel text: where a field's voxels lie, and what a reader makes of their values. The CPU and a
 * device both run it. */
#ifndef MOR_KERNELS_COMMON_FIELDS_LATTICE_H
#define MOR_KERNELS_COMMON_FIELDS_LATTICE_H

#include "core/space/shape.h"
#include "kernels_common/maths/vectors.h"

typedef struct mor_field_axis {
    double min;
    int32_t size, wraps; /* The axis z of a 2D field has one voxel, and wraps. */
} mor_field_axis;

typedef struct mor_voxel_lattice {
    mor_field_axis x, y, z;
    double spacing;
    int32_t dimensions;
    int32_t by_volume; /* Agents use all the voxels that they cover; see footprint.h. */
} mor_voxel_lattice;

/* A voxel's place along each axis. */
typedef struct mor_voxel_place {
    int32_t x, y, z;
} mor_voxel_place;

MOR_MATHS_FN uint32_t mor_voxel_number(const mor_voxel_lattice *shape, mor_voxel_place place)
{
    return (uint32_t)((place.z * shape->y.size + place.y) * shape->x.size + place.x);
}

/* Gives the voxel that holds a point, or else the nearest one. */
MOR_MATHS_FN mor_voxel_place mor_voxel_holding(const mor_voxel_lattice *shape, mor_vec3 at)
{
    const double spacing = shape->spacing;
    mor_voxel_place place = {
        (int32_t)mor_cube_place(at.x, shape->x.min, spacing, shape->x.size - 1),
        (int32_t)mor_cube_place(at.y, shape->y.min, spacing, shape->y.size - 1), 0};
    if (shape->z.size > 1)
        place.z = (int32_t)mor_cube_place(at.z, shape->z.min, spacing, shape->z.size - 1);
    return place;
}

/* Gives the place along an axis that `place` stands for, or -1 if it is beyond a face. */
MOR_MATHS_FN int32_t mor_place_within(mor_field_axis axis, int32_t place)
{
    if (place >= 0 && place < axis.size)
        return place;
    return axis.wraps && axis.size > 0 ? (place % axis.size + axis.size) % axis.size : -1;
}

/* Gives a stored value as readers get it. `floor` and `lowest` are those of the field. */
MOR_MATHS_FN double mor_clean_value(double value, double floor, double lowest)
{
    return ((fabs(value) <= floor) | (value < lowest)) ? 0 : value;
}

/* The steps from a voxel to the two between which a central difference is taken, and how many
 * voxels apart those are. At a face that is not periodic the difference is one-sided. */
typedef struct mor_flanks {
    int32_t back, on, apart;
} mor_flanks;

MOR_MATHS_FN mor_flanks mor_flanks_of(mor_field_axis axis, int32_t place)
{
    const int32_t last = axis.size - 1, round = axis.wraps ? last : 0;
    const int32_t back = place > 0 ? -1 : round, on = place < last ? 1 : -round;
    const mor_flanks flanks = {back, on, axis.wraps ? 2 : on - back};
    return flanks;
}

/* A difference is noise up to `least`, and up to the share `rounding` of the two values. */
typedef struct mor_field_noise {
    double least, rounding;
} mor_field_noise;

/* Takes a difference over a distance. One that round-off could have made counts as 0. */
MOR_MATHS_FN double mor_derivative(double low, double high, double distance, mor_field_noise noise)
{
    const double derivative = (high - low) / distance;
    return fabs(high - low) > noise.least + noise.rounding * (fabs(high) + fabs(low)) ? derivative
                                                                                      : 0;
}

#endif
