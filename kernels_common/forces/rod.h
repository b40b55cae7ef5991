/* The contact between two capsules: cylinders with round ends, or spheres. The CPU and both
 * devices compile this text. The CPU and both devices compile it. */
#ifndef MOR_KERNELS_COMMON_FORCES_ROD_H
#define MOR_KERNELS_COMMON_FORCES_ROD_H

#include "kernels_common/dialect.h"

/* A capsule of core/mechanics/contacts.h, less its place. */
typedef struct mor_rod {
    uint64_t id, mother;
    real axis[3], radius; /* the axis runs from the middle to the end */
} mor_rod;

/* A mor_contact in this precision. */
typedef struct mor_touch {
    uint32_t bodies[2];
    real force[3], along[2];
} mor_touch;

MOR_FN real mor_dot(const real *a, const real *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The quotient, kept from -1 to 1; 0 for a sphere. */
MOR_FN real mor_on_axis(real dividend, real divisor)
{
    return divisor <= 0          ? 0
           : dividend > divisor  ? 1
           : dividend < -divisor ? -1
                                 : dividend / divisor;
}

/* Axes that meet leave no gap to push along, so they part at right angles to both. */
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

/* Each pair is looked at once, by the one with the greater extent, which so reaches far enough. */
MOR_FN bool mor_may_touch(const real *offset, real extent, real other_extent)
{
    const real reach = (extent + other_extent) * (real)0.5001f;
    return (other_extent <= extent) & (mor_dot(offset, offset) < reach * reach);
}

/* Whether the two are not kin; and, where their extents tie, whether it falls to the first. */
#define MOR_RODS_APART(a, b, tie)                                                     \
    ((!(tie) | ((a).id > (b).id)) & ((a).mother != (b).id) & ((b).mother != (a).id) & \
     ((a).mother != (b).mother))

/* `a` has its middle at `offset` from that of `b`. Fills in `touch` but for its bodies. */
MOR_FN bool mor_rods_touch(const mor_rod *a, const mor_rod *b, const real *offset, mor_touch *touch)
{
    const real *u = a->axis, *v = b->axis;
    const real uu = mor_dot(u, u), vv = mor_dot(v, v), uv = mor_dot(u, v);
    const real uw = mor_dot(u, offset), vw = mor_dot(v, offset), skew = uu * vv - uv * uv;
    /* Minimises |offset + s u - t v|. Parallel axes touch at the middle of their shared length. */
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
