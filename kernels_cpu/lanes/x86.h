/* The operations of lanes.h that AVX2 and AVX-512 share, which work on 256 bits at a time. Points
 * are loaded and stored whole, and transposed in registers, which is faster than gather
 * instructions. */

enum { HALF = 32 / sizeof(real), HALVES = LANES / HALF }; /* HALF lanes fill 256 bits. */

/* Returns the upper 16 bits of the squared differences to 16 coordinates. */
LANES_FN __m256i wide_square(int16_t from, const int16_t *to)
{
    const __m256i apart =
        _mm256_sub_epi16(_mm256_set1_epi16(from), _mm256_loadu_si256((const __m256i *)to));
    return _mm256_mulhi_epi16(apart, apart);
}

LANES_FN __m128i narrow_square(int16_t from, const int16_t *to)
{
    const __m128i apart = _mm_sub_epi16(_mm_set1_epi16(from), _mm_loadu_si128((const __m128i *)to));
    return _mm_mulhi_epi16(apart, apart);
}

/* Returns a vector whose lanes are negative where a member is near, so that their sign bits form
 * the mask. */
LANES_FN __m256i wide_near(coarse at, coarse_point from, size_t first)
{
    const __m256i across =
        _mm256_adds_epi16(wide_square(from.x, at.x + first), wide_square(from.y, at.y + first));
    const __m256i squared = _mm256_adds_epi16(across, wide_square(from.z, at.z + first));
    return _mm256_sub_epi16(squared, _mm256_set1_epi16(COARSE_LIMIT));
}

LANES_FN uint32_t lanes_near(coarse at, coarse_point from, size_t first, size_t count, size_t width)
{
    int mask;
    if (width == STRIP) {
        const __m256i near = wide_near(at, from, first);
        mask = _mm_movemask_epi8(
            _mm_packs_epi16(_mm256_castsi256_si128(near), _mm256_extracti128_si256(near, 1)));
    } else {
        const __m128i across = _mm_adds_epi16(narrow_square(from.x, at.x + first),
                                              narrow_square(from.y, at.y + first));
        const __m128i squared = _mm_adds_epi16(across, narrow_square(from.z, at.z + first));
        const __m128i near = _mm_sub_epi16(squared, _mm_set1_epi16(COARSE_LIMIT));
        mask = _mm_movemask_epi8(_mm_packs_epi16(near, near));
    }
    return _bzhi_u32((uint32_t)mask, (uint32_t)count);
}

/* hits_of[m] lists the positions of the set bits of the byte m. The macros build it at compile
 * time: set bit n, counted from 0, is at the highest position with at most n set bits below it. */
#define BITS_BELOW(mask, bit) __builtin_popcount((mask) & ((1 << (bit)) - 1))
#define NTH_BIT(m, n)                                                                    \
    ((BITS_BELOW(m, 1) <= (n)) + (BITS_BELOW(m, 2) <= (n)) + (BITS_BELOW(m, 3) <= (n)) + \
     (BITS_BELOW(m, 4) <= (n)) + (BITS_BELOW(m, 5) <= (n)) + (BITS_BELOW(m, 6) <= (n)) + \
     (BITS_BELOW(m, 7) <= (n)))
#define HITS_1(m)                                                                                 \
    {                                                                                             \
        NTH_BIT(m, 0), NTH_BIT(m, 1), NTH_BIT(m, 2), NTH_BIT(m, 3), NTH_BIT(m, 4), NTH_BIT(m, 5), \
            NTH_BIT(m, 6), NTH_BIT(m, 7)                                                          \
    }
#define HITS_4(m) HITS_1(m), HITS_1((m) + 1), HITS_1((m) + 2), HITS_1((m) + 3)
#define HITS_16(m) HITS_4(m), HITS_4((m) + 4), HITS_4((m) + 8), HITS_4((m) + 12)
#define HITS_64(m) HITS_16(m), HITS_16((m) + 16), HITS_16((m) + 32), HITS_16((m) + 48)
static _Alignas(64) const uint16_t hits_of[256][8] = {HITS_64(0), HITS_64(64), HITS_64(128),
                                                      HITS_64(192)};

/* Appends the members of eight bits without a branch. It always stores eight entries, and advances
 * past those that count, so the list needs room to spare. */
LANES_FN uint16_t *list_hits(size_t mask, __m128i first, uint16_t *out)
{
    _mm_storeu_si128((__m128i *)out, _mm_add_epi16(first, *(const __m128i *)hits_of[mask]));
    return out + __builtin_popcountll(mask);
}

