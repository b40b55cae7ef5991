/* The 256-bit steps that the AVX2 and AVX-512 lanes share: points are loaded and stored whole, and
 * transposed in registers, which beats gather instructions on every x86 core. */

enum { HALF = 32 / sizeof(real) }; /* pairs in a 256-bit register */

LANES_FN void lanes_round4(double4 *value)
{
    *value = _mm256_round_pd(*value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

LANES_FN __m256i coarse_square(const int16_t *at, size_t member, size_t first)
{
    const __m256i apart = _mm256_sub_epi16(_mm256_set1_epi16(at[member]),
                                           _mm256_loadu_si256((const __m256i *)(at + first)));
    return _mm256_mulhi_epi16(apart, apart);
}

LANES_FN __m256i coarse_distances(coarse at, size_t member, size_t first)
{
    return _mm256_adds_epi16(
        _mm256_adds_epi16(coarse_square(at.x, member, first), coarse_square(at.y, member, first)),
        coarse_square(at.z, member, first));
}

/* `twos` holds the pairs, two to a word, loaded before any store. */
LANES_FN void exchange_force(force_sum *sums, const uint64_t *twos, size_t index, __m256i force)
{
    const pair one = (pair)(twos[index / 2] >> index % 2 * 32);
    sums[first_of(&one, 0)] += (force_sum)force;
    sums[second_of(&one, 0)] -= (force_sum)force;
}

#if MOR_SINGLE

LANES_FN __m256i two_points(const point *low, const point *high)
{
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_load_si128((const __m128i *)low)),
                                   _mm_load_si128((const __m128i *)high), 1);
}

LANES_FN __m256 radii_of(const __m256i points[4])
{
    return _mm256_castsi256_ps(_mm256_unpackhi_epi64(_mm256_unpackhi_epi32(points[0], points[1]),
                                                     _mm256_unpackhi_epi32(points[2], points[3])));
}

/* Fills the `half`-th 256 bits of each vector of `out`. */
LANES_FN void gather_half(const point *points, const pair *pairs, bool radii, pair_lanes *out,
                          int half)
{
    __m256i a[4], b[4], apart[4];
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++) {
        a[k] = two_points(&points[first_of(pairs, k)], &points[first_of(pairs, k + 4)]);
        b[k] = two_points(&points[second_of(pairs, k)], &points[second_of(pairs, k + 4)]);
        apart[k] = _mm256_sub_epi32(a[k], b[k]);
    }
    const __m256i xy01 = _mm256_unpacklo_epi32(apart[0], apart[1]);
    const __m256i xy23 = _mm256_unpacklo_epi32(apart[2], apart[3]);
    const __m256i z01 = _mm256_unpackhi_epi32(apart[0], apart[1]);
    const __m256i z23 = _mm256_unpackhi_epi32(apart[2], apart[3]);
    ((__m256 *)&out->x)[half] = _mm256_cvtepi32_ps(_mm256_unpacklo_epi64(xy01, xy23));
    ((__m256 *)&out->y)[half] = _mm256_cvtepi32_ps(_mm256_unpackhi_epi64(xy01, xy23));
    ((__m256 *)&out->z)[half] = _mm256_cvtepi32_ps(_mm256_unpacklo_epi64(z01, z23));
    if (radii) {
        ((__m256 *)&out->a)[half] = radii_of(a);
        ((__m256 *)&out->b)[half] = radii_of(b);
    }
}

LANES_FN void scatter_half(force_sum *sums, const uint64_t *twos, const pair_lanes *forces,
                           int half)
{
    const __m256i x = _mm256_cvtps_epi32(((const __m256 *)&forces->x)[half]);
    const __m256i y = _mm256_cvtps_epi32(((const __m256 *)&forces->y)[half]);
    const __m256i z = _mm256_cvtps_epi32(((const __m256 *)&forces->z)[half]);
    const __m256i xy01 = _mm256_unpacklo_epi32(x, y), z01 = _mm256_unpacklo_epi32(z, z);
    const __m256i xy23 = _mm256_unpackhi_epi32(x, y), z23 = _mm256_unpackhi_epi32(z, z);
    const __m256i whole[4] = {_mm256_unpacklo_epi64(xy01, z01), _mm256_unpackhi_epi64(xy01, z01),
                              _mm256_unpacklo_epi64(xy23, z23), _mm256_unpackhi_epi64(xy23, z23)};
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++) {
        exchange_force(sums, twos, k, _mm256_cvtepi32_epi64(_mm256_castsi256_si128(whole[k])));
        exchange_force(sums, twos, k + 4,
                       _mm256_cvtepi32_epi64(_mm256_extracti128_si256(whole[k], 1)));
    }
}

