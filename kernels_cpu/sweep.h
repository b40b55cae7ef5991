/* Finds each pair of a tile once, and evaluates the forces on a dense list of pairs. It is a
 * part of kernel.c.
 *
 * A member meets those after it in its own strip of boxes and those in four of the eight strips
 * around. Listing first keeps every lane of the square roots busy, whatever the density. */
#ifndef MOR_KERNELS_CPU_SWEEP_H
#define MOR_KERNELS_CPU_SWEEP_H

#include "kernels_cpu/gather.h"

enum { STRIP_BLOCK = 128 };

/* Pieces of strips that were tested, and then the pairs that they gave. */
typedef struct pair_list {
    _Alignas(64) pair pairs[PAIR_BLOCK + (STRIP_BLOCK + 2) * STRIP];
    pair bases[STRIP_BLOCK + 4];
    uint16_t masks[STRIP_BLOCK + 8];
    size_t count, strips;
} pair_list;

/* Adds the force on member `i` from `j`. With `only_coincident`, only if they share a centre. */
static inline void meet_member(const tile_grid *grid, size_t i, size_t j, bool only_coincident,
                               mor_force *sum)
{
    const point *a = &grid->points[i], *b = &grid->points[j];
    const real unit = MOR_SINGLE ? grid->law.length_unit : 1;
    const mor_offset offset = {(real)(a->x - b->x) * unit, (real)(a->y - b->y) * unit,
                               (real)(a->z - b->z) * unit};
    if (only_coincident && MOR_SQUARED(offset.x, offset.y, offset.z) > 0)
        return;
    const size_t row = grid->members[i].row, other = grid->members[j].row;
    const mor_body first = mor_body_of(&grid->law, a->radius, row),
                   second = mor_body_of(&grid->law, b->radius, other);
    const uint64_t *ids = mor_ids(grid->tile->plan->cells);
    if (!mor_pair_add(&grid->law, offset, first, second, sum))
        mor_pair_part(&grid->law, ids[row], ids[other], first, second, sum);
}

static inline force_sum sum_of(mor_force force)
{
    return (force_sum){(uint64_t)force.x, (uint64_t)force.y, (uint64_t)force.z};
}

static inline void part_coincident(const tile_grid *grid, const pair *pairs, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        const size_t i = first_of(pairs, k), j = second_of(pairs, k);
        mor_force force = {0};
        meet_member(grid, i, j, true, &force);
        grid->sums[i] += sum_of(force);
        grid->sums[j] -= sum_of(force);
    }
}

typedef struct spacing {
    lanes distance, overlap;
    lane_mask acts, coincide;
} spacing;

/* Also turns the offsets into um. */
LANES_FN spacing measure_pairs(const mor_law *law, pair_lanes *pairs, lanes a, lanes b)
{
    const real unit = MOR_SINGLE ? law->length_unit : 1;
    const lanes x = pairs->x *= unit, y = pairs->y *= unit, z = pairs->z *= unit;
    const lanes squared = MOR_SQUARED(x, y, z);
    const lanes distance = lanes_sqrt(squared);
    const lanes overlap = a + b - distance;
    const lane_mask coincide = squared == 0;
    return (spacing){distance, overlap, (squared < law->cutoff_squared) & (overlap > 0) & ~coincide,
                     coincide};
}

LANES_FN void scale_pairs(pair_lanes *pairs, lanes strength, lanes distance, lane_mask acts)
{
    const lanes factor = (lanes)((lane_mask)(strength / distance) & acts);
    pairs->x *= factor;
    pairs->y *= factor;
    pairs->z *= factor;
}

/* Turns offsets into forces, exactly as mor_pair_add() does. Returns the coincident lanes. */
LANES_FN lane_mask apply_law(const mor_law *law, pair_lanes *pairs, lanes a, lanes b, lanes reduced)
{
    const spacing apart = measure_pairs(law, pairs, a, b);
    scale_pairs(pairs, MOR_STRENGTH(lanes_sqrt, *law, reduced, apart.overlap), apart.distance,
                apart.acts);
    return apart.coincide;
}

