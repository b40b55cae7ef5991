/* The multigrid solves of a lone process on a device, which keeps their scalars. The host queues
 * rounds of kernels_common/solver/rounds.h, each of which is one iteration, and waits only to learn
 * whether those were enough. The results have the bits of multigrid.c. */
#ifndef MOR_DIFFUSION_SOLVER_ROUNDS_H
#define MOR_DIFFUSION_SOLVER_ROUNDS_H

#include "diffusion/solver/multigrid.h"

/* Ranks exchange planes between the passes, so they take those one at a time. */
static inline bool mor_takes_rounds(const mor_equation *equation)
{
    const mor_level *finest = equation->levels;
    return finest->device && !finest->world->cluster && !mor_level_is_coarsest(finest);
}

/* The first solve has the right side `from`. A lone solve leaves its result in MOR_SOLUTION, and a
 * series in MOR_TERM. `extra_rounds` is kept from one call to the next, so that the number of
 * rounds can be foreseen; it changes no result. */
mor_status mor_rounds_take(mor_equation *equation, mor_vector from, const mor_solves *solves,
                           int *extra_rounds);

#endif
