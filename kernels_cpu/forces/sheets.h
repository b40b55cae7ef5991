/* Evaluates the forces on a tile's pairs. This file is a part of kernel.c.
 *
 * The pairs come in sheets of 16-bit numbers, a layout like that of a sliced ELLPACK matrix. A
 * sheet holds its depth, then a row of LANES members, and then `depth` rows of their partners,
 * padded with blanks. Each member thus keeps one lane, and its point and its sum stay in
 * registers. */
#ifndef MOR_KERNELS_CPU_FORCES_SHEETS_H
#define MOR_KERNELS_CPU_FORCES_SHEETS_H

#include "kernels_cpu/forces/gather.h"

/* A sheet is at most MOST_DEPTH deep. A block takes whole sheets until it has BLOCK_ROWS rows of
 * partners, so its last sheet may overshoot that number. For LEAD, see add_forces(). */
enum {
    MOST_DEPTH = 127,
    BLOCK_ROWS = 64,
    LEAD = 4,
    BLOCK_ROOM = BLOCK_ROWS + MOST_DEPTH + 2 * LEAD
};

/* The first rows of a law's input, in the layout of morula/law.h. */
enum { DISTANCE, OVERLAP, REDUCED_RADIUS };

/* Until a law needs the overlap, its row holds the sum of the radii, or 0 for a pair that is cut
 * off. */
enum { TOUCH = OVERLAP };

typedef struct pair_block {
    offset_lanes offsets[BLOCK_ROOM]; /* From each member to its partner, in um. */
    lanes factors[BLOCK_ROOM];        /* An offset times its factor is the force. */
    lanes in[MOR_LAW_ROWS][BLOCK_ROOM];
    lanes repulsions[BLOCK_ROOM], attractions[BLOCK_ROOM]; /* Only for cells that have factors. */
    const uint16_t *begin, *end;                           /* The block's sheets. */
    size_t rows;
} pair_block;

static inline size_t sheet_size(size_t depth)
{
    return 1 + (1 + depth) * LANES;
}

/* Adds the force on member `i` from member `j` to `sum`. With `only_coincident`, it does so only if
 * the two share a centre. */
