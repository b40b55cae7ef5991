#include "core/base/sum.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"
#include "kernels_common/maths/limbs.h"

_Static_assert((int)MOR_SUM_LIMBS == (int)MOR_LIMBS, "a sum has the limbs of the kernel text");

enum { SHORT_RUN = 32, RUN = 1024 };

static void carry(mor_sum *sum)
{
    mor_limbs_carry(sum->limbs, 1);
    sum->terms = 0;
}

static void add_each(mor_sum *sum, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (mor_bits_of(values[i]) == 0)
            continue;
        const mor_digits digits = mor_digits_of(values[i]);
        const unsigned limb = digits.place / 32, shift = digits.place % 32;
        sum->limbs[limb] += digits.sign * (int64_t)(digits.mantissa << shift & (MOR_LIMB_BASE - 1));
        sum->limbs[limb + 1] += digits.sign * (int64_t)(digits.mantissa >> (32 - shift));
        /* A term adds under 2^52 to a limb. */
        if (++sum->terms == 1024)
            carry(sum);
    }
}

/* Cuts each value into three parts, on grids so coarse that plain doubles add up each kind without
 * rounding (Rump, Ogita and Oishi 2008). It fails if the values span too many digits for that. */
MOR_WIDEST static bool add_in_parts(mor_sum *sum, const double *values, size_t count)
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

/* Limbs below 2^60 leave room for another such sum, and for all terms up to the next carry. */
MOR_WIDE static bool has_room(const mor_sum *sum)
{
    uint64_t bits = 0;
    for (int k = 0; k < MOR_SUM_LIMBS; k++)
        bits |= (uint64_t)sum->limbs[k] + (UINT64_C(1) << 60);
    return bits >> 61 == 0;
}

void mor_sum_merge(mor_sum *sum, mor_sum *other)
{
    if (!has_room(sum))
        carry(sum);
    if (!has_room(other))
        carry(other);
    for (int k = 0; k < MOR_SUM_LIMBS; k++)
        sum->limbs[k] += other->limbs[k];
}

double mor_sum_value(mor_sum *sum)
{
    mor_sum copy = *sum;
    return mor_limbs_value(copy.limbs);
}
