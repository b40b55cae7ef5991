/* Kernel text: the mathematical functions whose rounding varies between libraries. On the host each
 * takes the system's function or the portable one, as the key run.maths says (core/base/maths.c).
 * A device has only the portable ones. It calls them out of line, since they are long. */
#ifndef MOR_KERNELS_COMMON_MATHS_FUNCTIONS_H
#define MOR_KERNELS_COMMON_MATHS_FUNCTIONS_H

#include "kernels_common/maths/vectors.h"

typedef enum mor_maths { MOR_SYSTEM_MATHS, MOR_PORTABLE_MATHS } mor_maths;

#ifdef MOR_KERNEL
#include "kernels_common/maths/portable.h"

#define MOR_ONLY_PORTABLE(name)                             \
    MOR_CALLED double mor_##name(mor_maths maths, double x) \
    {                                                       \
        return mor_portable_##name(x);                      \
    }
MOR_ONLY_PORTABLE(exp)
MOR_ONLY_PORTABLE(expm1)
MOR_ONLY_PORTABLE(log)
MOR_ONLY_PORTABLE(log1p)
MOR_ONLY_PORTABLE(cbrt)
MOR_ONLY_PORTABLE(sin)
MOR_ONLY_PORTABLE(cos)

MOR_CALLED double mor_pow(mor_maths maths, double x, double y)
{
    return mor_portable_pow(x, y);
}

MOR_CALLED mor_vec3 mor_unit_of(mor_maths maths, mor_vec3 v)
{
    return mor_portable_unit(v);
}
#else
double mor_exp(mor_maths maths, double x);
double mor_expm1(mor_maths maths, double x);
double mor_log(mor_maths maths, double x);
double mor_log1p(mor_maths maths, double x);
double mor_pow(mor_maths maths, double x, double y);
double mor_cbrt(mor_maths maths, double x);

/* The portable ones give NaN for an angle beyond 10^6. */
double mor_sin(mor_maths maths, double x);
double mor_cos(mor_maths maths, double x);

/* This does what mor_vec3_unit() does. */
mor_vec3 mor_unit_of(mor_maths maths, mor_vec3 v);
#endif

/* The mean of exp(-a t) for t from 0 to 1: what is left of a steady supply that decays at `a`. */
MOR_MATHS_FN double mor_mean_decay(mor_maths maths, double a)
{
    return a > 0 ? -mor_expm1(maths, -a) / a : 1;
}

/* This does what mor_sphere_diameter() does. */
MOR_MATHS_FN double mor_diameter_of(mor_maths maths, double volume)
{
    return mor_cbrt(maths, volume * (6 / MOR_PI));
}

#endif
