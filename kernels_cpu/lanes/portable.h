/* The operations of lanes.h in plain C, for any processor. */

LANES_FN lanes lanes_sqrt(lanes value)
{
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = MOR_SQRT(value[lane]);
    return value;
}

LANES_FN lanes lanes_min(lanes a, lanes b)
{
    const lane_mask less = a < b;
    return (lanes)(((lane_mask)a & less) | ((lane_mask)b & ~less));
}

LANES_FN lanes lanes_max(lanes a, lanes b)
{
    const lane_mask more = a > b;
    return (lanes)(((lane_mask)a & more) | ((lane_mask)b & ~more));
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

LANES_FN uint16_t coarse_square(int16_t from, int16_t to)
{
    const int16_t apart = (int16_t)(from - to);
    return (uint16_t)(apart * apart >> 16);
}

LANES_FN unsigned lanes_near(coarse at, coarse_point from, size_t first, size_t count, size_t width)
{
    static const uint16_t bits[STRIP] = {1,   2,   4,    8,    16,   32,   64,    128,
                                         256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    uint16_t mask = 0;
#pragma omp simd reduction(| : mask)
    for (size_t k = 0; k < width; k++) {
        const uint16_t squared = (uint16_t)(coarse_square(from.x, at.x[first + k]) +
                                            coarse_square(from.y, at.y[first + k]) +
                                            coarse_square(from.z, at.z[first + k]));
        mask |= squared < COARSE_LIMIT ? bits[k] : 0;
    }
    return mask & ((1U << count) - 1);
}

LANES_FN uint16_t *lanes_list(unsigned mask, size_t first, size_t width, uint16_t *out)
{
    for (; mask; mask &= mask - 1)
        *out++ = (uint16_t)(first + (size_t)__builtin_ctz(mask));
    return out;
}

LANES_FN void lanes_deal(const uint16_t *partners, const bundle *bundles, size_t done,
                         uint16_t blank, uint16_t *out)
{
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t k = 0; k < DEAL; k++) {
            const uint16_t partner = partners[bundles[lane].begin + done + k];
            out[k * LANES + lane] =
                done + k < bundles[lane].count ? partner : (uint16_t)(blank + lane);
        }
}

LANES_FN point_lanes lanes_gather(const point *points, const uint16_t *members)
{
    coordinate x[LANES], y[LANES], z[LANES];
    real radius[LANES];
    for (size_t lane = 0; lane < LANES; lane++) {
        const point *one = &points[members[lane]];
        x[lane] = one->x;
        y[lane] = one->y;
        z[lane] = one->z;
        radius[lane] = one->radius;
    }
    point_lanes out;
    memcpy(&out.x, x, sizeof x);
    memcpy(&out.y, y, sizeof y);
    memcpy(&out.z, z, sizeof z);
    memcpy(&out.radius, radius, sizeof radius);
    return out;
}

LANES_FN void lanes_put(point *points, const uint16_t *places, point_lanes all)
{
    for (size_t lane = 0; lane < LANES; lane++)
        points[places[lane]] = (point){all.x[lane], all.y[lane], all.z[lane], all.radius[lane]};
}

typedef struct lane_sums {
    force_sum of[LANES];
} lane_sums;

LANES_FN void lanes_add_sums(force_sum *sums, const uint16_t *members, const lane_sums *added)
{
    for (size_t lane = 0; lane < LANES; lane++)
        sums[members[lane]] += added->of[lane];
}

LANES_FN void lanes_scatter(force_sum *sums, const uint16_t *members, offset_lanes forces,
                            lane_sums *others)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        const force_sum force = {(uint64_t)mor_round_force(forces.x[lane]),
                                 (uint64_t)mor_round_force(forces.y[lane]),
                                 (uint64_t)mor_round_force(forces.z[lane])};
        sums[members[lane]] += force;
        others->of[lane] -= force;
    }
}