LANES_FN uint16_t *lanes_list(unsigned mask, size_t first, size_t width, uint16_t *out)
{
    const __m128i firsts = _mm_set1_epi16((int16_t)first);
    if (width < STRIP)
        return list_hits(mask, firsts, out);
    out = list_hits(mask & 0xff, firsts, out);
    return list_hits(mask >> 8, _mm_add_epi16(firsts, _mm_set1_epi16(8)), out);
}

/* Loads DEAL partners of each bundle, with the blank beyond the bundle's end, and transposes them
 * by perfect shuffles. Each round interleaves the first half of the lists with the second. */
LANES_FN void lanes_deal(const uint16_t *partners, const bundle *bundles, size_t done,
                         uint16_t blank, uint16_t *out)
{
    const __m128i places =
        _mm_add_epi16(_mm_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7), _mm_set1_epi16((int16_t)done));
    __m128i lists[2][LANES];
#pragma GCC unroll 16
    for (size_t lane = 0; lane < LANES; lane++)
        lists[0][lane] = _mm_blendv_epi8(
            _mm_set1_epi16((int16_t)blank),
            _mm_loadu_si128((const __m128i *)(partners + bundles[lane].begin + done)),
            _mm_cmpgt_epi16(_mm_set1_epi16((int16_t)bundles[lane].count), places));
    size_t now = 0;
#pragma GCC unroll 4
    for (size_t zipped = 1; zipped < LANES; zipped *= 2) {
#pragma GCC unroll 8
        for (size_t k = 0; k < LANES / 2; k++) {
            lists[!now][2 * k] = _mm_unpacklo_epi16(lists[now][k], lists[now][k + LANES / 2]);
            lists[!now][2 * k + 1] = _mm_unpackhi_epi16(lists[now][k], lists[now][k + LANES / 2]);
        }
        now = !now;
    }
#pragma GCC unroll 16
    for (size_t k = 0; k < LANES; k++)
        _mm_storeu_si128((__m128i *)(out + k * DEAL), lists[now][k]);
}

/* This always converts eight entries at a time. With four lanes it thus reads and writes one row
 * too many, for which the callers leave room. */
LANES_FN void lanes_step(const uint16_t *row, uint32_t *out)
{
#pragma GCC unroll 2
    for (size_t lane = 0; lane < LANES; lane += 8) {
        const __m256i wide = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)(row + lane)));
        _mm256_storeu_si256((__m256i *)(out + lane),
                            _mm256_slli_epi32(wide, __builtin_ctz(MEMBER_STEP)));
    }
}

LANES_FN __m256i two_loads(const void *low, const void *high)
{
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_load_si128((const __m128i *)low)),
                                   _mm_load_si128((const __m128i *)high), 1);
}

LANES_FN void two_stores(void *low, void *high, __m256i both)
{
    _mm_store_si128((__m128i *)low, _mm256_castsi256_si128(both));
    _mm_store_si128((__m128i *)high, _mm256_extracti128_si256(both, 1));
}

LANES_FN void exchange_force(force_sum *sums, const uint32_t *members, force_sum *others,
                             size_t lane, __m256i force)
{
    *sum_at(sums, members[lane]) += (force_sum)force;
    others[lane] -= (force_sum)force;
}

#if MOR_SINGLE

/* Loads eight points, half transposed: `flat` gets their x and y, and `deep` their z and radius.
 * lanes_gather() finishes the transpose, 64 bits at a time. */
LANES_FN void load_half(const point *points, const uint32_t *members, __m256i flat[2],
                        __m256i deep[2])
{
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const uint32_t *four = members + 2 * k;
        const __m256i even = two_loads(point_at(points, four[0]), point_at(points, four[4]));
        const __m256i odd = two_loads(point_at(points, four[1]), point_at(points, four[5]));
        flat[k] = _mm256_unpacklo_epi32(even, odd);
        deep[k] = _mm256_unpackhi_epi32(even, odd);
    }
}

LANES_FN void put_half(point *points, const uint16_t *places, const __m256i parts[4])
{
    const __m256i flat[2] = {_mm256_unpacklo_epi32(parts[0], parts[1]),
                             _mm256_unpackhi_epi32(parts[0], parts[1])};
    const __m256i deep[2] = {_mm256_unpacklo_epi32(parts[2], parts[3]),
                             _mm256_unpackhi_epi32(parts[2], parts[3])};
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const uint16_t *four = places + 2 * k;
        two_stores(points + four[0], points + four[4], _mm256_unpacklo_epi64(flat[k], deep[k]));
        two_stores(points + four[1], points + four[5], _mm256_unpackhi_epi64(flat[k], deep[k]));
    }
}

