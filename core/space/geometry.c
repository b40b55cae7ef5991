/* The public helpers for spheres and vectors. */
#include "core/space/space.h"

#include <math.h>

double mor_sphere_diameter(double volume)
{
    return cbrt(volume * (6 / MOR_PI));
}

__attribute__((always_inline)) static inline mor_vec3 unit_of(mor_vec3 v)
{
    const double squared = mor_vec3_dot(v, v);
    if (isnormal(squared))
        return mor_vec3_scale(v, 1 / sqrt(squared));
    if (v.x == 0 && v.y == 0 && v.z == 0)
        return v;
    /* The squares left the range of a double, as they do in the far tail of a field. */
    const double length = hypot(hypot(v.x, v.y), v.z);
    return (mor_vec3){v.x / length, v.y / length, v.z / length};
}

mor_vec3 mor_vec3_unit(mor_vec3 v)
{
    return unit_of(v);
}

void mor_vec3_units(size_t count, mor_vec3 *vectors)
{
    for (size_t i = 0; i < count; i++)
        vectors[i] = unit_of(vectors[i]);
}
