/* Kernel text: a model's own force law. The host defines MOR_OWN_TEXT as the law's body, and
 * MOR_OWN_LAW as the number of its traits. MOR_OWN_IS_FORMULA is 1 if the body is a printed
 * formula.
 *
 * This file must come last in the program, since it redefines the mathematical functions. Like
 * those that morula/law.h gives the host, they convert their arguments to `real`. */
#ifndef MOR_KERNELS_COMMON_FORCES_OWN_LAW_H
#define MOR_KERNELS_COMMON_FORCES_OWN_LAW_H

#include "kernels_common/forces/pair.h"

#ifdef MOR_OWN_LAW
#if MOR_OWN_IS_FORMULA
#if defined(__OPENCL_VERSION__) && !defined(cl_khr_fp64)
#error "mechanics.law = formula needs a device with double precision"
#endif
#include "kernels_common/maths/operations.h"
#else
/* clang-format off */
MOR_FN real mor_law_sqrt(real x) { return sqrt(x); }
MOR_FN real mor_law_exp(real x) { return exp(x); }
MOR_FN real mor_law_log(real x) { return log(x); }
MOR_FN real mor_law_tanh(real x) { return tanh(x); }
MOR_FN real mor_law_fabs(real x) { return fabs(x); }
MOR_FN real mor_law_pow(real x, real y) { return pow(x, y); }
MOR_FN real mor_law_fmin(real x, real y) { return y < x || x != x ? y : x; }
MOR_FN real mor_law_fmax(real x, real y) { return y > x || x != x ? y : x; }
/* clang-format on */
#undef sqrt
#undef exp
#undef log
#undef tanh
#undef fabs
#undef pow
#undef fmin
#undef fmax
#define sqrt mor_law_sqrt
#define exp mor_law_exp
#define log mor_law_log
#define tanh mor_law_tanh
#define fabs mor_law_fabs
#define pow mor_law_pow
#define fmin mor_law_fmin
#define fmax mor_law_fmax
#endif

MOR_LAW_TYPES(real, mor_agent, mor_pair);

MOR_FN real mor_own_law(const mor_pair pair){MOR_OWN_TEXT}

MOR_FN mor_agent agent_of(mor_body body)
{
    mor_agent agent;
    agent.type = (int)body.traits[0];
    agent.radius = body.radius;
    for (int i = 0; i < MOR_LAW_COLUMNS; i++)
        agent.value[i] = i + 1 < MOR_OWN_LAW ? body.traits[i + 1] : 0;
    return agent;
}

MOR_FN real mor_own_strength(const mor_law *law, real distance, mor_body a, mor_body b,
                             mor_force *sum)
{
    const mor_agent first = agent_of(a), second = agent_of(b);
    mor_pair pair = {distance,
                     a.radius + b.radius - distance,
                     MOR_REDUCED_RADIUS(a.radius, b.radius),
                     law->repulsion,
                     law->attraction,
                     first,
                     second,
                     law->k};
    /* The law sees the two agents in a canonical order, so that both get the same strength even
     * from a law that is not symmetric. */
    MOR_LAW_ORDER(pair, first, second);
    const real strength = mor_own_law(pair) * law->per_force_unit;
    sum->faulty |= !MOR_FITS(strength);
    return MOR_FITS(strength) ? strength : 0;
}
#endif

#endif
