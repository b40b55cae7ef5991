/* Kernel text: the bits of a double, and sums and products without rounding error. The portable
 * functions are built from these. The core includes them too, so they do without dialect.h. */
#ifndef MOR_KERNELS_COMMON_MATHS_EXACT_H
#define MOR_KERNELS_COMMON_MATHS_EXACT_H

#if defined(__OPENCL_VERSION__) || defined(__CUDACC__)
#define MOR_MATHS_FN MOR_FN
#else
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
/* A loop can be vectorised only if all that it calls is inlined. */
#define MOR_MATHS_FN static inline __attribute__((always_inline))
#endif

#define MOR_TWO_TO_52 4503599627370496.0
#define MOR_INFINITY mor_double_of(0x7ff0000000000000UL)
#define MOR_NAN mor_double_of(0x7ff8000000000000UL)

typedef union mor_double_bits {
    double value;
    uint64_t bits;
} mor_double_bits;

MOR_MATHS_FN uint64_t mor_bits_of(double value)
{
    mor_double_bits both;
    both.value = value;
    return both.bits;
}

MOR_MATHS_FN double mor_double_of(uint64_t bits)
{
    mor_double_bits both;
    both.bits = bits;
    return both.value;
}

/* Rounds a value below 2^51 to a whole number, by adding so much that no bit is left for a
 * fraction. Whole numbers stay in doubles here, since AVX2 cannot convert 64-bit integers. */
MOR_MATHS_FN double mor_nearest_whole(double value)
{
    return (value + 1.5 * MOR_TWO_TO_52) - 1.5 * MOR_TWO_TO_52;
}

/* Returns 2^k, for a whole k from -1022 to 1023. */
MOR_MATHS_FN double mor_two_to(double k)
{
    return mor_double_of(mor_bits_of(k + (MOR_TWO_TO_52 + 1023)) << 52);
}

/* Returns value * 2^k. It takes two factors, so that it can overflow and underflow gradually. */
MOR_MATHS_FN double mor_times_two_to(double value, double k)
{
    const double first = mor_nearest_whole(0.5 * k);
    return value * mor_two_to(first) * mor_two_to(k - first);
}

/* A number that is the sum of two doubles, of which the second is far smaller. */
typedef struct mor_double_double {
    double high, low;
} mor_double_double;

/* Knuth's two-sum gives a + b and its rounding error. */
MOR_MATHS_FN mor_double_double mor_two_sum(double a, double b)
{
    const double sum = a + b, from_b = sum - a;
    const mor_double_double exact = {sum, (a - (sum - from_b)) + (b - from_b)};
    return exact;
}

/* Veltkamp's splitting gives the upper 26 bits of a value. */
MOR_MATHS_FN double mor_upper_bits(double value)
{
    const double scaled = value * 134217729.0;
    return scaled - (scaled - value);
}

/* Dekker's product gives a * b and its rounding error. Not every processor has fma(). */
MOR_MATHS_FN mor_double_double mor_two_product(double a, double b)
{
    const double a1 = mor_upper_bits(a), a2 = a - a1, b1 = mor_upper_bits(b), b2 = b - b1;
    const double product = a * b;
    const mor_double_double exact = {product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2};
    return exact;
}

#endif