/* The same by a model's own law, which takes a whole block at once. */
TILE_PHASE lane_mask apply_own_law(const tile_grid *grid, const pair *pairs, pair_lanes *block,
                                   size_t vectors)
{
    const mor_law *law = &grid->law;
    lanes(*in)[PAIR_BLOCK / LANES] = (void *)grid->law_input;
    lanes strengths[PAIR_BLOCK / LANES];
    lane_mask acts[PAIR_BLOCK / LANES], coincide = {0}, faulty = {0};
    for (size_t trait = 0; trait < law->plan->trait_count; trait++) {
        const real *restrict traits = grid->traits + trait * grid->count;
        real *restrict a = (real *)in[mor_trait_row(0, trait)], *restrict b = (real *)
                                                                    in[mor_trait_row(1, trait)];
        for (size_t k = 0; k < vectors * LANES; k++) {
            a[k] = traits[first_of(pairs, k)];
            b[k] = traits[second_of(pairs, k)];
        }
    }
    for (size_t v = 0; v < vectors; v++) {
        const spacing apart = measure_pairs(law, &block[v], block[v].a, block[v].b);
        in[0][v] = apart.distance;
        in[1][v] = apart.overlap;
        in[2][v] = MOR_REDUCED_RADIUS(block[v].a, block[v].b);
        in[mor_trait_row(0, 0) + 1][v] = block[v].a;
        in[mor_trait_row(1, 0) + 1][v] = block[v].b;
        acts[v] = apart.acts;
        coincide |= apart.coincide;
    }
    mor_own_law_run(law, grid->law_input, PAIR_BLOCK, vectors * LANES, (real *)strengths);
    for (size_t v = 0; v < vectors; v++) {
        const lanes strength = strengths[v] * law->per_force_unit;
        faulty |= acts[v] & ~MOR_FITS(strength);
        scale_pairs(&block[v], strength, in[0][v], acts[v] & MOR_FITS(strength));
    }
    if (lanes_any(faulty))
        mor_law_report(law->plan);
    return coincide;
}

LANES_FN void evaluate_block(const tile_grid *grid, const pair *pairs, size_t vectors,
                             bool one_size)
{
    const mor_law law = grid->law;
    const point *points = grid->points;
    force_sum *sums = grid->sums;
    const lanes radius = points[0].radius + (lanes){0};
    const lanes reduced = MOR_REDUCED_RADIUS(radius, radius);
    pair_lanes block[PAIR_BLOCK / LANES];
    lane_mask coincide = {0};
    /* Three loops, since each alone has the registers and keeps the processor's window full. */
    for (size_t v = 0; v < vectors; v++)
        lanes_gather(points, pairs + v * LANES, !one_size, &block[v]);
    const bool own = !one_size && grid->traits;
    if (own)
        coincide = apply_own_law(grid, pairs, block, vectors);
    for (pair_lanes *due = block; !own && due < block + vectors; due++)
        coincide |= one_size
                        ? apply_law(&law, due, radius, radius, reduced)
                        : apply_law(&law, due, due->a, due->b, MOR_REDUCED_RADIUS(due->a, due->b));
    for (size_t v = 0; v < vectors; v++)
        lanes_scatter(sums, pairs + v * LANES, &block[v]);
    if (lanes_any(coincide))
        part_coincident(grid, pairs, vectors * LANES);
}

/* Evaluates the list's whole vectors, and keeps the rest. */
TILE_PHASE void evaluate(const tile_grid *grid, pair_list *list)
{
    const size_t whole = list->count / LANES * LANES;
    for (size_t done = 0; done < whole; done += PAIR_BLOCK) {
        const size_t vectors = MOR_MIN(whole - done, PAIR_BLOCK) / LANES;
        if (grid->one_size)
            evaluate_block(grid, list->pairs + done, vectors, true);
        else
            evaluate_block(grid, list->pairs + done, vectors, false);
    }
    list->count -= whole;
    memmove(list->pairs, list->pairs + whole, list->count * sizeof(pair));
    grid->tile->scratch->work.pairs += whole;
}

