/* The operations of lanes.h for AVX-512, with its extensions F, BW, DQ and VL. */
#include <immintrin.h>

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

LANES_FN lanes lanes_min(lanes a, lanes b)
{
#if MOR_SINGLE
    return _mm512_min_ps(a, b);
#else
    return _mm512_min_pd(a, b);
#endif
}

LANES_FN lanes lanes_max(lanes a, lanes b)
{
#if MOR_SINGLE
    return _mm512_max_ps(a, b);
#else
    return _mm512_max_pd(a, b);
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

LANES_FN __m512i square_to_32(int16_t from, const int16_t *to)
{
    const __m512i apart = _mm512_sub_epi16(_mm512_set1_epi16(from), _mm512_loadu_si512(to));
    return _mm512_mulhi_epi16(apart, apart);
}

LANES_FN __m512i squares_to_32(coarse at, coarse_point from, size_t first)
{
    const __m512i across =
        _mm512_adds_epi16(square_to_32(from.x, at.x + first), square_to_32(from.y, at.y + first));
    return _mm512_adds_epi16(across, square_to_32(from.z, at.z + first));
}

LANES_FN uint32_t lanes_near(coarse at, coarse_point from, size_t first, size_t count, size_t width)
{
    uint32_t mask;
    if (width == 32)
        mask = _mm512_cmpgt_epi16_mask(_mm512_set1_epi16(COARSE_LIMIT),
                                       squares_to_32(at, from, first));
    else if (width == 16)
        mask = _mm256_cmpgt_epi16_mask(_mm256_set1_epi16(COARSE_LIMIT),
                                       squares_to_16(at, from, first));
    else
        mask = _mm_cmpgt_epi16_mask(_mm_set1_epi16(COARSE_LIMIT), squares_to_8(at, from, first));
    return _bzhi_u32(mask, (uint32_t)count);
}

/* This is list_hits() for 16 bits. */
LANES_FN uint16_t *compress_hits(uint32_t mask, __m512i members, uint16_t *out)
{
    const __m512i hits = _mm512_maskz_compress_epi32((uint16_t)mask, members);
    _mm256_storeu_si256((__m256i *)out, _mm512_cvtepi32_epi16(hits));
    return out + __builtin_popcount(mask);
}

LANES_FN uint16_t *lanes_list(unsigned mask, size_t first, size_t width, uint16_t *out)
{
    const __m512i members =
        _mm512_add_epi32(_mm512_set1_epi32((int32_t)first),
                         _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
    if (width == 8)
        return list_hits(mask, _mm_set1_epi16((int16_t)first), out);
    if (width == 16)
        return compress_hits(mask, members, out);
    out = compress_hits(mask & 0xffff, members, out);
    return compress_hits(mask >> 16, _mm512_add_epi32(members, _mm512_set1_epi32(16)), out);
}

/* A vector holds the sums of two lanes: 0 and 2, then 1 and 3, then 4 and 6, and so on. */
typedef struct lane_sums {
    __m512i of_two[LANES / 2];
} lane_sums;

LANES_FN void add_two(force_sum *sums, const uint16_t *members, size_t k, __m512i forces)
{
    const size_t first = k / 2 * 4 + k % 2;
    sums[members[first]] += (force_sum)_mm512_castsi512_si256(forces);
    sums[members[first + 2]] += (force_sum)_mm512_extracti64x4_epi64(forces, 1);
}

LANES_FN void exchange_two(force_sum *sums, const uint16_t *members, size_t k, __m512i forces,
                           lane_sums *others)
{
    add_two(sums, members, k, forces);
    others->of_two[k] = _mm512_sub_epi64(others->of_two[k], forces);
}

LANES_FN void lanes_add_sums(force_sum *sums, const uint16_t *members, const lane_sums *added)
{
#pragma GCC unroll 8
    for (size_t k = 0; k < LANES / 2; k++)
        add_two(sums, members, k, added->of_two[k]);
}

#if MOR_SINGLE

/* Loads the points of every fourth member. */
LANES_FN __m512i four_points(const point *points, const uint16_t *members)
{
    __m512i all = _mm512_castsi128_si512(*(const __m128i *)&points[members[0]]);
    all = _mm512_inserti32x4(all, *(const __m128i *)&points[members[4]], 1);
    all = _mm512_inserti32x4(all, *(const __m128i *)&points[members[8]], 2);
    return _mm512_inserti32x4(all, *(const __m128i *)&points[members[12]], 3);
}

LANES_FN point_lanes lanes_gather(const point *points, const uint16_t *members)
{
    __m512i flat[2], deep[2]; /* x and y; z and the radius */
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const __m512i even = four_points(points, members + 2 * k);
        const __m512i odd = four_points(points, members + 2 * k + 1);
        flat[k] = _mm512_unpacklo_epi32(even, odd);
        deep[k] = _mm512_unpackhi_epi32(even, odd);
    }
    return (point_lanes){(coordinates)_mm512_unpacklo_epi64(flat[0], flat[1]),
                         (coordinates)_mm512_unpackhi_epi64(flat[0], flat[1]),
                         (coordinates)_mm512_unpacklo_epi64(deep[0], deep[1]),
                         (lanes)_mm512_unpackhi_epi64(deep[0], deep[1])};
}

/* The 32-bit forces are moved in twos, so that a vector has those of four lanes. Multiplying by 1
 * then sign-extends the even lanes to 64 bits, and a shift the odd ones. */
LANES_FN void lanes_scatter(force_sum *sums, const uint16_t *members, offset_lanes forces,
                            lane_sums *others)
{
    const __m512i x = _mm512_cvtps_epi32(forces.x), y = _mm512_cvtps_epi32(forces.y);
    const __m512i z = _mm512_cvtps_epi32(forces.z);
    const __m512i flat[2] = {
        _mm512_permutex2var_epi64(x, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), y),
        _mm512_permutex2var_epi64(x, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), y)};
