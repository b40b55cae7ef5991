/* Kernel text: how the column `dead` counts down a body's time. The stock behaviours share it. */
#ifndef MOR_KERNELS_COMMON_TISSUE_BODY_STEPS_H
#define MOR_KERNELS_COMMON_TISSUE_BODY_STEPS_H

#include "kernels_common/maths/exact.h"

/* The steps that it takes for a body's time to run out, up to the largest int32_t. */
MOR_MATHS_FN int32_t mor_body_steps(double duration, double dt)
{
    return (int32_t)fmin(ceil(duration / dt * (1 - 1e-12)), 2147483647.0);
}

#endif