/* Scatters four forces, which are 32-bit integers. `xz` holds their x in its lower half and their z
 * in its upper half. Multiplying by 1 sign-extends the even lanes to 64 bits; unlike a conversion,
 * it does not cross between the halves, which is slow. */
LANES_FN void scatter_four(force_sum *sums, const uint32_t *members, __m256 xz, __m256 y,
                           force_sum *others)
{
    const __m256 each[4] = {_mm256_shuffle_ps(xz, y, 0x00), _mm256_shuffle_ps(xz, y, 0x55),
                            _mm256_shuffle_ps(xz, y, 0xaa), _mm256_shuffle_ps(xz, y, 0xff)};
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++)
        exchange_force(sums, members, others, k,
                       _mm256_mul_epi32((__m256i)each[k], _mm256_set1_epi32(1)));
}

LANES_FN void scatter_half(force_sum *sums, const uint32_t *members, const __m256i forces[3],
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

LANES_FN void load_half(const point *points, const uint32_t *members, __m256i flat[2],
                        __m256i deep[2])
{
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; k++) {
        const point *low = point_at(points, members[k]), *high = point_at(points, members[k + 2]);
        flat[k] = two_loads(&low->x, &high->x);
        deep[k] = two_loads(&low->z, &high->z);
    }
}

LANES_FN void put_half(point *points, const uint16_t *places, const __m256i parts[4])
{
    two_stores(&points[places[0]].x, &points[places[2]].x,
               _mm256_unpacklo_epi64(parts[0], parts[1]));
    two_stores(&points[places[0]].z, &points[places[2]].z,
               _mm256_unpacklo_epi64(parts[2], parts[3]));
    two_stores(&points[places[1]].x, &points[places[3]].x,
               _mm256_unpackhi_epi64(parts[0], parts[1]));
    two_stores(&points[places[1]].z, &points[places[3]].z,
               _mm256_unpackhi_epi64(parts[2], parts[3]));
}

/* Rounds doubles to 64-bit integers, for which AVX2 has no instruction. Adding 1.5 * 2^52 leaves
 * the nearest integer in the low bits of the mantissa, for any magnitude below 2^51. */
LANES_FN __m256i round_half(__m256i force)
{
    const __m256d shift = _mm256_set1_pd(0x1.8p52);
    return _mm256_sub_epi64((__m256i)((__m256d)force + shift), (__m256i)shift);
}

LANES_FN void scatter_half(force_sum *sums, const uint32_t *members, const __m256i forces[3],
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

LANES_FN point_lanes lanes_gather(const point *points, const uint32_t *members)
{
    __m256i x[HALVES], y[HALVES], z[HALVES], radius[HALVES];
#pragma GCC unroll 2
    for (size_t half = 0; half < HALVES; half++) {
        __m256i flat[2], deep[2];
        load_half(points, members + half * HALF, flat, deep);
        x[half] = _mm256_unpacklo_epi64(flat[0], flat[1]);
        y[half] = _mm256_unpackhi_epi64(flat[0], flat[1]);
        z[half] = _mm256_unpacklo_epi64(deep[0], deep[1]);
        radius[half] = _mm256_unpackhi_epi64(deep[0], deep[1]);
    }
    return (point_lanes){(coordinates)join_halves(x), (coordinates)join_halves(y),
                         (coordinates)join_halves(z), join_halves(radius)};
}

LANES_FN void lanes_put(point *points, const uint16_t *places, point_lanes all)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < HALVES; half++) {
        const __m256i parts[4] = {half_of((lanes)all.x, half), half_of((lanes)all.y, half),
                                  half_of((lanes)all.z, half), half_of(all.radius, half)};
        put_half(points, places + half * HALF, parts);
    }
}

LANES_FN void lanes_scatter(force_sum *sums, const uint32_t *members, offset_lanes forces,
                            force_sum *others)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < HALVES; half++) {
        const __m256i parts[3] = {half_of(forces.x, half), half_of(forces.y, half),
                                  half_of(forces.z, half)};
        scatter_half(sums, members + half * HALF, parts, others + half * HALF);
    }
}