#pragma GCC unroll 4
    for (int k = 0; k < 4; k++) {
        const int at = k % 2 * 4, deep = 8 + 2 * k;
        const __m512i four = _mm512_permutex2var_epi64(
            flat[k / 2], _mm512_setr_epi64(at, at + 1, deep, 0, at + 2, at + 3, deep + 1, 0), z);
        exchange_two(sums, members, 2 * (size_t)k, _mm512_mul_epi32(four, _mm512_set1_epi32(1)),
                     others);
        exchange_two(sums, members, 2 * (size_t)k + 1, _mm512_srai_epi64(four, 32), others);
    }
}

#else

/* Loads the points of a member and of the one two after it. */
LANES_FN __m512i two_points(const point *points, const uint16_t *members)
{
    return _mm512_inserti64x4(_mm512_castsi256_si512(*(const __m256i *)&points[members[0]]),
                              *(const __m256i *)&points[members[2]], 1);
}

LANES_FN point_lanes lanes_gather(const point *points, const uint16_t *members)
{
    __m512i first[2], second[2]; /* x and z; y and the radius */
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const __m512i even = two_points(points, members + 4 * k);
        const __m512i odd = two_points(points, members + 4 * k + 1);
        first[k] = _mm512_unpacklo_epi64(even, odd);
        second[k] = _mm512_unpackhi_epi64(even, odd);
    }
    return (point_lanes){(coordinates)_mm512_shuffle_i64x2(first[0], first[1], 0x88),
                         (coordinates)_mm512_shuffle_i64x2(second[0], second[1], 0x88),
                         (coordinates)_mm512_shuffle_i64x2(first[0], first[1], 0xdd),
                         (lanes)_mm512_shuffle_i64x2(second[0], second[1], 0xdd)};
}

LANES_FN void lanes_scatter(force_sum *sums, const uint16_t *members, offset_lanes forces,
                            lane_sums *others)
{
    const __m512i x = _mm512_cvtpd_epi64(forces.x), y = _mm512_cvtpd_epi64(forces.y);
    const __m512i z = _mm512_cvtpd_epi64(forces.z);
    /* These hold x and y of the even lanes, and of the odd ones. */
    const __m512i flat[2] = {_mm512_unpacklo_epi64(x, y), _mm512_unpackhi_epi64(x, y)};
#pragma GCC unroll 4
    for (int k = 0; k < 4; k++) {
        const int at = k / 2 * 4, deep = 8 + at + k % 2;
        const __m512i two = _mm512_permutex2var_epi64(
            flat[k % 2], _mm512_setr_epi64(at, at + 1, deep, 0, at + 2, at + 3, deep + 2, 0), z);
        exchange_two(sums, members, (size_t)k, two, others);
    }
}

#endif