#else

LANES_FN __m256d radii_of(const __m256d points[4])
{
    return _mm256_permute2f128_pd(_mm256_unpackhi_pd(points[0], points[1]),
                                  _mm256_unpackhi_pd(points[2], points[3]), 0x31);
}

/* Fills the `half`-th 256 bits of each vector of `out`. */
LANES_FN void gather_half(const point *points, const pair *pairs, bool radii, pair_lanes *out,
                          int half)
{
    __m256d a[4], b[4], apart[4];
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++) {
        a[k] = _mm256_load_pd(&points[first_of(pairs, k)].x);
        b[k] = _mm256_load_pd(&points[second_of(pairs, k)].x);
        apart[k] = a[k] - b[k];
    }
    const __m256d xz01 = _mm256_unpacklo_pd(apart[0], apart[1]);
    const __m256d xz23 = _mm256_unpacklo_pd(apart[2], apart[3]);
    ((__m256d *)&out->x)[half] = _mm256_permute2f128_pd(xz01, xz23, 0x20);
    ((__m256d *)&out->z)[half] = _mm256_permute2f128_pd(xz01, xz23, 0x31);
    ((__m256d *)&out->y)[half] = _mm256_permute2f128_pd(
        _mm256_unpackhi_pd(apart[0], apart[1]), _mm256_unpackhi_pd(apart[2], apart[3]), 0x20);
    if (radii) {
        ((__m256d *)&out->a)[half] = radii_of(a);
        ((__m256d *)&out->b)[half] = radii_of(b);
    }
}

/* Adding 1.5 * 2^52 leaves the nearest integer in the low bits. */
LANES_FN __m256i round_half(const lanes *force, int half)
{
    const __m256d shift = _mm256_set1_pd(0x1.8p52);
    return _mm256_sub_epi64(_mm256_castpd_si256(((const __m256d *)force)[half] + shift),
                            _mm256_castpd_si256(shift));
}

LANES_FN void scatter_half(force_sum *sums, const uint64_t *twos, const pair_lanes *forces,
                           int half)
{
    const __m256i x = round_half(&forces->x, half);
    const __m256i y = round_half(&forces->y, half);
    const __m256i z = round_half(&forces->z, half);
    const __m256i even = _mm256_unpacklo_epi64(x, y), odd = _mm256_unpackhi_epi64(x, y);
    const __m256i z_odd = _mm256_unpackhi_epi64(z, z);
    exchange_force(sums, twos, 0, _mm256_permute2x128_si256(even, z, 0x20));
    exchange_force(sums, twos, 1, _mm256_permute2x128_si256(odd, z_odd, 0x20));
    exchange_force(sums, twos, 2, _mm256_permute2x128_si256(even, z, 0x31));
    exchange_force(sums, twos, 3, _mm256_permute2x128_si256(odd, z_odd, 0x31));
}

#endif

LANES_FN void lanes_gather(const point *points, const pair *pairs, bool radii, pair_lanes *out)
{
#pragma GCC unroll 2
    for (int half = 0; half < LANES / HALF; half++)
        gather_half(points, pairs + (size_t)half * HALF, radii, out, half);
}

LANES_FN void lanes_scatter(force_sum *sums, const pair *pairs, const pair_lanes *forces)
{
    uint64_t twos[LANES / 2];
#pragma GCC unroll 8
    for (size_t k = 0; k < LANES / 2; k++)
        memcpy(&twos[k], pairs + 2 * k, sizeof twos[k]);
#pragma GCC unroll 2
    for (int half = 0; half < LANES / HALF; half++)
        scatter_half(sums, twos + (size_t)half * HALF / 2, forces, half);
}
