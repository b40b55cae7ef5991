/* Kernel text: the force between two spheres.
 * This is its one home: the SIMD kernels, the reference and both devices compile this text. */
#ifndef MOR_KERNELS_COMMON_FORCES_PAIR_H
#define MOR_KERNELS_COMMON_FORCES_PAIR_H

#include "include/morula/law_pair.h"
#include "kernels_common/forces/force_sum.h"

/* A device sees only reals, so that a host can narrow them as an array. */
typedef struct mor_law {
    real repulsion, attraction, k[MOR_LAW_PARAMETERS], margin, cutoff_squared;
    real length_unit, per_force_unit;
    real depth; /* 1 in 3D, 0 in 2D */
#ifdef MOR_ON_HOST
    const struct mor_force_plan *plan;
#endif
} mor_law;

/* Macros, so that they serve whole vectors too. The strength is in force units; above 0 repels. */
#define MOR_RADIUS(law, diameter) ((diameter) * (real)0.5 + (law).margin)
#define MOR_SQUARED(x, y, z) ((x) * (x) + (y) * (y) + (z) * (z))
#define MOR_REDUCED_RADIUS(a, b) ((a) * (b) / ((a) + (b)))
#define MOR_STRENGTH(root, law, reduced, overlap)                                     \
    (((law).repulsion * (overlap) - (law).attraction * root((reduced) * (overlap))) * \
     (law).per_force_unit)

/* One side of a pair. Only a model's own law has traits: the type, and then its values. */
typedef struct mor_body {
    real radius;
    MOR_GLOBAL const real *traits;
} mor_body;

/* Whether a strength from a model's own law, or each of a vector of them, can be summed. */
#define MOR_MOST_UNITS (MOR_SINGLE ? (real)0x1.8p30f : (real)0x1.8p46f)
#define MOR_FITS(strength) (((strength) < MOR_MOST_UNITS) & ((strength) > -MOR_MOST_UNITS))

#if defined(MOR_ON_HOST) || defined(MOR_OWN_LAW)
MOR_FN real mor_own_strength(const mor_law *law, real distance, mor_body a, mor_body b,
                             mor_force *sum);
#endif

MOR_FN real mor_strength(const mor_law *law, real distance, mor_body a, mor_body b, mor_force *sum)
{
#if defined(MOR_ON_HOST) || defined(MOR_OWN_LAW)
    if (a.traits)
        return mor_own_strength(law, distance, a, b, sum);
#endif
    return MOR_STRENGTH(MOR_SQRT, *law, MOR_REDUCED_RADIUS(a.radius, b.radius),
                        a.radius + b.radius - distance);
}

MOR_FN int64_t mor_round_force(real force)
{
#if MOR_SINGLE
    return (int32_t)MOR_MATH(rint)(force); /* it fits, and GPUs convert to 32 bits much faster */
#else
    return (int64_t)rint(force);
#endif
}

MOR_FN void mor_force_add(mor_force *sum, mor_offset along, real factor)
{
    sum->x += mor_round_force(along.x * factor);
    sum->y += mor_round_force(along.y * factor);
    sum->z += mor_round_force(along.z * factor);
}

/* Adds the force on `a`, which lies at `offset` from `b`.
 * Returns false if their centres coincide, which is a case for mor_pair_part(). */
MOR_FN bool mor_pair_add(const mor_law *law, mor_offset offset, mor_body a, mor_body b,
                         mor_force *sum)
{
    const real squared = MOR_SQUARED(offset.x, offset.y, offset.z);
    if (squared > 0 && squared < law->cutoff_squared) {
        const real distance = MOR_SQRT(squared);
        if (a.radius + b.radius - distance > 0)
            mor_force_add(sum, offset, mor_strength(law, distance, a, b, sum) / distance);
    }
    return squared > 0;
}

/* Parts coincident spheres along a direction drawn from their ids, equal and opposite. */
MOR_FN void mor_pair_part(const mor_law *law, uint64_t id, uint64_t other, mor_body a, mor_body b,
                          mor_force *sum)
{
    if (id == other || a.radius + b.radius <= 0)
        return;
    uint64_t state = (id < other ? id : other) * 0x9e3779b97f4a7c15UL + (id < other ? other : id);
    mor_offset along;
    real squared;
    do { /* SplitMix64, until the point lies in the unit ball */
        state += 0x9e3779b97f4a7c15UL;
        uint64_t bits = (state ^ state >> 30) * 0xbf58476d1ce4e5b9UL;
        bits = (bits ^ bits >> 27) * 0x94d049bb133111ebUL;
        bits ^= bits >> 31;
        along.x = (real)(2 * (int32_t)(bits & 0xfffff) - 0xfffff) / 0x100000;
        along.y = (real)(2 * (int32_t)(bits >> 20 & 0xfffff) - 0xfffff) / 0x100000;
        along.z = (real)(2 * (int32_t)(bits >> 40 & 0xfffff) - 0xfffff) / 0x100000 * law->depth;
        squared = MOR_SQUARED(along.x, along.y, along.z);
    } while (squared > 1);
    const real factor = mor_strength(law, 0, a, b, sum) / MOR_SQRT(squared);
    mor_force_add(sum, along, id < other ? factor : -factor);
}

#endif
