/* The operations of lanes.h for AVX-512, with its extensions F, BW, DQ and VL. */
#include <immintrin.h>

LANES_FN lanes join_halves(const __m256i *halves)
{
    return (lanes)_mm512_inserti64x4(_mm512_castsi256_si512(halves[0]), halves[1], 1);
}

LANES_FN __m256i half_of(lanes value, size_t half)
{
    return half ? _mm512_extracti64x4_epi64((__m512i)value, 1)
                : _mm512_castsi512_si256((__m512i)value);
}

#include "kernels_cpu/lanes/x86.h"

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