static inline void add_member_force(const tile_grid *grid, size_t i, size_t j, bool only_coincident,
                                    mor_force *sum)
{
    const point *a = &grid->points[i], *b = &grid->points[j];
    const real unit = MOR_SINGLE ? grid->law.length_unit : 1;
    const mor_offset offset = {(real)(a->x - b->x) * unit, (real)(a->y - b->y) * unit,
                               (real)(a->z - b->z) * unit};
    if (only_coincident && MOR_SQUARED(offset.x, offset.y, offset.z) > 0)
        return;
    const size_t row = grid->rows[i], other = grid->rows[j];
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

/* Sums the forces between members that share a centre. The vector code leaves those pairs out,
 * since their direction comes from their ids. */
TILE_PHASE void part_coincident(tile_grid *grid, const uint16_t *sheet, const uint16_t *end)
{
    find_member_rows(grid);
    for (; sheet < end; sheet += sheet_size(*sheet))
        for (size_t k = 0; k < (size_t)*sheet * LANES; k++) {
            const size_t i = sheet[1 + k % LANES], j = sheet[1 + LANES + k];
            mor_force force = {0};
            add_member_force(grid, i, j, true, &force);
            grid->sums[i] += sum_of(force);
            grid->sums[j] -= sum_of(force);
        }
}

/* Gives the block the next few sheets. */
LANES_FN void take_sheets(pair_block *block, const uint16_t *sheet, const uint16_t *end)
{
    size_t rows = 0;
    for (block->begin = sheet; sheet < end && rows < BLOCK_ROWS; sheet += sheet_size(*sheet))
        rows += *sheet;
    block->end = sheet;
    block->rows = rows;
}

LANES_FN void gather_traits(const tile_grid *grid, pair_block *block, size_t row,
                            const uint16_t *const sides[2])
{
    for (size_t trait = 0; trait < grid->tile->plan->trait_count; trait++) {
        const real *traits = grid->traits + trait * grid->places;
        for (size_t side = 0; side < 2; side++)
            for (size_t lane = 0; lane < LANES; lane++)
                block->in[mor_trait_row(side, trait)][row][lane] = traits[sides[side][lane]];
    }
}

/* The loops are built once for each kind. The first two are BioDynaMo's law. Under either built-in
 * law, members of one size save a division. */
typedef enum pair_kind { ONE_SIZE, ANY_SIZES, OWN_LAW, QUADRATIC, QUADRATIC_ONE_SIZE } pair_kind;

/* Finds the offsets and the distances of a block's pairs. Returns whether any pair shares a centre.
 * Nothing here but a store waits for a root or a quotient, so the divider works beside the loads.
 */
LANES_FN bool measure_pairs(const tile_grid *grid, pair_block *block, pair_kind kind)
{
    const point *points = grid->points;
    const real unit = MOR_SINGLE ? grid->law.length_unit : 1, cutoff = grid->law.cutoff_squared;
    size_t row = 0;
    const bool is_one_size = kind == ONE_SIZE || kind == QUADRATIC_ONE_SIZE;
    lanes least = 1 + (lanes){0};
    for (const uint16_t *members = block->begin, *last = block->end; members < last;) {
        const size_t end = row + *members++;
        const uint16_t *own = members;
        const point_lanes a = lanes_gather(points, own);
        members += LANES;
        for (; row < end; row++, members += LANES) {
            /* The sheets of a kept tile are no longer in the cache. */
            __builtin_prefetch(members + (size_t)2 * BLOCK_ROWS * LANES);
            const point_lanes b = lanes_gather(points, members);
            const offset_lanes apart = {__builtin_convertvector(b.x - a.x, lanes) * unit,
                                        __builtin_convertvector(b.y - a.y, lanes) * unit,
                                        __builtin_convertvector(b.z - a.z, lanes) * unit};
            const lanes squared = MOR_SQUARED(apart.x, apart.y, apart.z);
            const lanes touch = a.radius + (is_one_size ? a.radius : b.radius);
            least = lanes_min(least, squared);
            block->offsets[row] = apart;
            block->in[DISTANCE][row] = lanes_sqrt(squared);
            block->in[TOUCH][row] = (lanes)((lane_mask)touch & (squared < cutoff));
            if (kind == ANY_SIZES || kind == OWN_LAW)
                block->in[REDUCED_RADIUS][row] = MOR_REDUCED_RADIUS(a.radius, b.radius);
            if (kind == OWN_LAW) {
                block->in[mor_trait_row(0, 0) + 1][row] = a.radius;
                block->in[mor_trait_row(1, 0) + 1][row] = b.radius;
                gather_traits(grid, block, row, (const uint16_t *const[2]){own, members});
            }
        }
    }
    return lanes_any(least == 0);
}

/* Takes the pairs that share a centre out of a block, as if they were cut off at a distance of 1.
 */
static inline void drop_coincident(pair_block *block)
{
    for (size_t row = 0; row < block->rows; row++)
        for (size_t lane = 0; lane < LANES; lane++)
            if (block->in[DISTANCE][row][lane] == 0) {
                block->in[DISTANCE][row][lane] = 1;
                block->in[TOUCH][row][lane] = 0;
            }
}

LANES_FN lanes gather_affinities(const real *table, lanes entries)
{
    typedef int32_t whole_lanes __attribute__((vector_size(LANES * sizeof(int32_t))));
    const whole_lanes whole = __builtin_convertvector(entries, whole_lanes);
    lanes found = {0};
#pragma GCC unroll 16
    for (size_t lane = 0; lane < LANES; lane++)
        found[lane] = table[whole[lane]];
    return found;
}

/* Finds each pair's repulsion and attraction, with exactly the arithmetic of mor_pair_law_of(). A
 * table of one class holds only a 1. */
TILE_PHASE void weigh_pairs(const tile_grid *grid, pair_block *block)
{
    const mor_law law = grid->law;
    const point *factors = grid->factors;
    const real *table = law.plan->traits;
    size_t row = 0;
    for (const uint16_t *members = block->begin, *last = block->end; members < last;) {
        const size_t end = row + *members++;
        const point_lanes a = lanes_gather(factors, members);
        members += LANES;
        for (; row < end; row++, members += LANES) {
            const point_lanes b = lanes_gather(factors, members);
            lanes adhesion = (lanes)a.y * (lanes)b.y;
            if (law.classes > 1)
                adhesion *= gather_affinities(table, (lanes)a.x * law.classes + (lanes)b.x);
            block->attractions[row] = law.attraction * adhesion;
            block->repulsions[row] = law.repulsion * ((lanes)a.z * (lanes)b.z);
        }
    }
}

/* This is mor_pair_law for a row of pairs. */
typedef struct law_lanes {
    lanes repulsion, attraction;
    real per_reach, per_force_unit;
} law_lanes;

/* What the pairs of a tile have in common under a built-in law. */
typedef struct common_law {
    law_lanes law;
    lanes reduced_radius, per_touch; /* These hold if the members are of one size. */
} common_law;

LANES_FN common_law common_law_of(const tile_grid *grid)
{
    const mor_law *law = &grid->law;
    const lanes radius = grid->radius + (lanes){0};
    return (common_law){{law->repulsion + (lanes){0}, law->attraction + (lanes){0}, law->per_reach,
                         law->per_force_unit},
                        MOR_REDUCED_RADIUS(radius, radius),
                        1 / (2 * radius)};
}

LANES_FN lanes positive_squares(lanes x)
{
    return (lanes)((lane_mask)(x * x) & (x > 0));
}

/* Computes the strengths of a row by a built-in law, with exactly the arithmetic of mor_pair_add().
 * A pair that does not act may give a NaN, which the mask turns into 0. */
LANES_FN lanes strengths_of(const pair_block *block, size_t row, common_law common, pair_kind kind,
                            bool weighed)
{
    law_lanes law = common.law;
    if (weighed) {
        law.repulsion = block->repulsions[row];
        law.attraction = block->attractions[row];
    }
    const lanes touch = block->in[TOUCH][row], distance = block->in[DISTANCE][row];
    if (kind == QUADRATIC || kind == QUADRATIC_ONE_SIZE) {
        const lanes apart = distance * (kind == QUADRATIC ? (lanes)(1 / touch) : common.per_touch);
        return (lanes)((lane_mask)MOR_QUADRATIC_STRENGTH(positive_squares, law, apart) &
                       (touch > 0));
    }
    const lanes overlap = touch - distance;
    const lanes reduced = kind == ONE_SIZE ? common.reduced_radius : block->in[REDUCED_RADIUS][row];
    return (lanes)((lane_mask)MOR_STRENGTH(lanes_sqrt, law, reduced, overlap) & (overlap > 0));
}

static inline void apply_own_law(const tile_grid *grid, pair_block *block)
{
    for (size_t row = 0; row < block->rows; row++)
        block->in[OVERLAP][row] = block->in[TOUCH][row] - block->in[DISTANCE][row];
    mor_own_law_run(&grid->law, (const real *)block->in, (size_t)BLOCK_ROOM * LANES,
                    block->rows * LANES, (real *)block->factors);
    lane_mask faulty = {0};
    for (size_t row = 0; row < block->rows; row++) {
        const lanes strength = block->factors[row] * grid->law.per_force_unit;
        const lane_mask acts = block->in[OVERLAP][row] > 0;
        faulty |= acts & ~MOR_FITS(strength);
        block->factors[row] =
            (lanes)((lane_mask)(strength / block->in[DISTANCE][row]) & acts & MOR_FITS(strength));
    }
    if (lanes_any(faulty))
        mor_law_report(grid->tile->plan);
}

/* Adds each pair's force to the partner, and its opposite to the member, by Newton's third law. The
 * members' sums stay in registers for a whole sheet.
 *
 * A built-in law keeps the divider busy and little else, so it runs in this loop, as a software
 * pipeline whose stages are LEAD rows apart. Past the block's end it works on what earlier blocks
 * left there, and those factors go unused. */
LANES_FN void add_forces(const tile_grid *grid, pair_block *block, pair_kind kind, bool weighed)
{
    const common_law common = common_law_of(grid);
    for (size_t row = 0; kind != OWN_LAW && row < (size_t)2 * LEAD; row++)
        block->factors[row] = strengths_of(block, row, common, kind, weighed);
    for (size_t row = 0; kind != OWN_LAW && row < LEAD; row++)
        block->factors[row] /= block->in[DISTANCE][row];
    force_sum *sums = grid->sums;
    size_t row = 0;
    for (const uint16_t *members = block->begin, *last = block->end; members < last;) {
        const size_t end = row + *members++;
        const uint16_t *own = members;
        lane_sums own_sums = {0};
        members += LANES;
        for (; row < end; row++, members += LANES) {
            if (kind != OWN_LAW) {
                block->factors[row + (size_t)2 * LEAD] =
                    strengths_of(block, row + (size_t)2 * LEAD, common, kind, weighed);
                block->factors[row + LEAD] /= block->in[DISTANCE][row + LEAD];
            }
            const offset_lanes apart = block->offsets[row];
            const lanes factor = block->factors[row];
            lanes_scatter(sums, members,
                          (offset_lanes){apart.x * factor, apart.y * factor, apart.z * factor},
                          &own_sums);
        }
        lanes_add_sums(sums, own, &own_sums);
    }
}

/* A block goes through two loops in place of one. Each then has all the registers, and its chains
 * of dependent instructions are short enough for the processor to overlap. */
LANES_FN void evaluate_as(tile_grid *grid, const uint16_t *sheet, const uint16_t *end,
                          pair_kind kind)
{
    pair_block *block = grid->tile->scratch->block.data;
    while (sheet < end) {
        take_sheets(block, sheet, end);
        if (measure_pairs(grid, block, kind)) {
            drop_coincident(block);
            part_coincident(grid, block->begin, block->end);
        }
        if (kind == OWN_LAW)
            apply_own_law(grid, block);
        if (kind != OWN_LAW && grid->factors) {
            weigh_pairs(grid, block);
            add_forces(grid, block, kind, true);
        } else {
            add_forces(grid, block, kind, false);
        }
        grid->tile->scratch->work.pairs += block->rows * LANES;
        sheet = block->end;
    }
}

/* Adds the forces of some sheets to the members' sums. The block's buffer starts as zeros, and the
 * input rows for which a model's own law has no column are never written, so they read as 0. */
TILE_PHASE mor_status evaluate(tile_grid *grid, const uint16_t *sheets, size_t size)
{
    MOR_TRY(mor_buffer_reserve(&grid->tile->scratch->block, 1, sizeof(pair_block),
                               &grid->tile->plan->cells->world->error));
    if (grid->traits)
        evaluate_as(grid, sheets, sheets + size, OWN_LAW);
    else if (grid->law.per_reach > 0 && grid->one_size)
        evaluate_as(grid, sheets, sheets + size, QUADRATIC_ONE_SIZE);
    else if (grid->law.per_reach > 0)
        evaluate_as(grid, sheets, sheets + size, QUADRATIC);
    else if (grid->one_size)
        evaluate_as(grid, sheets, sheets + size, ONE_SIZE);
    else
        evaluate_as(grid, sheets, sheets + size, ANY_SIZES);
    return MOR_OK;
}

#endif
