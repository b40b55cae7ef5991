/* Kernel text: the sum of the forces on an agent. The pair law (pair.h) adds to it, and the
 * integrator (integrator.h) turns it into a move. */
#ifndef MOR_KERNELS_COMMON_FORCES_FORCE_SUM_H
#define MOR_KERNELS_COMMON_FORCES_FORCE_SUM_H

#include "kernels_common/dialect.h"

typedef struct mor_force {
    int64_t x, y, z; /* in force units */
#ifdef MOR_OWN_LAW
    bool faulty;
#endif
} mor_force;

typedef struct mor_offset {
    real x, y, z;
} mor_offset;

#endif
