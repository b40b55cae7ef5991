/* Evaluates the forces on a tile's pairs. This file is a part of kernel.c.
 *
 * The pairs come in sheets of 16-bit numbers, a layout like that of a sliced ELLPACK matrix. A
 * sheet holds its depth, then a row of LANES members, and then `depth` rows of their partners,
 * padded with the blank. Each member thus keeps one lane, and its point and its sum stay in
 * registers. */
#ifndef MOR_KERNELS_CPU_FORCES_SHEETS_H
#define MOR_KERNELS_CPU_FORCES_SHEETS_H

#include "kernels_cpu/forces/gather.h"

/* A sheet is at most MOST_DEPTH deep. A block takes whole sheets until it has BLOCK_ROWS rows of
 * partners, so its last sheet may overshoot that number. */
enum { MOST_DEPTH = 127, BLOCK_ROWS = 32, BLOCK_ROOM = BLOCK_ROWS + MOST_DEPTH + 2 };

/* The first rows of a law's input, in the layout of morula/law.h. */
enum { DISTANCE, OVERLAP, REDUCED_RADIUS };

/* The quadratic law keeps the sum of the radii in place of the overlap. */
enum { TOUCH = OVERLAP };

typedef struct pair_block {
    offset_lanes offsets[BLOCK_ROOM]; /* From each member to its partner, in um. */
    lanes factors[BLOCK_ROOM];        /* An offset times its factor is the force. */
    lanes in[MOR_LAW_ROWS][BLOCK_ROOM];
    lanes repulsions[BLOCK_ROOM], attractions[BLOCK_ROOM]; /* Only for cells that have factors. */
    uint32_t members[2 * BLOCK_ROOM][LANES]; /* The sheets' rows, times MEMBER_STEP. */
    uint16_t depths[BLOCK_ROWS];
    size_t sheets, rows;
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

/* Fills the block with sheets, and returns the first sheet that is left over. */
LANES_FN const uint16_t *take_sheets(pair_block *block, const uint16_t *sheet, const uint16_t *end)
{
    uint32_t *members = (uint32_t *)block->members;
    size_t sheets = 0, rows = 0;
    for (; sheet < end && rows < BLOCK_ROWS; sheet += sheet_size(*sheet)) {
        const size_t depth = block->depths[sheets++] = *sheet;
        for (size_t row = 0; row <= depth; row++, members += LANES)
            lanes_step(sheet + 1 + row * LANES, members);
        rows += depth;
    }
    block->sheets = sheets;
    block->rows = rows;
    return sheet;
}

LANES_FN void gather_traits(const tile_grid *grid, pair_block *block, size_t row,
                            const uint32_t *const sides[2])
{
    for (size_t trait = 0; trait < grid->tile->plan->trait_count; trait++) {
        const real *traits = grid->traits + trait * (grid->count + 1);
        for (size_t side = 0; side < 2; side++)
            for (size_t lane = 0; lane < LANES; lane++)
                block->in[mor_trait_row(side, trait)][row][lane] =
                    traits[sides[side][lane] / MEMBER_STEP];
    }
}

/* The loops are built once for each kind. The first two are BioDynaMo's law. With ONE_SIZE, the
 * reduced radius is the same for all pairs, which saves a division. */
typedef enum pair_kind { ONE_SIZE, ANY_SIZES, OWN_LAW, QUADRATIC } pair_kind;

/* Finds the offsets, distances and overlaps of a block's pairs. Returns whether any pair shares a
 * centre. */
LANES_FN bool measure_pairs(const tile_grid *grid, pair_block *block, pair_kind kind)
{
    const point *points = grid->points;
    const real unit = MOR_SINGLE ? grid->law.length_unit : 1, cutoff = grid->law.cutoff_squared;
    const uint32_t *members = (const uint32_t *)block->members;
    lane_mask any_coincide = {0};
    for (size_t sheet = 0, row = 0; sheet < block->sheets; sheet++) {
        const uint32_t *own = members;
        const point_lanes a = lanes_gather(points, own);
        members += LANES;
        for (const size_t end = row + block->depths[sheet]; row < end; row++, members += LANES) {
            const point_lanes b = lanes_gather(points, members);
            const offset_lanes apart = {__builtin_convertvector(b.x - a.x, lanes) * unit,
                                        __builtin_convertvector(b.y - a.y, lanes) * unit,
                                        __builtin_convertvector(b.z - a.z, lanes) * unit};
            const lanes squared = MOR_SQUARED(apart.x, apart.y, apart.z);
            const lanes distance = lanes_sqrt(squared);
            const lanes touch = a.radius + (kind == ONE_SIZE ? a.radius : b.radius);
            const lane_mask coincide = squared == 0;
            any_coincide |= coincide;
            block->offsets[row] = apart;
            block->in[DISTANCE][row] = distance;
            /* The mask zeroes `touch` for a pair that is cut off or shares a centre, so that its
             * overlap is not positive. */
            const lanes masked = (lanes)((lane_mask)touch & (squared < cutoff) & ~coincide);
            if (kind == QUADRATIC)
                block->in[TOUCH][row] = masked;
            else
                block->in[OVERLAP][row] = masked - distance;
            if (kind == ANY_SIZES || kind == OWN_LAW)
                block->in[REDUCED_RADIUS][row] = MOR_REDUCED_RADIUS(a.radius, b.radius);
            if (kind == OWN_LAW) {
                block->in[mor_trait_row(0, 0) + 1][row] = a.radius;
                block->in[mor_trait_row(1, 0) + 1][row] = b.radius;
                gather_traits(grid, block, row, (const uint32_t *const[2]){own, members});
            }
        }
    }
    return lanes_any(any_coincide);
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
    const uint32_t *members = (const uint32_t *)block->members;
    for (size_t sheet = 0, row = 0; sheet < block->sheets; sheet++) {
        const point_lanes a = lanes_gather(factors, members);
        members += LANES;
        for (const size_t end = row + block->depths[sheet]; row < end; row++, members += LANES) {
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

LANES_FN law_lanes law_of_row(const mor_law *law, const pair_block *block, size_t row, bool weighed)
{
    const lanes repulsion = law->repulsion + (lanes){0}, attraction = law->attraction + (lanes){0};
    return (law_lanes){weighed ? block->repulsions[row] : repulsion,
                       weighed ? block->attractions[row] : attraction, law->per_reach,
                       law->per_force_unit};
}

/* Computes each pair's factor by BioDynaMo's law, with exactly the arithmetic of mor_pair_add(). A
 * pair that does not overlap may give a NaN, which the mask turns into 0. */
LANES_FN void apply_law(const tile_grid *grid, pair_block *block, pair_kind kind, bool weighed)
{
    const mor_law law = grid->law;
    const lanes radius = grid->points[0].radius + (lanes){0};
    const lanes common = MOR_REDUCED_RADIUS(radius, radius);
    for (size_t row = 0, rows = block->rows; row < rows; row++) {
        const lanes overlap = block->in[OVERLAP][row];
        const lanes reduced = kind == ONE_SIZE ? common : block->in[REDUCED_RADIUS][row];
        const law_lanes pairs = law_of_row(&law, block, row, weighed);
        const lanes strength = MOR_STRENGTH(lanes_sqrt, pairs, reduced, overlap);
        block->factors[row] =
            (lanes)((lane_mask)(strength / block->in[DISTANCE][row]) & (overlap > 0));
    }
}

LANES_FN lanes positive_squares(lanes x)
{
    return (lanes)((lane_mask)(x * x) & (x > 0));
}

/* Does the same by the quadratic law. Cells of one size save a division here too. */
LANES_FN void apply_quadratic_law(const tile_grid *grid, pair_block *block, bool weighed)
{
    const mor_law law = grid->law;
    const bool one_size = grid->one_size;
    const lanes common = 1 / (2 * grid->points[0].radius) + (lanes){0};
    for (size_t row = 0, rows = block->rows; row < rows; row++) {
        const lanes touch = block->in[TOUCH][row], distance = block->in[DISTANCE][row];
        const lanes apart = distance * (one_size ? common : (lanes)(1 / touch));
        const law_lanes pairs = law_of_row(&law, block, row, weighed);
        const lanes strength = MOR_QUADRATIC_STRENGTH(positive_squares, pairs, apart);
        block->factors[row] = (lanes)((lane_mask)(strength / distance) & (touch > 0));
    }
}

LANES_FN void apply_built_in_law(const tile_grid *grid, pair_block *block, pair_kind kind,
                                 bool weighed)
{
    if (weighed)
        weigh_pairs(grid, block);
    if (kind == QUADRATIC)
        apply_quadratic_law(grid, block, weighed);
    else
        apply_law(grid, block, kind, weighed);
}

static inline void apply_own_law(const tile_grid *grid, pair_block *block)
{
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
 * members' sums stay in registers for a whole sheet. */
LANES_FN void add_forces(const tile_grid *grid, const pair_block *block)
{
    force_sum *sums = grid->sums;
    const uint32_t *members = (const uint32_t *)block->members;
    for (size_t sheet = 0, row = 0; sheet < block->sheets; sheet++) {
        const uint32_t *own = members;
        force_sum own_sums[LANES];
#pragma GCC unroll 16
        for (size_t lane = 0; lane < LANES; lane++)
            own_sums[lane] = (force_sum){0};
        members += LANES;
        for (const size_t end = row + block->depths[sheet]; row < end; row++, members += LANES) {
            const offset_lanes apart = block->offsets[row];
            const lanes factor = block->factors[row];
            lanes_scatter(sums, members,
                          (offset_lanes){apart.x * factor, apart.y * factor, apart.z * factor},
                          own_sums);
        }
#pragma GCC unroll 16
        for (size_t lane = 0; lane < LANES; lane++)
            *sum_at(sums, own[lane]) += own_sums[lane];
    }
}

/* A block goes through three loops in place of one. Each then has all the registers, and its chains
 * of dependent instructions are short enough for the processor to overlap. */
LANES_FN void evaluate_as(tile_grid *grid, const uint16_t *sheet, const uint16_t *end,
                          pair_kind kind)
{
    pair_block *block = grid->tile->scratch->block.data;
    while (sheet < end) {
        const uint16_t *next = take_sheets(block, sheet, end);
        /* The sheets of a kept tile are no longer in the cache, so the next block's are
         * prefetched. */
        for (const uint16_t *ahead = next; ahead < end && ahead < next + (next - sheet);
             ahead += MOR_CACHE_LINE / sizeof *ahead)
            __builtin_prefetch(ahead);
        if (measure_pairs(grid, block, kind))
            part_coincident(grid, sheet, next);
        if (kind == OWN_LAW)
            apply_own_law(grid, block);
        else if (grid->factors)
            apply_built_in_law(grid, block, kind, true);
        else
            apply_built_in_law(grid, block, kind, false);
        add_forces(grid, block);
        grid->tile->scratch->work.pairs += block->rows * LANES;
        sheet = next;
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
    else if (grid->law.per_reach > 0)
        evaluate_as(grid, sheets, sheets + size, QUADRATIC);
    else if (grid->one_size)
        evaluate_as(grid, sheets, sheets + size, ONE_SIZE);
    else
        evaluate_as(grid, sheets, sheets + size, ANY_SIZES);
    return MOR_OK;
}

#endif
