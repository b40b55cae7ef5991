/* Kernel text: PhysiCell's potential between two cells (Ghaffarizadeh et al., 2018). */
#ifndef MOR_KERNELS_COMMON_FORCES_POTENTIAL_H
#define MOR_KERNELS_COMMON_FORCES_POTENTIAL_H

#include "kernels_common/dialect.h"

/* A particle: a cell as the potential sees it. `reach` is the range of its adhesion. `repulsion`
 * and `adhesion` are the square roots of its strengths, so that a pair's product is their geometric
 * mean. `spare` pads the struct to eight reals. */
typedef struct MOR_ALIGNED(16) mor_particle {
    real x, y, z, radius, reach, repulsion, adhesion, spare;
} mor_particle;

/* A pair force, as the velocity that it causes. `squeeze` is its part in the cell's pressure. */
typedef struct mor_pair_force {
    real x, y, z, squeeze;
} mor_pair_force;

/* A cell just below the domain counts as lying in the first box. The last test keeps even such a
 * cell from meeting any that is over two boxes away, since the lists of pairs reach no farther. */
MOR_FN int in_adjacent_boxes(real a, real b, real per_box)
{
    const int apart = (int)(a * per_box) - (int)(b * per_box);
    return (apart >= -1) & (apart <= 1) & (MOR_MATH(fabs)(a - b) * per_box < (real)2.0005f);
}

/* PhysiCell searches only adjacent boxes of its mechanics grid, and so misses any pair that reaches
 * farther. This test misses the same pairs. */
MOR_FN int mor_particles_meet(mor_particle a, mor_particle b, real per_box)
{
    return in_adjacent_boxes(a.x, b.x, per_box) & in_adjacent_boxes(a.y, b.y, per_box) &
           in_adjacent_boxes(a.z, b.z, per_box);
}

/* Returns the distance between two centres. Like PhysiCell, it gives at least 1e-5 um, so that the
 * distance can be divided by. */
MOR_FN real mor_particles_apart(mor_particle a, mor_particle b)
{
    const real x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
    const real distance = MOR_SQRT(x * x + y * y + z * z);
    return distance > (real)1e-5f ? distance : (real)1e-5f;
}

/* Two cells that meet are neighbours if they are within the reach of their adhesion. */
MOR_FN int mor_particles_adhere(mor_particle a, mor_particle b)
{
    return mor_particles_apart(a, b) < a.reach + b.reach;
}

/* Returns the velocity that `b` gives `a`, and the square of their relative overlap. Both are 0
 * unless `meet` is 1. The code multiplies by reciprocals, so that no division has to wait for
 * another. */
MOR_FN mor_pair_force mor_pair_force_of(mor_particle a, mor_particle b, real affinity, int meet)
{
    const real distance = mor_particles_apart(a, b);
    const real overlap = 1 - distance * (1 / (a.radius + b.radius));
    const real hold = 1 - distance * (1 / (a.reach + b.reach));
    const real squeeze = (meet & (overlap > 0)) ? overlap * overlap : 0;
    const real stretch = (meet & (hold > 0)) ? hold * hold : 0;
    const real speed =
        (a.repulsion * b.repulsion * squeeze - a.adhesion * b.adhesion * affinity * stretch) *
        (1 / distance);
    const mor_pair_force force = {speed * (a.x - b.x), speed * (a.y - b.y), speed * (a.z - b.z),
                                  squeeze};
    return force;
}

#endif
