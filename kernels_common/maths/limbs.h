/* Kernel text: the limbs of an exact sum of doubles. core/base/sum.h keeps such a sum on the host.
 * On a device the threads of a group make its limbs, and one of them rounds it. */
#ifndef MOR_KERNELS_COMMON_MATHS_LIMBS_H
#define MOR_KERNELS_COMMON_MATHS_LIMBS_H

#include "kernels_common/maths/exact.h"

/* On a device the limbs lie in the memory of a group. */
#if defined(__OPENCL_VERSION__)
typedef __local int64_t *mor_limbs;
#else
typedef int64_t *mor_limbs;
#endif

/* Limb k counts units of 2^(32k - 1074), so this many span the whole range of a double. */
enum { MOR_LIMBS = 68 };

#define MOR_LIMB_BASE ((int64_t)1 << 32)

/* The magnitude of a finite double is mantissa * 2^(place - 1074). */
typedef struct mor_digits {
    uint64_t mantissa;
    uint32_t place;
    int32_t sign;
} mor_digits;

/* A normal number has an implicit leading bit. A subnormal one has none, and is scaled as if its
 * exponent were 1. */
MOR_MATHS_FN mor_digits mor_digits_of(double number)
{
    const uint64_t bits = mor_bits_of(number), one = 1;
    const uint32_t exponent = (uint32_t)(bits >> 52) & 0x7ff;
    const mor_digits digits = {(bits & ((one << 52) - 1)) | (uint64_t)(exponent > 0) << 52,
                               exponent - (exponent > 0), bits >> 63 ? -1 : 1};
    return digits;
}

/* Returns what a finite number adds to one limb, which is 32 bits of its mantissa. A limb has 64
 * bits, so it can take 2^31 of these before anything must be carried. */
MOR_MATHS_FN int64_t mor_limb_share(double number, uint32_t limb)
{
    const mor_digits digits = mor_digits_of(number);
    const int32_t shift = 32 * (int32_t)limb - (int32_t)digits.place;
    if (shift <= -32 || shift > 52)
        return 0;
    const int64_t part =
        (uint32_t)(shift < 0 ? digits.mantissa << -shift : digits.mantissa >> shift);
    return digits.sign * part;
}

/* Multiplies the sum by a sign, and leaves every limb but the last between 0 and 2^32. */
MOR_MATHS_FN void mor_limbs_carry(mor_limbs limbs, int64_t sign)
{
    int64_t carried = 0;
#if defined(__CUDACC__)
#pragma unroll 4 /* Unrolled in full, the loop would keep all limbs in registers. */
#endif
    for (int k = 0; k + 1 < MOR_LIMBS; k++) {
        const int64_t limb = sign * limbs[k] + carried;
        limbs[k] = limb & (MOR_LIMB_BASE - 1);
        carried = (limb - limbs[k]) / MOR_LIMB_BASE;
    }
    limbs[MOR_LIMBS - 1] = sign * limbs[MOR_LIMBS - 1] + carried;
}

/* Returns the sum, to within one unit in the last place. The limbs are left with its magnitude. */
MOR_MATHS_FN double mor_limbs_value(mor_limbs limbs)
{
    mor_limbs_carry(limbs, 1);
    const bool is_negative = limbs[MOR_LIMBS - 1] < 0;
    if (is_negative)
        mor_limbs_carry(limbs, -1);
    int top = MOR_LIMBS - 1;
    while (top > 2 && limbs[top] == 0)
        top--;
    const double high = (double)limbs[top] * 18446744073709551616.0;
    const double middle = (double)limbs[top - 1] * 4294967296.0;
    const double rounded = high + middle;
    const double rest = (middle - (rounded - high)) + (double)limbs[top - 2];
    const double value = ldexp(rounded + rest, 32 * (top - 2) - 1074);
    return is_negative ? -value : value;
}

#endif
