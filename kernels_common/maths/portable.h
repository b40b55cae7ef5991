/* Kernel text: the functions of `run.maths = portable`. They use only the four operations, which
 * IEEE 754 rounds in one way, so they give the same bits on every processor and device. They have
 * no table and no branch, so a loop over them can be vectorised. Each reduces its argument, sums a
 * Taylor series, and carries the rounding errors that matter into the last addition.
 *
 * Each is within 1 ulp, and pow within 1.5. Zeros, infinities and NaN give what C's functions give,
 * though the bits of a NaN may vary. The host's code calls these through core/base/maths.h. */
#ifndef MOR_KERNELS_COMMON_MATHS_PORTABLE_H
#define MOR_KERNELS_COMMON_MATHS_PORTABLE_H

#include "kernels_common/maths/exact.h"

/* The first part of ln 2 has 40 bits, so its product with an exponent is exact. */
#define MOR_LN2_HIGH 0.6931471805601177
#define MOR_LN2_LOW (-1.7239444525614835e-13)

/* The sine and the cosine of a larger angle are NaN, since its reduction would lose digits. */
#define MOR_LARGEST_ANGLE 1e6

/* An exponential, as 2^k (1 + r + rest). */
typedef struct mor_exp_parts {
    double k, r, rest;
} mor_exp_parts;

/* Takes exp(x + low) apart, where `low` is tiny beside x. */
MOR_MATHS_FN mor_exp_parts mor_exp_parts_of(double x, double low)
{
    const double k = mor_nearest_whole(x * (1 / MOR_LN2_HIGH));
    const mor_double_double reduced = mor_two_sum(x - k * MOR_LN2_HIGH, low - k * MOR_LN2_LOW);
    const double r = reduced.high, squared = r * r;
    double series = 1.0 / 87178291200;
    series = 1.0 / 6227020800 + r * series;
    series = 1.0 / 479001600 + r * series;
    series = 1.0 / 39916800 + r * series;
    series = 1.0 / 3628800 + r * series;
    series = 1.0 / 362880 + r * series;
    series = 1.0 / 40320 + r * series;
    series = 1.0 / 5040 + r * series;
    series = 1.0 / 720 + r * series;
    series = 1.0 / 120 + r * series;
    series = 1.0 / 24 + r * series;
    series = 1.0 / 6 + r * series;
    const double rest = 0.5 * squared + (squared * r * series + reduced.low * (1 + r));
    const mor_exp_parts parts = {k, r, rest};
    return parts;
}

/* Returns exp(x + low). Beyond 750 the result overflows or underflows, whatever x is. */
MOR_MATHS_FN double mor_exp_of_sum(double x, double low)
{
    const bool beyond = fabs(x) > 750;
    const mor_exp_parts parts = mor_exp_parts_of(beyond ? copysign(750.0, x) : x, beyond ? 0 : low);
    const mor_double_double sum = mor_two_sum(1, parts.r);
    return mor_times_two_to(sum.high + (sum.low + parts.rest), parts.k);
}

MOR_MATHS_FN double mor_portable_exp(double x)
{
    return mor_exp_of_sum(x, 0);
}

/* This is 2^k (1 - 2^-k + r + rest). Below -50 it rounds to -1, and 2^-100 is too small to count.
 */
MOR_MATHS_FN double mor_portable_expm1(double x)
{
    const double above = x < -50 ? -50 : x;
    const mor_exp_parts parts = mor_exp_parts_of(above > 750 ? 750 : above, 0);
    const mor_double_double whole = mor_two_sum(1, -mor_two_to(parts.k > 100 ? -100 : -parts.k));
    const mor_double_double sum = mor_two_sum(whole.high, parts.r);
    const double value = mor_times_two_to(sum.high + (sum.low + whole.low + parts.rest), parts.k);
    return x == 0 ? x : value;
}

/* A positive number, as 2^k (1 + f), where 1 + f lies between the roots of 1/2 and of 2. */
typedef struct mor_log_parts {
    double k, f;
} mor_log_parts;

MOR_MATHS_FN mor_log_parts mor_log_parts_of(double x)
{
    const uint64_t one = 0x3ff0000000000000UL, root_of_half = 0x3fe6a09e667f3bcdUL;
    const bool subnormal = x < 2.2250738585072014e-308;
    const uint64_t bits = mor_bits_of(x * (subnormal ? MOR_TWO_TO_52 : 1));
    const uint64_t exponent = (bits + (one - root_of_half)) >> 52;
    const double biased = mor_double_of(mor_bits_of(MOR_TWO_TO_52) | exponent) - MOR_TWO_TO_52;
    const mor_log_parts parts = {biased - (subnormal ? 1075.0 : 1023.0),
                                 mor_double_of(bits + one - (exponent << 52)) - 1};
    return parts;
}

