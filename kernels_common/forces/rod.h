/* Kernel text: the contact between two capsules. A capsule is a cylinder with round ends, or a
 * sphere if its axis has no length. The CPU and both devices compile this text. */
#ifndef MOR_KERNELS_COMMON_FORCES_ROD_H
#define MOR_KERNELS_COMMON_FORCES_ROD_H

#include "kernels_common/dialect.h"

/* A capsule of core/mechanics/contacts.h, without its position. */
typedef struct mor_rod {
    uint64_t id, mother;
    real axis[3], radius; /* The axis runs from the middle to the end. */
} mor_rod;

/* A mor_contact in the kernel's precision. */
typedef struct mor_touch {
    uint32_t bodies[2];
    real force[3], along[2];
} mor_touch;

MOR_FN real mor_dot(const real *a, const real *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Returns dividend / divisor, clamped to the range of an axis's parameter, from -1 to 1. The
 * divisor is 0 for a sphere, whose parameter is then 0. */
MOR_FN real mor_on_axis(real dividend, real divisor)
{
    return divisor <= 0          ? 0
           : dividend > divisor  ? 1
           : dividend < -divisor ? -1
                                 : dividend / divisor;
}

/* Finds a direction in which to part two axes that intersect, and so have no gap to push along. It
 * is their cross product. If they are parallel to within 1e-5 radians, or one has no length, it is
 * a perpendicular in the xy plane; and if that fails too, it is the x axis. */
MOR_FN void mor_across(const real *u, const real *v, real *out)
{
    for (int k = 0; k < 3; k++)
        out[k] = u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3];
    if (mor_dot(out, out) > (real)1e-10f * mor_dot(u, u) * mor_dot(v, v))
        return;
    const bool first = mor_dot(u, u) > 0;
    out[0] = first ? u[1] : v[1];
    out[1] = first ? -u[0] : -v[0];
    out[2] = 0;
    out[0] = mor_dot(out, out) > 0 ? out[0] : 1;
}

/* Tests whether two bounding spheres overlap, with a margin for rounding. Only the capsule with the
 * greater extent takes a pair, since only its search is sure to reach the other. */
MOR_FN bool mor_may_touch(const real *offset, real extent, real other_extent)
{
    const real reach = (extent + other_extent) * (real)0.5001f;
    return (other_extent <= extent) & (mor_dot(offset, offset) < reach * reach);
}

/* Tells whether `a` is to test `b` for contact. A mother and her daughter never touch, and nor do
 * sisters. If the extents `tie`, the capsule with the greater id takes the pair. */
#define MOR_RODS_APART(a, b, tie)                                                     \
    ((!(tie) | ((a).id > (b).id)) & ((a).mother != (b).id) & ((b).mother != (a).id) & \
     ((a).mother != (b).mother))

/* Tells whether two capsules overlap, where the middle of `a` lies at `offset` from that of `b`. If
 * they do, it sets the force on `a` and the points of contact in `touch`; the caller sets the
 * bodies. */
MOR_FN bool mor_rods_touch(const mor_rod *a, const mor_rod *b, const real *offset, mor_touch *touch)
{
    const real *u = a->axis, *v = b->axis;
    const real uu = mor_dot(u, u), vv = mor_dot(v, v), uv = mor_dot(u, v);
    const real uw = mor_dot(u, offset), vw = mor_dot(v, offset), skew = uu * vv - uv * uv;
    /* The closest points of the two segments minimise |offset + s u - t v|, for s and t from -1 to
     * 1. The solution for infinite lines gives a first s; then t and s are each projected and
     * clamped in turn. For axes that are parallel to within rounding, s starts at the middle of the
     * length that they share. */
    real s = skew > (MOR_SINGLE ? (real)1e-6f : (real)1e-13f) * uu * vv
                 ? mor_on_axis(uv * vw - vv * uw, skew)
                 : (mor_on_axis(uv - uw, uu) + mor_on_axis(-uv - uw, uu)) / 2;
    const real t = mor_on_axis(uv * s + vw, vv);
    s = mor_on_axis(uv * t - uw, uu);
    real gap[3];
    for (int k = 0; k < 3; k++)
        gap[k] = offset[k] + s * u[k] - t * v[k];
    const real radii = a->radius + b->radius, distance = MOR_SQRT(mor_dot(gap, gap));
    if (distance >= radii)
        return false;
    if (distance < (real)1e-5f * radii)
        mor_across(u, v, gap);
    const real factor = (radii - distance) / MOR_SQRT(mor_dot(gap, gap));
    for (int k = 0; k < 3; k++)
        touch->force[k] = gap[k] * factor;
    touch->along[0] = (s + 1) / 2;
    touch->along[1] = (t + 1) / 2;
    return true;
}

#endif
