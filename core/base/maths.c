#include "core/base/maths.h"

#include "kernels_common/maths/portable.h"

double mor_exp(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_exp(x) : exp(x);
}

double mor_expm1(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_expm1(x) : expm1(x);
}

double mor_log(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_log(x) : log(x);
}

double mor_log1p(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_log1p(x) : log1p(x);
}

double mor_cbrt(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_cbrt(x) : cbrt(x);
}

double mor_sin(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_sin(x) : sin(x);
}

double mor_cos(mor_maths maths, double x)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_cos(x) : cos(x);
}

double mor_pow(mor_maths maths, double x, double y)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_pow(x, y) : pow(x, y);
}

mor_vec3 mor_unit_of(mor_maths maths, mor_vec3 v)
{
    return maths == MOR_PORTABLE_MATHS ? mor_portable_unit(v) : mor_vec3_unit(v);
}
