/* Kernel text: the operations of which formulas are made. The host folds constants and runs its
 * loops by this list, and prints the same texts for a device. They use only the portable functions,
 * so a formula has the same bits everywhere. */
#ifndef MOR_KERNELS_COMMON_MATHS_OPERATIONS_H
#define MOR_KERNELS_COMMON_MATHS_OPERATIONS_H

#include "kernels_common/maths/portable.h"
#include "kernels_common/maths/random.h"

/* Two halvings of the angle bring its tangent below 0.2, where twelve terms of the series do. */
MOR_MATHS_FN double mor_portable_atan(double x)
{
    const double size = fabs(x), whole = size > 1 ? 1 / size : size;
    const double halved = whole / (1 + sqrt(1 + whole * whole));
    const double quarter = halved / (1 + sqrt(1 + halved * halved)), z = quarter * quarter;
    double series = 1.0 / 21 - z * (1.0 / 23);
    series = 1.0 / 17 - z * (1.0 / 19 - z * series);
    series = 1.0 / 13 - z * (1.0 / 15 - z * series);
    series = 1.0 / 9 - z * (1.0 / 11 - z * series);
    series = 1.0 / 5 - z * (1.0 / 7 - z * series);
    const double angle = 4 * quarter * (1 - z * (1.0 / 3 - z * series));
    return copysign(size > 1 ? 1.5707963267948966 - angle : angle, x);
}

/* The random number of a count, in the sequence that two other random numbers stand for. It lies
 * between 0 and 1, and has 52 bits. */
MOR_MATHS_FN double mor_draw_by_count(double first, double second, double count)
{
    const mor_random_words words = mor_threefry(
        mor_counter_of(mor_bits_of(first), (uint32_t)mor_bits_of(count + MOR_TWO_TO_52), 0),
        mor_bits_of(second));
    const uint64_t fraction = (uint64_t)words.a << 20 | words.b >> 12;
    return mor_double_of(mor_bits_of(1.0) | fraction) - (1 - 0.5 / MOR_TWO_TO_52);
}

/* Each has a name, its number of operands, and its value from the operands a, b and c. Truth is 1
 * and falsehood 0, and any number but 0 counts as true. MIN and MAX pass a NaN on. FINITE turns an
 * infinity or a NaN into 0, and CLIP does so with a number less than b below 0. CAP is a MIN that
 * only guards against overflow. The last three each do the work of two others, and round after
 * both. */
/* clang-format off */
#define MOR_OPERATIONS(X) \
    X(COPY, 1, a) \
    X(ADD, 2, a + b) \
    X(SUBTRACT, 2, a - b) \
    X(MULTIPLY, 2, a * b) \
    X(DIVIDE, 2, a / b) \
    X(NEGATE, 1, -a) \
    X(ABS, 1, fabs(a)) \
    X(MIN, 2, ((b < a) | (b != b)) ? b : a) \
    X(MAX, 2, ((b > a) | (b != b)) ? b : a) \
    X(SQRT, 1, sqrt(a)) \
    X(CBRT, 1, mor_portable_cbrt(a)) \
    X(POW, 2, mor_portable_pow(a, b)) \
    X(EXP, 1, mor_portable_exp(a)) \
    X(EXPM1, 1, mor_portable_expm1(a)) \
    X(LOG, 1, mor_portable_log(a)) \
    X(LOG1P, 1, mor_portable_log1p(a)) \
    X(SIN, 1, mor_portable_sin(a)) \
    X(COS, 1, mor_portable_cos(a)) \
    X(ATAN, 1, mor_portable_atan(a)) \
    X(FLOOR, 1, floor(a)) \
    X(LESS, 2, a < b ? 1.0 : 0.0) \
    X(AT_MOST, 2, a <= b ? 1.0 : 0.0) \
    X(EQUAL, 2, a == b ? 1.0 : 0.0) \
    X(AND, 2, ((a != 0) & (b != 0)) ? 1.0 : 0.0) \
    X(OR, 2, ((a != 0) | (b != 0)) ? 1.0 : 0.0) \
    X(NOT, 1, a == 0 ? 1.0 : 0.0) \
    X(SELECT, 3, a != 0 ? b : c) \
    X(FINITE, 1, fabs(a) < MOR_INFINITY ? a : 0.0) \
    X(CLIP, 2, ((a < 0) & (a > -b)) ? 0.0 : a) \
    X(CAP, 2, a > b ? b : a) \
    X(DRAW, 3, mor_draw_by_count(a, b, c)) \
    X(ADD_PRODUCT, 3, c + a * b) \
    X(SUBTRACT_PRODUCT, 3, c - a * b) \
    X(MULTIPLY_PRODUCT, 3, c * (a * b))
/* clang-format on */

#endif
