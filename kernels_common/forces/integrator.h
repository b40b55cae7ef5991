/* Kernel text: the overdamped move that a sum of forces gives, whatever law the forces came from.
 * The SIMD kernels, the reference, both devices and the somata of neurites all use it. */
#ifndef MOR_KERNELS_COMMON_FORCES_INTEGRATOR_H
#define MOR_KERNELS_COMMON_FORCES_INTEGRATOR_H

#include "kernels_common/forces/force_sum.h"
#include "kernels_common/forces/pair.h"

/* It holds only reals, so that a host can narrow it as an array. */
typedef struct mor_integrator {
    real force_unit;
    real adherence_squared, max_step, dt;
    real mass, mass_per_cube; /* mass + mass_per_cube * diameter^3; one of the two is 0 */
} mor_integrator;

/* What a total force is multiplied by to give the move. It has no branch, so it vectorises. */
MOR_FN real mor_mobility(const mor_integrator *integrator, real x, real y, real z, real diameter)
{
    const real squared = MOR_SQUARED(x, y, z);
    const real free = integrator->dt / (integrator->mass +
                                        integrator->mass_per_cube * diameter * diameter * diameter);
    const real capped = integrator->max_step / MOR_SQRT(squared);
    return squared > integrator->adherence_squared ? (free < capped ? free : capped) : 0;
}

MOR_FN mor_offset mor_move_of(const mor_integrator *integrator, mor_force sum, real diameter)
{
    mor_offset move;
    move.x = (real)sum.x * integrator->force_unit;
    move.y = (real)sum.y * integrator->force_unit;
    move.z = (real)sum.z * integrator->force_unit;
    const real mobility = mor_mobility(integrator, move.x, move.y, move.z, diameter);
    move.x *= mobility;
    move.y *= mobility;
    move.z *= mobility;
    return move;
}

#endif
