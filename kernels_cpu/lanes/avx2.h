/* The operations of lanes.h for AVX2. */
#include <immintrin.h>

LANES_FN lanes join_halves(const __m256i *halves)
{
    return (lanes)halves[0];
}

LANES_FN __m256i half_of(lanes value, size_t half)
{
    return (__m256i)value;
}

#include "kernels_cpu/lanes/x86.h"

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
