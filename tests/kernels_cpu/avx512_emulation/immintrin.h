/* Stands in for the compiler's header, so that the AVX-512 kernels run on any x86 processor.
 * SIMDe emulates the instructions; those that it lacks follow Intel's description of them. */
#ifndef MOR_TESTS_AVX512_EMULATION_IMMINTRIN_H
#define MOR_TESTS_AVX512_EMULATION_IMMINTRIN_H

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#include <math.h>
#include <string.h>

#ifndef _MM_FROUND_NO_EXC
#define _MM_FROUND_NO_EXC 8
#endif

#ifndef _mm512_shuffle_f32x4
#define _mm512_shuffle_f32x4 simde_mm512_shuffle_f32x4
#endif

static inline unsigned _bzhi_u32(unsigned value, unsigned index)
{
    return (index & 0xff) < 32 ? value & ((1U << (index & 0xff)) - 1) : value;
}

static inline uint32_t greater_words(const void *a, const void *b, size_t count)
{
    int16_t left[32], right[32];
    memcpy(left, a, count * sizeof *left);
    memcpy(right, b, count * sizeof *right);
    uint32_t mask = 0;
    for (size_t k = 0; k < count; k++)
        mask |= (uint32_t)(left[k] > right[k]) << k;
    return mask;
}

/* A later SIMDe may have these as macros. */
#undef _mm_cmpgt_epi16_mask
#undef _mm256_cmpgt_epi16_mask
#undef _mm512_cmpgt_epi16_mask
#undef _mm512_cvtepi32_epi16
#undef _mm512_cvtps_epi32
#undef _mm512_cvtpd_epi64
#undef _mm512_srai_epi64
#undef _mm512_shuffle_i64x2

#define COMPARISON(name, type)                      \
    static inline uint32_t name(type a, type b)     \
    {                                               \
        return greater_words(&a, &b, sizeof a / 2); \
    }

COMPARISON(_mm_cmpgt_epi16_mask, __m128i)
COMPARISON(_mm256_cmpgt_epi16_mask, __m256i)
COMPARISON(_mm512_cmpgt_epi16_mask, __m512i)

/* This is the body of a function that gives `value` for each lane `in[k]` of its argument `all`. */
#define EACH_LANE(result, to, from, value)         \
    from in[64 / sizeof(from)];                    \
    to out[64 / sizeof(from)];                     \
    memcpy(in, &all, sizeof in);                   \
    for (size_t k = 0; k < 64 / sizeof(from); k++) \
        out[k] = (to)(value);                      \
    result made;                                   \
    memcpy(&made, out, sizeof made);               \
    return made

static inline __m256i _mm512_cvtepi32_epi16(__m512i all)
{
    EACH_LANE(__m256i, uint16_t, uint32_t, in[k]);
}

static inline __m512i _mm512_cvtps_epi32(__m512 all)
{
    EACH_LANE(__m512i, int32_t, float, fabsf(in[k]) < 0x1p31f ? lrintf(in[k]) : INT32_MIN);
}

static inline __m512i _mm512_cvtpd_epi64(__m512d all)
{
    EACH_LANE(__m512i, int64_t, double, fabs(in[k]) < 0x1p63 ? llrint(in[k]) : INT64_MIN);
}

static inline __m512i _mm512_srai_epi64(__m512i all, unsigned bits)
{
    EACH_LANE(__m512i, int64_t, int64_t, in[k] >> bits);
}

/* The result has two quarters of `a` and then two of `b`, which two bits of `choice` name each. */
static inline __m512i _mm512_shuffle_i64x2(__m512i a, __m512i b, int choice)
{
    __m512i made;
    for (size_t k = 0; k < 4; k++)
        memcpy((char *)&made + 16 * k, (const char *)(k < 2 ? &a : &b) + 16 * (choice >> 2 * k & 3),
               16);
    return made;
}

#endif
