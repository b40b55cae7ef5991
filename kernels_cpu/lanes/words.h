/* Vectors of 32-bit floats and words, whatever `real` is, for the kernels on lists of pairs. */
#ifndef MOR_KERNELS_CPU_LANES_WORDS_H
#define MOR_KERNELS_CPU_LANES_WORDS_H

#include "kernels_cpu/lanes/lanes.h"

enum { WORDS = LANES_BYTES / sizeof(uint32_t) };

/* These may lie at any address. */
typedef float floats __attribute__((vector_size(LANES_BYTES), aligned(4), may_alias));
typedef uint32_t words __attribute__((vector_size(LANES_BYTES), aligned(4), may_alias));

/* Returns a bit for each lane in which `a` is less than `b`. */
LANES_FN uint32_t floats_less(floats a, floats b)
{
#if defined(LANES_avx512)
    return _mm512_cmp_ps_mask((__m512)a, (__m512)b, _CMP_LT_OQ);
#elif defined(LANES_avx2)
    return (uint32_t)_mm256_movemask_ps((__m256)(a < b));
#else
    const words bits = (words)(a < b) & (words){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
#endif
}

/* Stores the words whose bits are set one after another, and returns their number. It may overwrite
 * a whole vector. */
LANES_FN uint32_t words_append(words all, uint32_t bits, uint32_t *out)
{
#if defined(LANES_avx512)
    *(words *)out = (words)_mm512_maskz_compress_epi32((uint16_t)bits, (__m512i)all);
    return (uint32_t)__builtin_popcount(bits);
#elif defined(LANES_avx2)
    const __m256i lanes_set = _mm256_cvtepu16_epi32(*(const __m128i *)hits_of[bits]);
    *(words *)out = (words)_mm256_permutevar8x32_epi32((__m256i)all, lanes_set);
    return (uint32_t)__builtin_popcount(bits);
#else
    uint32_t count = 0;
    for (size_t lane = 0; lane < WORDS; lane++) {
        out[count] = all[lane];
        count += bits >> lane & 1;
    }
    return count;
#endif
}

#endif
