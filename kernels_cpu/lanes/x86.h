/* The operations of lanes.h that AVX2 and AVX-512 share, which work on 256 bits at a time. With
 * both, points are loaded and stored whole and transposed in registers, which is faster than gather
 * instructions. */

enum { HALF = 32 / sizeof(real), HALVES = LANES / HALF }; /* HALF lanes fill 256 bits. */

/* Returns the upper 16 bits of the squared differences to 16 coordinates. */
LANES_FN __m256i square_to_16(int16_t from, const int16_t *to)
{
    const __m256i apart =
        _mm256_sub_epi16(_mm256_set1_epi16(from), _mm256_loadu_si256((const __m256i *)to));
    return _mm256_mulhi_epi16(apart, apart);
}

LANES_FN __m128i square_to_8(int16_t from, const int16_t *to)
{
    const __m128i apart = _mm_sub_epi16(_mm_set1_epi16(from), _mm_loadu_si128((const __m128i *)to));
    return _mm_mulhi_epi16(apart, apart);
}

/* These sum the three axes, for the members from `first` on. */
LANES_FN __m256i squares_to_16(coarse at, coarse_point from, size_t first)
{
    const __m256i across =
        _mm256_adds_epi16(square_to_16(from.x, at.x + first), square_to_16(from.y, at.y + first));
    return _mm256_adds_epi16(across, square_to_16(from.z, at.z + first));
}

LANES_FN __m128i squares_to_8(coarse at, coarse_point from, size_t first)
{
    const __m128i across =
        _mm_adds_epi16(square_to_8(from.x, at.x + first), square_to_8(from.y, at.y + first));
    return _mm_adds_epi16(across, square_to_8(from.z, at.z + first));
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

/* Loads DEAL partners of each bundle, with its lane's blank beyond the bundle's end, and transposes
 * them by perfect shuffles. Each round interleaves the first half of the lists with the second. */
LANES_FN void lanes_deal(const uint16_t *partners, const bundle *bundles, size_t done,
                         uint16_t blank, uint16_t *out)
{
    const __m128i places =
        _mm_add_epi16(_mm_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7), _mm_set1_epi16((int16_t)done));
    __m128i lists[2][LANES];
#pragma GCC unroll 16
    for (size_t lane = 0; lane < LANES; lane++)
        lists[0][lane] = _mm_blendv_epi8(
            _mm_set1_epi16((int16_t)(blank + lane)),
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

LANES_FN void two_stores(void *low, void *high, __m256i both)
{
    _mm_store_si128((__m128i *)low, _mm256_castsi256_si128(both));
    _mm_store_si128((__m128i *)high, _mm256_extracti128_si256(both, 1));
}

#if MOR_SINGLE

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

#else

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

#endif

LANES_FN void lanes_put(point *points, const uint16_t *places, point_lanes all)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < HALVES; half++) {
        const __m256i parts[4] = {half_of((lanes)all.x, half), half_of((lanes)all.y, half),
                                  half_of((lanes)all.z, half), half_of(all.radius, half)};
        put_half(points, places + half * HALF, parts);
    }
}
