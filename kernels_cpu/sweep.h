/* Finds each pair of a tile once, and evaluates the forces on a dense list of pairs.
 *
 * A member meets those after it in its own strip of boxes and those in four of the eight strips
 * around. Listing first keeps every lane of the square roots busy, whatever the density. */
#ifndef MOR_KERNELS_SWEEP_H
#define MOR_KERNELS_SWEEP_H

#include "kernels_cpu/gather.h"

enum { PAIR_BLOCK = 256, PAIR_ROOM = 8 * PAIR_BLOCK };

typedef struct pair_list {
    _Alignas(64) pair pairs[PAIR_ROOM + 2 * STRIP];
    size_t count;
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
    for (size_t v = 0; v < vectors; v++)
        lanes_gather(points, pairs + v * LANES, !one_size, &block[v]);
    for (size_t v = 0; v < vectors; v++)
        coincide |= one_size ? apply_law(&law, &block[v], radius, radius, reduced)
                             : apply_law(&law, &block[v], block[v].a, block[v].b,
                                         MOR_REDUCED_RADIUS(block[v].a, block[v].b));
    for (size_t v = 0; v < vectors; v++)
        lanes_scatter(sums, pairs + v * LANES, &block[v]);
    if (lanes_any(coincide))
        part_coincident(grid, pairs, vectors * LANES);
}

/* Evaluates the list's whole vectors, and keeps the rest. */
__attribute__((noinline)) static void evaluate(const tile_grid *grid, pair_list *list)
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

/* Pairs members `begin` to `end` with the strips that lie `offset` boxes on from theirs. */
LANES_FN void search(const tile_grid *grid, size_t begin, size_t end, ptrdiff_t offset,
                     pair_list *list)
{
    const coarse at = grid->coarse;
    const member *members = grid->members;
    const uint32_t *firsts = grid->starts + offset - (offset ? grid->spread : 0);
    const uint32_t *lasts = grid->starts + offset + grid->spread + 1;
    pair *out = list->pairs + list->count;
    size_t candidates = 0;
    for (size_t i = begin; i < end; i++) {
        const size_t box = members[i].tag >> TAG_BITS;
        size_t first = offset ? firsts[box] : i + 1;
        const size_t last = lasts[box];
        candidates += last - first;
        do {
            out = lanes_search(at, i, first, last - first, out);
            first += STRIP;
            if (__builtin_expect(out >= list->pairs + PAIR_ROOM, 0)) {
                list->count = (size_t)(out - list->pairs);
                evaluate(grid, list);
                out = list->pairs + list->count;
            }
        } while (first < last);
    }
    list->count = (size_t)(out - list->pairs);
    grid->tile->scratch->work.candidates += candidates;
}

/* Two strips need to meet only if one of them can hold an owned agent. */
static inline void sweep_plane(const tile_grid *grid, int32_t z, int32_t dy, int32_t dz,
                               pair_list *list)
{
    const int32_t y_low = box_along(grid, 1, grid->own_low[1]),
                  y_high = box_along(grid, 1, grid->own_high[1] - 1);
    const int32_t z_low = box_along(grid, 2, grid->own_low[2]),
                  z_high = box_along(grid, 2, grid->own_high[2] - 1);
    const bool here = z >= z_low && z <= z_high;
    const bool there = z + dz >= z_low && z + dz <= z_high;
    if ((!here && !there) || z + dz > grid->boxes[2] - 2)
        return;
    const int32_t first = here && there ? y_low - MOR_MAX(dy, 0) : here ? y_low : y_low - dy;
    const int32_t last = here && there ? y_high - MOR_MIN(dy, 0) : here ? y_high : y_high - dy;
    const size_t begin = grid->starts[box_index(grid, -grid->spread, first, z)];
    const size_t end = grid->starts[box_index(grid, -grid->spread, last + 1, z)];
    if (dy == 0 && dz == 0)
        search(grid, begin, end, 0, list);
    else
        search(grid, begin, end, ((ptrdiff_t)dz * grid->boxes[1] + dy) * grid->boxes[0], list);
}

static inline void sweep(const tile_grid *grid)
{
    static const int8_t strips[5][2] = {{0, 0}, {1, 0}, {-1, 1}, {0, 1}, {1, 1}};
    pair_list list;
    list.count = 0;
    for (int32_t z = 0; z < grid->boxes[2] - 1; z++)
        for (int strip = 0; strip < 5; strip++)
            sweep_plane(grid, z, strips[strip][0], strips[strip][1], &list);
    while (list.count % LANES)
        list.pairs[list.count++] = 0; /* a member with itself, which adds nothing */
    evaluate(grid, &list);
}

#endif
