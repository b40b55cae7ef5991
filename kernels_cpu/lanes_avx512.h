/* Lanes on AVX-512 (F, BW, DQ and VL). See lanes.h. */
#include <immintrin.h>

#include "kernels_cpu/lanes_x86.h"

LANES_FN lanes lanes_sqrt(lanes value)
{
#if MOR_SINGLE
    return _mm512_sqrt_ps(value);
#else
    return _mm512_sqrt_pd(value);
#endif
}

LANES_FN lanes lanes_fma(lanes a, lanes b, lanes c)
{
#if MOR_SINGLE
    return _mm512_fmadd_ps(a, b, c);
#else
    return _mm512_fmadd_pd(a, b, c);
#endif
}

LANES_FN bool lanes_any(lane_mask mask)
{
    return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0;
}

LANES_FN unsigned lanes_near(coarse at, size_t member, size_t first, size_t count)
{
    const unsigned near = _mm256_cmplt_epi16_mask(coarse_distances(at, member, first),
                                                  _mm256_set1_epi16(COARSE_LIMIT));
    return _bzhi_u32(near, (unsigned)(count < STRIP ? count : STRIP));
}

LANES_FN pair *lanes_list(unsigned mask, pair base, pair *out)
{
    static const pair steps[STRIP] = {0x00000, 0x10000, 0x20000, 0x30000, 0x40000, 0x50000,
                                      0x60000, 0x70000, 0x80000, 0x90000, 0xa0000, 0xb0000,
                                      0xc0000, 0xd0000, 0xe0000, 0xf0000};
    const __m512i all = _mm512_add_epi32(_mm512_set1_epi32((int)base), _mm512_loadu_si512(steps));
    /* Compressing straight to memory is very slow on Zen 4. */
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi32((__mmask16)mask, all));
    return out + __builtin_popcount(mask);
}
