/* The public helpers for spheres and vectors. */
#include <morula/base.h>

#include <math.h>

double mor_sphere_diameter(double volume)
{
    return cbrt(volume * (6 / MOR_PI));
}

mor_vec3 mor_vec3_unit(mor_vec3 v)
{
    const double squared = mor_vec3_dot(v, v);
    if (isnormal(squared))
        return mor_vec3_scale(v, 1 / sqrt(squared));
    /* The squares left the range of a double, as they do in the far tail of a field. */
    const double length = hypot(hypot(v.x, v.y), v.z);
    return length == 0 ? v : (mor_vec3){v.x / length, v.y / length, v.z / length};
}
