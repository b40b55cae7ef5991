/* Kernel text: the explicit Euler step of overdamped motion, which turns a sum of forces into a
 * move. The SIMD kernels, the reference, both devices and the somata of neurites all use it. */
#ifndef MOR_KERNELS_COMMON_FORCES_INTEGRATOR_H
#define MOR_KERNELS_COMMON_FORCES_INTEGRATOR_H

#include "kernels_common/forces/force_sum.h"
#include "kernels_common/forces/pair.h"

/* The struct holds only reals, so that the host can convert it to float as an array. */
typedef struct mor_integrator {
    real force_unit;
    real adherence_squared, max_step, dt;
    /* An agent's mass is mass + mass_per_cube * diameter^3, and one of the two is 0. */
    real mass, mass_per_cube;
} mor_integrator;

/* Returns the factor that turns the force (x, y, z) into a move. The factor is dt / mass, reduced
 * so that the move is at most max_step long, and it is 0 unless the force exceeds the adherence.
 * Both quotients are always computed, so that the function vectorises. */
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
