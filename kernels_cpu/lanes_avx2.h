/* Lanes on AVX2. See lanes.h. */
#include <immintrin.h>

#include "kernels_cpu/lanes_x86.h"

LANES_FN lanes lanes_sqrt(lanes value)
{
#if MOR_SINGLE
    return _mm256_sqrt_ps(value);
#else
    return _mm256_sqrt_pd(value);
#endif
}

LANES_FN lanes lanes_fma(lanes a, lanes b, lanes c)
{
#if MOR_SINGLE
    return _mm256_fmadd_ps(a, b, c);
#else
    return _mm256_fmadd_pd(a, b, c);
#endif
}

LANES_FN bool lanes_any(lane_mask mask)
{
    return !_mm256_testz_si256((__m256i)mask, (__m256i)mask);
}

/* AVX2 cannot compress, so a table lists the set bits of each byte, as second members of pairs. */
#define BITS_BELOW(mask, bit) __builtin_popcount((mask) & ((1 << (bit)) - 1))
#define NTH_BIT(m, n)                                                                     \
    (((BITS_BELOW(m, 1) <= (n)) + (BITS_BELOW(m, 2) <= (n)) + (BITS_BELOW(m, 3) <= (n)) + \
      (BITS_BELOW(m, 4) <= (n)) + (BITS_BELOW(m, 5) <= (n)) + (BITS_BELOW(m, 6) <= (n)) + \
      (BITS_BELOW(m, 7) <= (n)))                                                          \
     << 16)
#define HITS_1(m)                                                                                 \
    {                                                                                             \
        NTH_BIT(m, 0), NTH_BIT(m, 1), NTH_BIT(m, 2), NTH_BIT(m, 3), NTH_BIT(m, 4), NTH_BIT(m, 5), \
            NTH_BIT(m, 6), NTH_BIT(m, 7)                                                          \
    }
#define HITS_4(m) HITS_1(m), HITS_1((m) + 1), HITS_1((m) + 2), HITS_1((m) + 3)
#define HITS_16(m) HITS_4(m), HITS_4((m) + 4), HITS_4((m) + 8), HITS_4((m) + 12)
#define HITS_64(m) HITS_16(m), HITS_16((m) + 16), HITS_16((m) + 32), HITS_16((m) + 48)
static _Alignas(64) const pair hits_of[256][8] = {HITS_64(0), HITS_64(64), HITS_64(128),
                                                  HITS_64(192)};

LANES_FN pair *list_hits(unsigned mask, __m256i base, pair *out)
{
    _mm256_storeu_si256((__m256i *)out, _mm256_add_epi32(base, *(const __m256i *)hits_of[mask]));
    return out + __builtin_popcount(mask);
}

LANES_FN unsigned lanes_near(coarse at, size_t member, size_t first, size_t count)
{
    const __m256i near =
        _mm256_cmpgt_epi16(_mm256_set1_epi16(COARSE_LIMIT), coarse_distances(at, member, first));
    const __m128i bytes =
        _mm_packs_epi16(_mm256_castsi256_si128(near), _mm256_extracti128_si256(near, 1));
    return _bzhi_u32((unsigned)_mm_movemask_epi8(bytes), (unsigned)(count < STRIP ? count : STRIP));
}

LANES_FN pair *lanes_list(unsigned mask, pair base, pair *out)
{
    const __m256i bases = _mm256_set1_epi32((int)base);
    out = list_hits(mask & 0xff, bases, out);
    return list_hits(mask >> 8, _mm256_add_epi32(bases, _mm256_set1_epi32(8 << 16)), out);
}
