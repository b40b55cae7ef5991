/* Lanes in plain C, for any processor. See lanes.h. */

LANES_FN lanes lanes_sqrt(lanes value)
{
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = MOR_SQRT(value[lane]);
    return value;
}

LANES_FN lanes lanes_fma(lanes a, lanes b, lanes c)
{
    return a * b + c;
}

LANES_FN bool lanes_any(lane_mask mask)
{
    bool any = false;
    for (int lane = 0; lane < LANES; lane++)
        any |= mask[lane] != 0;
    return any;
}

LANES_FN void lanes_round4(double4 *value)
{
    for (int lane = 0; lane < 4; lane++)
        (*value)[lane] = rint((*value)[lane]);
}

LANES_FN uint16_t coarse_square(const int16_t *at, size_t member, size_t other)
{
    const int16_t apart = (int16_t)(at[member] - at[other]);
    return (uint16_t)(apart * apart >> 16);
}

LANES_FN unsigned lanes_near(coarse at, size_t member, size_t first, size_t count)
{
    static const uint16_t bits[STRIP] = {1,   2,   4,    8,    16,   32,   64,    128,
                                         256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    uint16_t mask = 0;
#pragma omp simd reduction(| : mask)
    for (size_t k = 0; k < STRIP; k++) {
        const uint16_t squared = (uint16_t)(coarse_square(at.x, member, first + k) +
                                            coarse_square(at.y, member, first + k) +
                                            coarse_square(at.z, member, first + k));
        mask |= squared < COARSE_LIMIT ? bits[k] : 0;
    }
    return count < STRIP ? mask & ((1U << count) - 1) : mask;
}

LANES_FN pair *lanes_list(unsigned mask, pair base, pair *out)
{
    for (; mask; mask &= mask - 1)
        *out++ = base + ((pair)__builtin_ctz(mask) << 16);
    return out;
}

LANES_FN void lanes_gather(const point *points, const pair *pairs, bool radii, pair_lanes *out)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        const point *a = &points[first_of(pairs, lane)];
        const point *b = &points[second_of(pairs, lane)];
        out->x[lane] = (real)(a->x - b->x);
        out->y[lane] = (real)(a->y - b->y);
        out->z[lane] = (real)(a->z - b->z);
        if (radii) {
            out->a[lane] = a->radius;
            out->b[lane] = b->radius;
        }
    }
}

LANES_FN void lanes_scatter(force_sum *sums, const pair *pairs, const pair_lanes *forces)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        const force_sum force = {(uint64_t)mor_round_force(forces->x[lane]),
                                 (uint64_t)mor_round_force(forces->y[lane]),
                                 (uint64_t)mor_round_force(forces->z[lane])};
        sums[first_of(pairs, lane)] += force;
        sums[second_of(pairs, lane)] -= force;
    }
}
