/* Kernel text: the force between two spheres, whose formula is in docs/methods.md. The SIMD
 * kernels, the reference and both devices all compile this text. */
#ifndef MOR_KERNELS_COMMON_FORCES_PAIR_H
#define MOR_KERNELS_COMMON_FORCES_PAIR_H

#include "include/morula/law_pair.h"
#include "kernels_common/forces/force_sum.h"

/* On a device the struct holds only reals, so that the host can convert it to float as an array. */
typedef struct mor_law {
    real repulsion, attraction, k[MOR_LAW_PARAMETERS], margin, cutoff_squared;
    real length_unit, per_force_unit;
    real depth; /* This is 1 in 3D and 0 in 2D. */
    /* In the quadratic law this is a cell's radius over the reach of its adhesion; else it is 0. */
    real per_reach;
    real classes; /* The side of the table of affinities, or 0 if the cells have no factors. */
#ifdef MOR_ON_HOST
    const struct mor_force_plan *plan;
#endif
} mor_law;

/* These are macros so that they also apply to SIMD vectors, for which `root` is the vector square
 * root. A strength is in force units, and a positive strength repels. */
#define MOR_RADIUS(law, diameter) ((diameter) * (real)0.5 + (law).margin)
#define MOR_SQUARED(x, y, z) ((x) * (x) + (y) * (y) + (z) * (z))
#define MOR_REDUCED_RADIUS(a, b) ((a) * (b) / ((a) + (b)))
#define MOR_STRENGTH(root, law, reduced, overlap)                                     \
    (((law).repulsion * (overlap) - (law).attraction * root((reduced) * (overlap))) * \
     (law).per_force_unit)

/* PhysiCell's two potentials (Ghaffarizadeh et al., 2018). `apart` is the distance over the sum of
 * the radii, and `square` squares a positive number and gives 0 for any other. */
#define MOR_QUADRATIC_STRENGTH(square, law, apart)                \
    (((law).repulsion * square(1 - (apart)) -                     \
      (law).attraction * square(1 - (apart) * (law).per_reach)) * \
     (law).per_force_unit)

/* The traits of a cell that has factors; see mor_force_plan. */
enum { MOR_CLASS, MOR_ROOT_ADHESION, MOR_ROOT_REPULSION, MOR_FACTOR_TRAITS };

/* The constants of a built-in law for one pair, which the macros above take as their `law`. */
typedef struct mor_pair_law {
    real repulsion, attraction, per_reach, per_force_unit;
} mor_pair_law;

/* One side of a pair. `traits` are those of its row, and are NULL if the plan has none. */
typedef struct mor_body {
    real radius;
    MOR_GLOBAL const real *traits, *affinities;
} mor_body;

/* `traits` are all those of the plan, with `count` for each row. */
MOR_FN mor_body mor_body_in(const mor_law *law, real radius, MOR_GLOBAL const real *traits,
                            uint32_t count, uint32_t row)
{
    mor_body body = {radius, 0, traits};
    if (count)
        body.traits = traits + (uint32_t)(law->classes * law->classes) + (uint64_t)row * count;
    return body;
}

/* Applies a pair's factors, each of which is the product of the two cells' roots. */
MOR_FN mor_pair_law mor_pair_law_scaled(mor_pair_law pair, real repulsion, real adhesion,
                                        real affinity)
{
    pair.repulsion *= repulsion;
    pair.attraction *= adhesion * affinity;
    return pair;
}

MOR_FN mor_pair_law mor_pair_law_of(const mor_law *law, mor_body a, mor_body b)
{
    const mor_pair_law pair = {law->repulsion, law->attraction, law->per_reach,
                               law->per_force_unit};
    if (!a.traits || !b.traits)
        return pair;
    const real entry = a.traits[MOR_CLASS] * law->classes + b.traits[MOR_CLASS];
    return mor_pair_law_scaled(pair, a.traits[MOR_ROOT_REPULSION] * b.traits[MOR_ROOT_REPULSION],
                               a.traits[MOR_ROOT_ADHESION] * b.traits[MOR_ROOT_ADHESION],
                               a.affinities[(uint32_t)entry]);
}

MOR_FN real mor_positive_square(real x)
{
    return x > 0 ? x * x : 0;
}

MOR_FN real mor_built_in_strength(mor_pair_law pair, real distance, real a, real b)
{
    if (pair.per_reach > 0)
        return MOR_QUADRATIC_STRENGTH(mor_positive_square, pair, distance * (1 / (a + b)));
    return MOR_STRENGTH(MOR_SQRT, pair, MOR_REDUCED_RADIUS(a, b), a + b - distance);
}

/* MOR_FITS tells whether a strength from a model's own law can be summed, and is false for a NaN.
 * The limit is 1.5 times mor_most_force_units(), which in float is still below 2^31. The macro uses
 * & in place of &&, so that it also applies to vectors. */
#define MOR_MOST_UNITS (MOR_SINGLE ? (real)0x1.8p30f : (real)0x1.8p46f)
#define MOR_FITS(strength) (((strength) < MOR_MOST_UNITS) & ((strength) > -MOR_MOST_UNITS))

#if defined(MOR_ON_HOST) || defined(MOR_OWN_LAW)
MOR_FN real mor_own_strength(const mor_law *law, real distance, mor_body a, mor_body b,
                             mor_force *sum);
#endif

MOR_FN real mor_strength(const mor_law *law, real distance, mor_body a, mor_body b, mor_force *sum)
{
#if defined(MOR_ON_HOST) || defined(MOR_OWN_LAW)
    if (a.traits && b.traits && law->classes == 0)
        return mor_own_strength(law, distance, a, b, sum);
#endif
    return mor_built_in_strength(mor_pair_law_of(law, a, b), distance, a.radius, b.radius);
}

MOR_FN int64_t mor_round_force(real force)
{
#if MOR_SINGLE
    /* The force fits 32 bits, and GPUs convert to 32 bits much faster than to 64. */
    return (int32_t)MOR_MATH(rint)(force);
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

/* Adds the force on `a`, which lies at `offset` from `b`. Returns false if their centres coincide;
 * the caller must then call mor_pair_part(). */
MOR_FN bool mor_pair_add(const mor_law *law, mor_offset offset, mor_body a, mor_body b,
                         mor_force *sum)
{
    const real squared = MOR_SQUARED(offset.x, offset.y, offset.z);
    if (squared > 0 && squared < law->cutoff_squared) {
        const real distance = MOR_SQRT(squared);
        /* The quadratic law falls to 0 by itself. */
        if (law->per_reach > 0 || a.radius + b.radius - distance > 0)
            mor_force_add(sum, offset, mor_strength(law, distance, a, b, sum) / distance);
    }
    return squared > 0;
}

/* Adds the force between two spheres with the same centre. Its direction is pseudo-random, and is
 * seeded by the ordered pair of ids, so the two spheres get equal and opposite forces. */
MOR_FN void mor_pair_part(const mor_law *law, uint64_t id, uint64_t other, mor_body a, mor_body b,
                          mor_force *sum)
{
    if (id == other || a.radius + b.radius <= 0)
        return;
    uint64_t state = (id < other ? id : other) * 0x9e3779b97f4a7c15UL + (id < other ? other : id);
    mor_offset along;
    real squared;
    /* Rejection sampling draws a point in the unit sphere, or in 2D the unit disc. The generator is
     * SplitMix64. Each coordinate takes 20 bits, and is an odd multiple of 2^-20, so it is never
     * 0. */
    do {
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
