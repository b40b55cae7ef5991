/* Kernel text: mor_vec3 and its arithmetic. The host has these from the public header, which a
 * device cannot read. MOR_KERNEL is defined only where the text is compiled for a device. */
#ifndef MOR_KERNELS_COMMON_MATHS_VECTORS_H
#define MOR_KERNELS_COMMON_MATHS_VECTORS_H

#include "kernels_common/maths/exact.h"

#ifdef MOR_KERNEL
#define MOR_PI 3.14159265358979323846

typedef struct mor_vec3 {
    double x, y, z;
} mor_vec3;

MOR_MATHS_FN double mor_sphere_volume(double diameter)
{
    return MOR_PI / 6 * diameter * diameter * diameter;
}

MOR_MATHS_FN mor_vec3 mor_vec3_scale(mor_vec3 v, double factor)
{
    const mor_vec3 scaled = {v.x * factor, v.y * factor, v.z * factor};
    return scaled;
}

MOR_MATHS_FN mor_vec3 mor_vec3_add(mor_vec3 a, mor_vec3 b)
{
    const mor_vec3 sum = {a.x + b.x, a.y + b.y, a.z + b.z};
    return sum;
}

MOR_MATHS_FN mor_vec3 mor_vec3_subtract(mor_vec3 a, mor_vec3 b)
{
    return mor_vec3_add(a, mor_vec3_scale(b, -1));
}

MOR_MATHS_FN double mor_vec3_dot(mor_vec3 a, mor_vec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

MOR_MATHS_FN double mor_vec3_length(mor_vec3 v)
{
    return sqrt(mor_vec3_dot(v, v));
}
#else
#include <morula/base.h>
#endif

/* OpenCL C and C++ do not share C's compound literals. */
MOR_MATHS_FN mor_vec3 mor_vec3_of(double x, double y, double z)
{
    const mor_vec3 made = {x, y, z};
    return made;
}

MOR_MATHS_FN mor_vec3 mor_vec3_zero(void)
{
    return mor_vec3_of(0, 0, 0);
}

MOR_MATHS_FN bool mor_vec3_is_zero(mor_vec3 v)
{
    return v.x == 0 && v.y == 0 && v.z == 0;
}

/* v / |v|, or zero for the zero vector. If the squares leave the range of a double, an exact
 * scaling brings them back into it. */
MOR_MATHS_FN mor_vec3 mor_portable_unit(mor_vec3 v)
{
    double squared = mor_vec3_dot(v, v);
    if (squared >= mor_two_to(-1022) && squared < MOR_INFINITY)
        return mor_vec3_scale(v, 1 / sqrt(squared));
    v = mor_vec3_scale(v, squared < 1 ? mor_two_to(600) : mor_two_to(-600));
    squared = mor_vec3_dot(v, v);
    return squared == 0 ? v : mor_vec3_scale(v, 1 / sqrt(squared));
}

#endif
