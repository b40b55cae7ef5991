/* The operations of lanes.h for AVX2. */
#include <immintrin.h>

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

LANES_FN lanes lanes_min(lanes a, lanes b)
{
#if MOR_SINGLE
    return _mm256_min_ps(a, b);
#else
    return _mm256_min_pd(a, b);
#endif
}

LANES_FN lanes lanes_max(lanes a, lanes b)
{
#if MOR_SINGLE
    return _mm256_max_ps(a, b);
#else
    return _mm256_max_pd(a, b);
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

/* A lane is negative where a member is near, so that the sign bits form the mask. */
LANES_FN uint32_t lanes_near(coarse at, coarse_point from, size_t first, size_t count, size_t width)
{
    int mask;
    if (width == 16) {
        const __m256i near =
            _mm256_sub_epi16(squares_to_16(at, from, first), _mm256_set1_epi16(COARSE_LIMIT));
        mask = _mm_movemask_epi8(
            _mm_packs_epi16(_mm256_castsi256_si128(near), _mm256_extracti128_si256(near, 1)));
    } else {
        const __m128i near =
            _mm_sub_epi16(squares_to_8(at, from, first), _mm_set1_epi16(COARSE_LIMIT));
        mask = _mm_movemask_epi8(_mm_packs_epi16(near, near));
    }
    return _bzhi_u32((uint32_t)mask, (uint32_t)count);
}

LANES_FN uint16_t *lanes_list(unsigned mask, size_t first, size_t width, uint16_t *out)
{
    const __m128i firsts = _mm_set1_epi16((int16_t)first);
    if (width == 8)
        return list_hits(mask, firsts, out);
    out = list_hits(mask & 0xff, firsts, out);
    return list_hits(mask >> 8, _mm_add_epi16(firsts, _mm_set1_epi16(8)), out);
}

LANES_FN __m256i two_loads(const void *low, const void *high)
{
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_load_si128((const __m128i *)low)),
                                   _mm_load_si128((const __m128i *)high), 1);
}

LANES_FN void exchange_force(force_sum *sums, const uint16_t *members, force_sum *others,
                             size_t lane, __m256i force)
{
    sums[members[lane]] += (force_sum)force;
    others[lane] -= (force_sum)force;
}

#if MOR_SINGLE

/* Loads eight points, half transposed: `flat` gets their x and y, and `deep` their z and radius.
 * lanes_gather() finishes the transpose, 64 bits at a time. */
LANES_FN void load_points_of(const point *points, const uint16_t *members, __m256i flat[2],
                             __m256i deep[2])
{
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const uint16_t *four = members + 2 * k;
        const __m256i even = two_loads(&points[four[0]], &points[four[4]]);
        const __m256i odd = two_loads(&points[four[1]], &points[four[5]]);
        flat[k] = _mm256_unpacklo_epi32(even, odd);
        deep[k] = _mm256_unpackhi_epi32(even, odd);
    }
}

/* Scatters four forces, which are 32-bit integers. `xz` holds their x in its lower half and their z
 * in its upper half. Multiplying by 1 sign-extends the even lanes to 64 bits; unlike a conversion,
 * it does not cross between the halves, which is slow. */
LANES_FN void scatter_four(force_sum *sums, const uint16_t *members, __m256 xz, __m256 y,
                           force_sum *others)
{
    const __m256 each[4] = {_mm256_shuffle_ps(xz, y, 0x00), _mm256_shuffle_ps(xz, y, 0x55),
                            _mm256_shuffle_ps(xz, y, 0xaa), _mm256_shuffle_ps(xz, y, 0xff)};
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++)
        exchange_force(sums, members, others, k,
                       _mm256_mul_epi32((__m256i)each[k], _mm256_set1_epi32(1)));
}

LANES_FN void scatter_all(force_sum *sums, const uint16_t *members, const __m256i forces[3],
                          force_sum *others)
{
    const __m256 x = (__m256)_mm256_cvtps_epi32((__m256)forces[0]);
    const __m256 y = (__m256)_mm256_cvtps_epi32((__m256)forces[1]);
    const __m256 z = (__m256)_mm256_cvtps_epi32((__m256)forces[2]);
    scatter_four(sums, members, _mm256_permute2f128_ps(x, z, 0x20), y, others);
    scatter_four(sums, members + 4, _mm256_permute2f128_ps(x, z, 0x31),
                 _mm256_permute2f128_ps(y, y, 0x11), others + 4);
}

#else

LANES_FN void load_points_of(const point *points, const uint16_t *members, __m256i flat[2],
                             __m256i deep[2])
{
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const point *low = &points[members[k]], *high = &points[members[k + 2]];
        flat[k] = two_loads(&low->x, &high->x);
        deep[k] = two_loads(&low->z, &high->z);
    }
}

/* Rounds doubles to 64-bit integers, for which AVX2 has no instruction. Adding 1.5 * 2^52 leaves
 * the nearest integer in the low bits of the mantissa, for any magnitude below 2^51. */
LANES_FN __m256i round_half(__m256i force)
{
    const __m256d shift = _mm256_set1_pd(0x1.8p52);
    return _mm256_sub_epi64((__m256i)((__m256d)force + shift), (__m256i)shift);
}

LANES_FN void scatter_all(force_sum *sums, const uint16_t *members, const __m256i forces[3],
                          force_sum *others)
{
    const __m256i x = round_half(forces[0]), y = round_half(forces[1]), z = round_half(forces[2]);
    const __m256i even = _mm256_unpacklo_epi64(x, y), odd = _mm256_unpackhi_epi64(x, y);
    const __m256i z_odd = _mm256_unpackhi_epi64(z, z);
    exchange_force(sums, members, others, 0, _mm256_permute2x128_si256(even, z, 0x20));
    exchange_force(sums, members, others, 1, _mm256_permute2x128_si256(odd, z_odd, 0x20));
    exchange_force(sums, members, others, 2, _mm256_permute2x128_si256(even, z, 0x31));
    exchange_force(sums, members, others, 3, _mm256_permute2x128_si256(odd, z_odd, 0x31));
}

#endif

LANES_FN point_lanes lanes_gather(const point *points, const uint16_t *members)
{
    __m256i flat[2], deep[2];
    load_points_of(points, members, flat, deep);
    return (point_lanes){(coordinates)_mm256_unpacklo_epi64(flat[0], flat[1]),
                         (coordinates)_mm256_unpackhi_epi64(flat[0], flat[1]),
                         (coordinates)_mm256_unpacklo_epi64(deep[0], deep[1]),
                         (lanes)_mm256_unpackhi_epi64(deep[0], deep[1])};
}

typedef struct lane_sums {
    force_sum of[LANES];
} lane_sums;

LANES_FN void lanes_scatter(force_sum *sums, const uint16_t *members, offset_lanes forces,
                            lane_sums *others)
{
    const __m256i parts[3] = {(__m256i)forces.x, (__m256i)forces.y, (__m256i)forces.z};
    scatter_all(sums, members, parts, others->of);
}

LANES_FN void lanes_add_sums(force_sum *sums, const uint16_t *members, const lane_sums *added)
{
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++)
        sums[members[lane]] += added->of[lane];
}
