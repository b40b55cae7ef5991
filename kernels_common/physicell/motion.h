/* Kernel text: how one cell of a PhysiCell project moves, on plain values. The CPU, a device and
 * the C++ library all call these. The force between two cells is in forces/potential.h.
 *
 * A cell's velocity is the sum of its pair forces, the wall's push, its springs' pull and its
 * motility, in that order. The first and the third are each summed from 0, in order of the other
 * cells' ids. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_MOTION_H
#define MOR_KERNELS_COMMON_PHYSICELL_MOTION_H

#include "kernels_common/maths/random.h"
#include "kernels_common/maths/vectors.h"

/* PhysiCell seeks pairs only in the same and in adjacent boxes of this size, in um. */
#define MOR_PC_BOX 30.0

#define MOR_PC_WALL_REPULSION 100.0

/* However faint, any gradient above this steers at full strength. */
#define MOR_PC_FAINTEST 1e-16

MOR_MATHS_FN double mor_pc_lesser(double a, double b)
{
    return a < b ? a : b;
}

/* Returns the distance to the nearest face of the domain, which is below 0 outside it. In 2D the
 * corners `low` and `high` have an infinite z. */
MOR_MATHS_FN double mor_pc_wall_gap(mor_vec3 at, mor_vec3 low, mor_vec3 high)
{
    return mor_pc_lesser(mor_pc_lesser(mor_pc_lesser(at.x - low.x, high.x - at.x),
                                       mor_pc_lesser(at.y - low.y, high.y - at.y)),
                         mor_pc_lesser(at.z - low.z, high.z - at.z));
}

/* Returns the velocity that the wall gives a cell whose gap is less than its radius. Only the
 * nearest face pushes. Where two are as near, they share the push. */
MOR_MATHS_FN mor_vec3 mor_pc_wall_push(mor_vec3 at, mor_vec3 low, mor_vec3 high, double radius,
                                       double repulsion)
{
    const double gap = mor_pc_wall_gap(at, low, high), overlap = 1 - gap / radius;
    const mor_vec3 normal = mor_vec3_of((int)(at.x - low.x == gap) - (int)(high.x - at.x == gap),
                                        (int)(at.y - low.y == gap) - (int)(high.y - at.y == gap),
                                        (int)(at.z - low.z == gap) - (int)(high.z - at.z == gap));
    return mor_vec3_scale(mor_portable_unit(normal), repulsion * overlap * overlap);
}

/* Two cells' affinities to each other, like their springs' constants, act by their geometric mean.
 */
MOR_MATHS_FN double mor_pc_mutual(double own, double other)
{
    return sqrt(own * other);
}

/* Returns the velocity that a spring gives the cell at `own`. It has no rest length. */
MOR_MATHS_FN mor_vec3 mor_pc_spring_pull(mor_vec3 own, mor_vec3 other, double stiffness)
{
    return mor_vec3_scale(mor_vec3_subtract(other, own), stiffness);
}

/* Returns the move along one axis by the two-step Adams-Bashforth method. */
MOR_MATHS_FN double mor_pc_move(double velocity, double last_velocity, double dt)
{
    return dt * (1.5 * velocity - 0.5 * last_velocity);
}

/* Returns how often a motile cell picks a new heading, per min. It does so in a step if its draw is
 * below dt times this. */
MOR_MATHS_FN double mor_pc_turning_rate(double persistence)
{
    return 1 / (persistence + 1e-300);
}

MOR_MATHS_FN mor_vec3 mor_pc_unit(mor_vec3 vector)
{
    const double length = mor_vec3_length(vector);
    return length > MOR_PC_FAINTEST ? mor_vec3_scale(vector, 1 / length) : mor_vec3_zero();
}

/* Returns a new motility vector, from a random direction and the one that the cell is biased to. */
MOR_MATHS_FN mor_vec3 mor_pc_heading(mor_vec3 random, mor_vec3 preferred, double bias, double speed)
{
    const mor_vec3 heading =
        mor_vec3_add(mor_vec3_scale(random, 1 - bias), mor_vec3_scale(preferred, bias));
    return mor_vec3_scale(mor_pc_unit(heading), speed);
}

#endif
