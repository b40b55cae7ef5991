/* Kernel text: the sum of the forces on an agent. The pair law (pair.h) adds to it, and the
 * integrator (integrator.h) turns it into a move. The sum is in fixed point, so the order of its
 * terms cannot change it. */
#ifndef MOR_KERNELS_COMMON_FORCES_FORCE_SUM_H
#define MOR_KERNELS_COMMON_FORCES_FORCE_SUM_H

#include "kernels_common/dialect.h"

typedef struct mor_force {
    int64_t x, y, z; /* These count force units. */
#ifdef MOR_OWN_LAW
    bool faulty; /* The model's own law gave a force that does not fit the sum. */
#endif
} mor_force;

typedef struct mor_offset {
    real x, y, z;
} mor_offset;

#endif
