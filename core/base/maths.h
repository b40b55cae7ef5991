/* The mathematical functions whose rounding varies between libraries. Code that decides a cell's or
 * a field's values calls these, with the world's `maths`, which the key run.maths sets. sqrt() and
 * the functions that are exact, such as floor(), need no such care.
 *
 * A kernel, or a loop that must be vectorised, includes kernels_common/maths/portable.h itself. */
#ifndef MOR_CORE_BASE_MATHS_H
#define MOR_CORE_BASE_MATHS_H

#include <morula/random.h>

typedef enum mor_maths { MOR_SYSTEM_MATHS, MOR_PORTABLE_MATHS } mor_maths;

double mor_exp(mor_maths maths, double x);
double mor_expm1(mor_maths maths, double x);
double mor_log(mor_maths maths, double x);
double mor_log1p(mor_maths maths, double x);
double mor_pow(mor_maths maths, double x, double y);
double mor_cbrt(mor_maths maths, double x);

/* The portable ones give NaN for an angle beyond 10^6. */
double mor_sin(mor_maths maths, double x);
double mor_cos(mor_maths maths, double x);

/* The mean of exp(-a t) for t from 0 to 1: what is left of a steady supply that decays at `a`. */
static inline double mor_mean_decay(mor_maths maths, double a)
{
    return a > 0 ? -mor_expm1(maths, -a) / a : 1;
}

/* These two do what mor_sphere_diameter() and mor_vec3_unit() do. */
static inline double mor_diameter_of(mor_maths maths, double volume)
{
    return mor_cbrt(maths, volume * (6 / MOR_PI));
}

mor_vec3 mor_unit_of(mor_maths maths, mor_vec3 v);

/* A sequence of random numbers carries its world's choice, so that its deviates follow it. */
static inline mor_maths mor_maths_of(const mor_random *random)
{
    return random->portable ? MOR_PORTABLE_MATHS : MOR_SYSTEM_MATHS;
}

#endif
