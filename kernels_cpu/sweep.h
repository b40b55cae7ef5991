/* Finds each pair of a tile once, and evaluates the forces on a dense list of pairs.
 *
 * A member meets those after it in its own strip of boxes and those in four of the eight strips
 * around. Listing first keeps every lane of the square roots busy, whatever the density. */
#ifndef MOR_KERNELS_SWEEP_H
#define MOR_KERNELS_SWEEP_H

#include "kernels_cpu/gather.h"

enum { PAIR_BLOCK = 256, STRIP_BLOCK = 128 };

/* Pieces of strips that were tested, and then the pairs that they gave. */
typedef struct pair_list {
    _Alignas(64) pair pairs[PAIR_BLOCK + (STRIP_BLOCK + 2) * STRIP];
    pair bases[STRIP_BLOCK + 4];
    uint16_t masks[STRIP_BLOCK + 8];
    size_t count, strips;
} pair_list;

static inline void part_coincident(const tile_grid *grid, const pair *pairs, size_t count)
{
    const uint64_t *ids = mor_ids(grid->tile->plan->cells);
    for (size_t k = 0; k < count; k++) {
        const size_t i = first_of(pairs, k), j = second_of(pairs, k);
        const point *a = &grid->points[i], *b = &grid->points[j];
        const real x = (real)(a->x - b->x), y = (real)(a->y - b->y), z = (real)(a->z - b->z);
        if (MOR_SQUARED(x, y, z) > 0)
            continue;
        mor_force force = {0};
        mor_pair_part(&grid->law, ids[grid->members[i].row], ids[grid->members[j].row], a->radius,
                      b->radius, &force);
        const force_sum whole = {(uint64_t)force.x, (uint64_t)force.y, (uint64_t)force.z};
        grid->sums[i] += whole;
        grid->sums[j] -= whole;
    }
}

/* Turns offsets into forces, exactly as mor_pair_add() does. Returns the coincident lanes. */
LANES_FN lane_mask apply_law(const mor_law *law, pair_lanes *pairs, lanes a, lanes b, lanes reduced)
{
    const real unit = MOR_SINGLE ? law->length_unit : 1;
    const lanes x = pairs->x * unit, y = pairs->y * unit, z = pairs->z * unit;
    const lanes squared = MOR_SQUARED(x, y, z);
    const lanes distance = lanes_sqrt(squared);
    const lanes overlap = a + b - distance;
    const lane_mask coincide = squared == 0;
    const lane_mask acts = (squared < law->cutoff_squared) & (overlap > 0) & ~coincide;
    const lanes factor =
        (lanes)((lane_mask)(MOR_STRENGTH(lanes_sqrt, *law, reduced, overlap) / distance) & acts);
    pairs->x = x * factor;
    pairs->y = y * factor;
    pairs->z = z * factor;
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
    for (pair_lanes *due = block; due < block + vectors; due++)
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