TILE_PHASE void list_pairs(const tile_grid *grid, pair_list *list)
{
    memset(&list->masks[list->strips], 0, 4 * sizeof(uint16_t));
    pair *out = list->pairs + list->count;
    uint64_t next = 0;
    for (size_t k = 0; k < 4; k++)
        next |= (uint64_t)list->masks[k] << 16 * k;
    for (size_t first = 0, end = list->strips; first < end; first += 4) {
        const uint64_t masks = next;
        const uint16_t *ahead = &list->masks[first + 4];
        next = ahead[0] | (uint64_t)ahead[1] << 16 | (uint64_t)ahead[2] << 32 |
               (uint64_t)ahead[3] << 48;
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++)
            out = lanes_list(masks >> 16 * k & 0xffff, list->bases[first + k], out);
    }
    list->count = (size_t)(out - list->pairs);
    list->strips = 0;
    if (list->count >= PAIR_BLOCK)
        evaluate(grid, list);
}

/* Tests members `begin` to `end` against the strips that lie `offset` boxes on from theirs. */
LANES_FN void search(const tile_grid *grid, size_t begin, size_t end, ptrdiff_t offset,
                     pair_list *list)
{
    const coarse at = grid->coarse;
    const member *members = grid->members;
    const uint32_t *firsts = grid->starts + offset - (offset ? grid->spread : 0);
    const uint32_t *lasts = grid->starts + offset + grid->spread + 1;
    size_t strips = list->strips, candidates = 0;
    for (size_t i = begin; i < end; i++) {
        const size_t box = members[i].tag >> TAG_BITS;
        size_t first = offset ? firsts[box] : i + 1;
        const size_t last = lasts[box];
        candidates += last - first;
        do {
            list->masks[strips] = (uint16_t)lanes_near(at, i, first, last - first);
            list->bases[strips] = (pair)(i | first << 16);
            first += STRIP;
            if (__builtin_expect(++strips == STRIP_BLOCK, 0)) {
                list->strips = strips;
                list_pairs(grid, list);
                strips = 0;
            }
        } while (first < last);
    }
    list->strips = strips;
    grid->tile->scratch->work.candidates += candidates;
}

static inline bool may_own(const tile_grid *grid, int32_t y, int32_t z)
{
    return y >= box_along(grid, 1, grid->own_low[1]) &&
           y <= box_along(grid, 1, grid->own_high[1] - 1) &&
           z >= box_along(grid, 2, grid->own_low[2]) &&
           z <= box_along(grid, 2, grid->own_high[2] - 1);
}

/* Two rows of boxes need to meet only if one of them can hold an owned agent. */
static inline void sweep_row(const tile_grid *grid, int32_t y, int32_t z, pair_list *list)
{
    static const int8_t beside[4][2] = {{1, 0}, {-1, 1}, {0, 1}, {1, 1}};
    const size_t begin = grid->starts[box_index(grid, -grid->spread, y, z)];
    const size_t end = grid->starts[box_index(grid, -grid->spread, y + 1, z)];
    if (begin == end)
        return;
    const bool owns = may_own(grid, y, z);
    if (owns)
        search(grid, begin, end, 0, list);
    for (int k = 0; k < 4; k++) {
        const int32_t dy = (int32_t)beside[k][0], dz = (int32_t)beside[k][1];
        const ptrdiff_t offset = ((ptrdiff_t)dz * grid->boxes[1] + dy) * grid->boxes[0];
        if ((owns || may_own(grid, y + dy, z + dz)) && z + dz < grid->boxes[2] - 1 && offset != 0)
            search(grid, begin, end, offset, list);
    }
}

TILE_PHASE void sweep(const tile_grid *grid)
{

    pair_list list;
    list.count = list.strips = 0;
    memset(list.bases, 0, sizeof list.bases);
    memset(list.masks, 0, sizeof list.masks);
    for (int32_t z = 0; z < grid->boxes[2] - 1; z++)
        for (int32_t y = 0; y < grid->boxes[1] - 2; y++)
            sweep_row(grid, y, z, &list);
    list_pairs(grid, &list);
    while (list.count % LANES)
        list.pairs[list.count++] = 0; /* a member with itself, which adds nothing */
    evaluate(grid, &list);
}

#endif
