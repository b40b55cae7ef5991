#include "core/base/sum.h"

#include "core/base/numbers.h"

#include <stdbool.h>

#define LIMB INT64_C(0x100000000)

enum { SHORT_RUN = 32, RUN = 1024 };

/* Leaves every limb but the last between 0 and 2^32. */
static void carry(mor_sum *sum)
{
    for (int k = 0; k + 1 < MOR_SUM_LIMBS; k++) {
        const int64_t kept = sum->limbs[k] & (LIMB - 1);
        sum->limbs[k + 1] += (sum->limbs[k] - kept) / LIMB;
        sum->limbs[k] = kept;
    }
    sum->terms = 0;
}

static void add_each(mor_sum *sum, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint64_t bits = mor_bits_of(values[i]);
        if (bits == 0)
            continue;
        const unsigned exponent = bits >> 52 & 0x7ff;
        const uint64_t mantissa = (bits & ((UINT64_C(1) << 52) - 1)) | (uint64_t)(exponent > 0)
                                                                           << 52;
        const unsigned place = exponent - (exponent > 0);
        const int64_t sign = bits >> 63 ? -1 : 1;
        sum->limbs[place / 32] += sign * (int64_t)(mantissa << place % 32 & (LIMB - 1));
        sum->limbs[place / 32 + 1] += sign * (int64_t)(mantissa >> (32 - place % 32));
        /* A term adds under 2^52 to a limb. */
        if (++sum->terms == 1024)
            carry(sum);
    }
}

/* Cuts each value into three parts, on grids so coarse that plain doubles add up each kind without
 * rounding (Rump, Ogita and Oishi 2008). It fails if the values span too many digits for that. */
MOR_WIDE static bool add_in_parts(mor_sum *sum, const double *values, size_t count)
{
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (size_t i = 0; i < count; i++)
        largest = MOR_MAX(largest, fabs(values[i]));
    if (!(largest > 0x1p-800 && largest < 0x1p800))
        return false;
    const double coarse = ldexp(2 * RUN, ilogb(largest) + 1), medium = coarse * (2 * RUN * 0x1p-53),
                 fine = medium * (2 * RUN * 0x1p-53);
    double high = 0, middle = 0, low = 0, rest = 0;
#pragma omp simd reduction(+ : high, middle, low, rest)
    for (size_t i = 0; i < count; i++) {
        const double first = coarse + values[i] - coarse, left = values[i] - first;
        const double second = medium + left - medium, last = left - second;
        const double third = fine + last - fine;
        high += first;
        middle += second;
        low += third;
        rest += fabs(last - third);
    }
    if (rest == 0)
        add_each(sum, (double[]){high, middle, low}, 3);
    return rest == 0;
}

void mor_sum_add(mor_sum *sum, const double *values, size_t count)
{
    for (size_t done = 0; done < count; done += RUN) {
        const size_t run = MOR_MIN(count - done, RUN);
        if (run < SHORT_RUN || !add_in_parts(sum, values + done, run))
            add_each(sum, values + done, run);
    }
}

void mor_sum_merge(mor_sum *sum, mor_sum *other)
{
    carry(other);
    for (int k = 0; k < MOR_SUM_LIMBS; k++)
        sum->limbs[k] += other->limbs[k];
    carry(sum);
}

double mor_sum_value(mor_sum *sum)
{
    carry(sum);
    mor_sum size = *sum;
    const bool negative = size.limbs[MOR_SUM_LIMBS - 1] < 0;
    if (negative) {
        for (int k = 0; k < MOR_SUM_LIMBS; k++)
            size.limbs[k] = -size.limbs[k];
        carry(&size);
    }
    int top = MOR_SUM_LIMBS - 1;
    while (top > 2 && size.limbs[top] == 0)
        top--;
    const double high = (double)size.limbs[top] * 0x1p64;
    const double middle = (double)size.limbs[top - 1] * 0x1p32;
    const double rounded = high + middle;
    const double rest = (middle - (rounded - high)) + (double)size.limbs[top - 2];
    const double value = ldexp(rounded + rest, 32 * (top - 2) - 1074);
    return negative ? -value : value;
}