/* With s = f / (2 + f), log(1 + f) is 2 s + 2 s^3 / 3 + s^5 times this series in z = s^2. */
MOR_MATHS_FN double mor_log_series(double z)
{
    double series = 2.0 / 25;
    series = 2.0 / 23 + z * series;
    series = 2.0 / 21 + z * series;
    series = 2.0 / 19 + z * series;
    series = 2.0 / 17 + z * series;
    series = 2.0 / 15 + z * series;
    series = 2.0 / 13 + z * series;
    series = 2.0 / 11 + z * series;
    series = 2.0 / 9 + z * series;
    series = 2.0 / 7 + z * series;
    series = 2.0 / 5 + z * series;
    return series;
}

/* Returns the logarithm of the parts, plus a tiny correction. Since 2 s = f - h + s h, where h is
 * f^2 / 2, the rounding of s touches only a small term. */
MOR_MATHS_FN double mor_log_of_parts(mor_log_parts parts, double correction)
{
    const double f = parts.f, s = f / (2 + f), z = s * s, h = 0.5 * f * f;
    const double small = s * (h + z * (2.0 / 3 + z * mor_log_series(z)));
    const mor_double_double sum = mor_two_sum(parts.k * MOR_LN2_HIGH, f);
    return sum.high + (small + (parts.k * MOR_LN2_LOW + correction + sum.low) - h);
}

/* Returns `value` if x is positive and finite, and otherwise what the logarithm of x is. */
MOR_MATHS_FN double mor_log_or_limit(double x, double value)
{
    const double finite = x == MOR_INFINITY ? x : value;
    const double limit = x == 0 ? -MOR_INFINITY : MOR_NAN;
    return x > 0 ? finite : limit;
}

MOR_MATHS_FN double mor_portable_log(double x)
{
    return mor_log_or_limit(x, mor_log_of_parts(mor_log_parts_of(x), 0));
}

/* Near 0, x itself is f. Elsewhere the rounding error of 1 + x is made good to first order. */
MOR_MATHS_FN double mor_portable_log1p(double x)
{
    const mor_double_double sum = mor_two_sum(1, x);
    mor_log_parts parts = mor_log_parts_of(sum.high);
    parts.f = parts.k == 0 ? x : parts.f;
    const double value = mor_log_of_parts(parts, (parts.k == 0 ? 0 : sum.low) / sum.high);
    return x == 0 ? x : mor_log_or_limit(sum.high, value);
}

/* Returns the logarithm to about 64 bits, which pow needs because the exponential magnifies its
 * error by up to 750. The terms in s and s^3 are kept in two doubles each. */
MOR_MATHS_FN mor_double_double mor_long_log(double x)
{
    const mor_log_parts parts = mor_log_parts_of(x);
    const mor_double_double below = mor_two_sum(2, parts.f);
    const double s = parts.f / below.high;
    const mor_double_double back = mor_two_product(s, below.high);
    const double s_low = (parts.f - back.high - back.low - s * below.low) / below.high;
    const mor_double_double z = mor_two_product(s, s), cube = mor_two_product(s, z.high);
    const mor_double_double term = mor_two_product(cube.high, 2.0 / 3);
    const double cube_low = cube.low + s * z.low, error_of_two_thirds = 3.700743415417188e-17;
    const double lows = term.low + cube.high * error_of_two_thirds + cube_low * (2.0 / 3) +
                        2 * s_low * (1 + z.high * (1 + z.high));
    const mor_double_double first = mor_two_sum(parts.k * MOR_LN2_HIGH, 2 * s);
    const mor_double_double second = mor_two_sum(first.high, term.high);
    const double small = first.low + second.low + lows + parts.k * MOR_LN2_LOW;
    return mor_two_sum(second.high, small + cube.high * z.high * mor_log_series(z.high));
}

/* Returns how far a number of 0 or more is from a whole one. */
MOR_MATHS_FN double mor_off_whole(double value)
{
    const double fits = value < MOR_TWO_TO_52 ? value : 0;
    return fabs((fits + MOR_TWO_TO_52) - MOR_TWO_TO_52 - fits);
}

