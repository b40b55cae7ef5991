/* The public helpers for spheres and vectors. */
#include "core/space/space.h"

#include "core/base/maths.h"
#include "core/base/numbers.h"

enum { PIECE = 128 };

double mor_sphere_diameter(double volume)
{
    return mor_diameter_of(MOR_SYSTEM_MATHS, volume);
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

/* The roots and quotients of a piece are taken together, and the rare cases come after. */
MOR_WIDE static void make_units(mor_maths maths, size_t count, mor_vec3 *vectors)
{
    double squares[PIECE], scales[PIECE];
    for (size_t i = 0; i < count; i++) {
        squares[i] = mor_vec3_dot(vectors[i], vectors[i]);
        scales[i] = 1 / sqrt(squares[i]);
    }
    for (size_t i = 0; i < count; i++)
        vectors[i] = isnormal(squares[i]) ? mor_vec3_scale(vectors[i], scales[i])
                                          : mor_unit_of(maths, vectors[i]);
}

void mor_vec3_units(mor_maths maths, size_t count, mor_vec3 *vectors)
{
    for (size_t first = 0; first < count; first += PIECE)
        make_units(maths, MOR_MIN(count - first, (size_t)PIECE), vectors + first);
}
