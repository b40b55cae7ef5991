/* Kernel text: gives the words of a user's text the meaning that they have in C on the host. Only
 * the user's text and its kernel may follow this file, since it redefines those words. */
#ifndef MOR_KERNELS_COMMON_OWN_CELL_WORDS_H
#define MOR_KERNELS_COMMON_OWN_CELL_WORDS_H

#include "kernels_common/maths/halves.h"

/* OpenCL C and C++ overload these, and would refuse an integer or compute in float. */
/* clang-format off */
MOR_FN double mor_own_sqrt(double x) { return sqrt(x); }
MOR_FN double mor_own_fabs(double x) { return fabs(x); }
MOR_FN double mor_own_floor(double x) { return floor(x); }
MOR_FN double mor_own_ceil(double x) { return ceil(x); }
MOR_FN double mor_own_round(double x) { return round(x); }
MOR_FN double mor_own_fmin(double x, double y) { return y < x || x != x ? y : x; }
MOR_FN double mor_own_fmax(double x, double y) { return y > x || x != x ? y : x; }
MOR_FN int mor_own_isnan(double x) { return x != x; }
MOR_FN int mor_own_isfinite(double x) { return fabs(x) < MOR_INFINITY; }
MOR_FN int mor_own_isinf(double x) { return (x == MOR_INFINITY) - (x == -MOR_INFINITY); }
/* clang-format on */

#undef sqrt
#undef fabs
#undef floor
#undef ceil
#undef round
#undef fmin
#undef fmax
#undef exp
#undef expm1
#undef log
#undef log1p
#undef cbrt
#undef sin
#undef cos
#undef pow
#define sqrt mor_own_sqrt
#define fabs mor_own_fabs
#define floor mor_own_floor
#define ceil mor_own_ceil
#define round mor_own_round
#define fmin mor_own_fmin
#define fmax mor_own_fmax

#define MOR_OWN_PORTABLE(name, function)        \
    MOR_FN double mor_own_##name(double x)      \
    {                                           \
        return function(MOR_PORTABLE_MATHS, x); \
    }
MOR_OWN_PORTABLE(exp, mor_exp)
MOR_OWN_PORTABLE(expm1, mor_expm1)
MOR_OWN_PORTABLE(log, mor_log)
MOR_OWN_PORTABLE(log1p, mor_log1p)
MOR_OWN_PORTABLE(cbrt, mor_cbrt)
MOR_OWN_PORTABLE(sin, mor_sin)
MOR_OWN_PORTABLE(cos, mor_cos)
MOR_OWN_PORTABLE(diameter, mor_diameter_of)

MOR_FN double mor_own_pow(double x, double y)
{
    return mor_pow(MOR_PORTABLE_MATHS, x, y);
}

#define exp mor_own_exp
#define expm1 mor_own_expm1
#define log mor_own_log
#define log1p mor_own_log1p
#define cbrt mor_own_cbrt
#define sin mor_own_sin
#define cos mor_own_cos
#define pow mor_own_pow
#define mor_sphere_diameter mor_own_diameter
#define mor_vec3_unit mor_portable_unit
#define mor_division_default mor_usual_division

/* The host's <math.h> has turned INFINITY, HUGE_VAL, NAN, isnan(), isfinite() and isinf() into
 * built-in calls, and features/one_cell/spelling.h has put its prefix before them. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
#define mor_user___builtin_inff() INFINITY
#define mor_user___builtin_huge_val() MOR_INFINITY
#define mor_user___builtin_nanf(payload) ((float)MOR_NAN)
#define mor_user___builtin_isnan mor_own_isnan
#define mor_user___builtin_isfinite mor_own_isfinite
#define mor_user___builtin_isinf_sign mor_own_isinf
/* NOLINTEND(bugprone-reserved-identifier) */

#endif