/* A power beyond 1e19 overflows or underflows for every size but 1, so it is cut to that. */
MOR_MATHS_FN double mor_portable_pow(double x, double y)
{
    const double size = fabs(x), power = fabs(y) > 1e19 ? copysign(1e19, y) : y;
    const mor_double_double logarithm = mor_long_log(size);
    const mor_double_double product = mor_two_product(power, logarithm.high);
    /* The logarithm of 0, of infinity or of NaN replaces the product. */
    const double exponent = power * mor_log_or_limit(size, logarithm.high);
    const double value = mor_exp_of_sum(exponent, product.low + power * logarithm.low);
    const double with_sign = mor_off_whole(0.5 * fabs(y)) == 0.5 ? copysign(value, x) : value;
    const bool is_finite = size < MOR_INFINITY, is_fraction = mor_off_whole(fabs(y)) != 0;
    const bool is_complex = (x < 0) & is_finite & is_fraction;
    const double result = is_complex ? MOR_NAN : with_sign;
    return ((x == 1) | (y == 0)) ? 1 : result;
}

/* The size of x is 2^(3 q) a. A guess at the root of a is cut to 17 bits, so that its cube is
 * exact, and then the binomial series in the cube's relative error e corrects it. */
MOR_MATHS_FN double mor_portable_cbrt(double x)
{
    const mor_log_parts parts = mor_log_parts_of(fabs(x));
    const double q = mor_nearest_whole(parts.k * (1.0 / 3)), left = parts.k - 3 * q, f = parts.f;
    const double a = (1 + f) * mor_two_to(left);
    const double root_of_power = 1 + left * (0.23311 + left * 0.02681); /* left is -1, 0 or 1 */
    const double rough = root_of_power * (1 + f * (1.0 / 3 + f * (-1.0 / 9 + f * (5.0 / 81))));
    const double guess = mor_nearest_whole(rough * 65536) * (1.0 / 65536);
    const double cube = guess * guess * guess, e = (a - cube) / cube;
    double series = -154.0 / 6561;
    series = 22.0 / 729 + e * series;
    series = -10.0 / 243 + e * series;
    series = 5.0 / 81 + e * series;
    series = -1.0 / 9 + e * series;
    series = 1.0 / 3 + e * series;
    const double root = copysign((guess + guess * e * series) * mor_two_to(q), x);
    return ((fabs(x) > 0) & (fabs(x) < MOR_INFINITY)) ? root : x;
}

/* Returns the sine of x plus 0 or 1 right angles. The reduction is Cody and Waite's: pi / 2 is in
 * four parts, of which the first three have 33 bits, so that their multiples are exact. */
MOR_MATHS_FN double mor_turned_sine(double x, double right_angles)
{
    const double k = mor_nearest_whole(x * 0.6366197723675814);
    const mor_double_double first =
        mor_two_sum(x - k * 1.5707963267341256, -k * 6.077100506303966e-11);
    const mor_double_double second = mor_two_sum(first.high, -k * 2.0222662487111665e-21);
    const double r = second.high, low = first.low + second.low - k * 8.4784276603689e-32, z = r * r;
    double odd = 1.0 / 355687428096000;
    odd = -1.0 / 1307674368000 + z * odd;
    odd = 1.0 / 6227020800 + z * odd;
    odd = -1.0 / 39916800 + z * odd;
    odd = 1.0 / 362880 + z * odd;
    odd = -1.0 / 5040 + z * odd;
    odd = 1.0 / 120 + z * odd;
    odd = -1.0 / 6 + z * odd;
    double even = -1.0 / 6402373705728000;
    even = 1.0 / 20922789888000 + z * even;
    even = -1.0 / 87178291200 + z * even;
    even = 1.0 / 479001600 + z * even;
    even = -1.0 / 3628800 + z * even;
    even = 1.0 / 40320 + z * even;
    even = -1.0 / 720 + z * even;
    even = 1.0 / 24 + z * even;
    const double sine = r + (r * z * odd + low * (1 - 0.5 * z));
    const mor_double_double top = mor_two_sum(1, -0.5 * z);
    const double cosine = top.high + (top.low + (z * z * even - low * r));
    /* The quadrant is -1.5, -0.5, 0.5 or 1.5, for 0, 1, 2 or 3 right angles. */
    const double centred = k + right_angles - 1.5;
    const double quadrant = centred - 4 * mor_nearest_whole(0.25 * centred);
    const double value = ((quadrant == -0.5) | (quadrant == 1.5)) ? cosine : sine;
    const double with_sign = quadrant > 0 ? -value : value;
    return fabs(x) <= MOR_LARGEST_ANGLE ? with_sign : MOR_NAN;
}

MOR_MATHS_FN double mor_portable_sin(double x)
{
    const double sine = mor_turned_sine(x, 0);
    return x == 0 ? x : sine;
}

MOR_MATHS_FN double mor_portable_cos(double x)
{
    return mor_turned_sine(x, 1);
}

#endif
