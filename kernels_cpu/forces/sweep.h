/* Finds each near pair of a tile once, and deals the pairs into sheets. This file is a part of
 * kernel.c.
 *
 * The search uses a half-shell stencil. A strip is the boxes within reach along x in one row of
 * boxes. A member is tested against the members after it in its own strip, and against those in
 * four of the eight strips around that. Members with similar numbers of partners then share a
 * sheet, which keeps all lanes busy at any density. */
#ifndef MOR_KERNELS_CPU_FORCES_SWEEP_H
#define MOR_KERNELS_CPU_FORCES_SWEEP_H

#include "kernels_cpu/forces/sheets.h"

/* A list is dealt into sheets once it has BUNDLES bundles. Its room allows for one more member that
 * has all other members as partners. */
enum { STRIPS = 5, BUNDLES = 256, BUNDLE_ROOM = BUNDLES + MOST_PLACES / MOST_DEPTH + 2 };

/* Candidates are tested 8 at a time if the mean strip has fewer members than SPARSE_STRIP, and
 * STRIP at a time from DENSE_STRIP on. In between it is 16. */
enum { SPARSE_STRIP = 7, DENSE_STRIP = 13 };

typedef struct bundle_list {
    bundle found[BUNDLE_ROOM], ordered[BUNDLE_ROOM + LANES];
    uint16_t partners[(BUNDLE_ROOM + 2) * MOST_DEPTH];
    size_t count, used;
} bundle_list;

/* Orders the bundles by a counting sort, with the longest first. Empty bundles fill up the last
 * sheet. */
static inline void order_bundles(bundle_list *list)
{
    uint32_t places[MOST_DEPTH + 1] = {0}, longest = 0;
    uint16_t ranks[BUNDLE_ROOM]; /* Among the bundles of the same length. */
    const size_t count = list->count;
    for (size_t k = 0; k < count; k++) {
        ranks[k] = (uint16_t)places[list->found[k].count]++;
        /* The OR of the lengths is a cheap upper bound on the longest, and at most MOST_DEPTH. */
        longest |= list->found[k].count;
    }
    for (uint32_t length = longest, total = 0; length > 0; length--) {
        total += places[length];
        places[length] = total - places[length];
    }
    for (size_t k = 0; k < count; k++)
        list->ordered[places[list->found[k].count] + ranks[k]] = list->found[k];
    memset(list->ordered + count, 0, LANES * sizeof(bundle));
}

/* Drops the pairs of which the tile owns neither end. That costs about as much as evaluating them
 * once, so it is done only for a tile that is to be kept. */
static inline void drop_unowned(const tile_grid *grid, bundle_list *list)
{
    const uint32_t *tags = grid->tags;
    bundle *left = list->found;
    for (const bundle *next = left, *end = next + list->count; next < end; next++) {
        bundle one = *next;
        if (!is_owned(tags[one.member])) {
            uint16_t *partners = list->partners + one.begin, count = 0;
            for (size_t k = 0; k < one.count; k++) {
                const uint16_t partner = partners[count] = partners[k];
                count += is_owned(tags[partner]);
            }
            one.count = count;
        }
        *left = one;
        left += one.count > 0;
    }
    list->count = (size_t)(left - list->found);
}

/* Deals the bundles into sheets, and evaluates those. A tile that is to be kept appends its sheets
 * to the thread's kept ones. */
TILE_PHASE void deal_bundles(tile_grid *grid, bundle_list *list)
{
    if (grid->tile->keep)
        drop_unowned(grid, list);
    order_bundles(list);
    mor_tile_scratch *scratch = grid->tile->scratch;
    mor_list *sheets = grid->tile->keep ? &scratch->kept_sheets : &scratch->sheets;
    const size_t first = grid->tile->keep ? sheets->count : 0;
    size_t size = 0;
    for (size_t k = 0; k < list->count; k += LANES)
        size += sheet_size(list->ordered[k].count);
    const bundle *end = list->ordered + list->count;
    list->count = list->used = 0;
    if (mor_buffer_reserve(&sheets->items, first + size + (size_t)DEAL * LANES, sizeof(uint16_t),
                           &grid->tile->plan->cells->world->error) != MOR_OK)
        return;
    uint16_t *start = (uint16_t *)sheets->items.data + first, *out = start;
    for (const bundle *bundles = list->ordered; bundles < end; bundles += LANES) {
        const size_t depth = out[0] = bundles->count;
#pragma GCC unroll 16
        for (size_t lane = 0; lane < LANES; lane++)
            out[1 + lane] = bundles[lane].member;
        for (size_t done = 0; done < depth; done += DEAL)
            lanes_deal(list->partners, bundles, done, (uint16_t)grid->count,
                       out + sheet_size(done));
        out += sheet_size(depth);
    }
    sheets->count = first + size;
    evaluate(grid, start, size);
}

/* Makes bundles of a member's partners, which lie in the list from `begin` up to `end`. It gets
 * several if it has more than MOST_DEPTH, and none if it has none. Returns the end of the bundles.
 */
LANES_FN bundle *add_bundles(bundle *found, size_t member, size_t begin, size_t end)
{
    for (; __builtin_expect(end - begin > MOST_DEPTH, 0); begin += MOST_DEPTH)
        *found++ = (bundle){(uint16_t)member, MOST_DEPTH, (uint32_t)begin};
    *found = (bundle){(uint16_t)member, (uint16_t)(end - begin), (uint32_t)begin};
    return found + (end > begin);
}

/* A row of boxes, and the strips that its members are tested against. */
typedef struct box_row {
    size_t begin, end;         /* The members that are still to be searched. */
    ptrdiff_t offsets[STRIPS]; /* The distance to each strip, in boxes. */
    size_t strips;
    bool meets_itself; /* The first strip is the row's own. */
} box_row;

/* Lists the partners of a row's members, testing `width` candidates at a time, until the row ends
 * or the list is full. The last pieces of all strips are tested before any of them is listed, so
 * that no test has to wait for the output of another. */
LANES_FN void search_by(const tile_grid *grid, box_row *row, size_t strips, bool meets_itself,
                        size_t width, bundle_list *list)
{
    const coarse at = grid->coarse;
    const uint32_t *tags = grid->tags;
    const uint32_t *starts = grid->starts - grid->spread;
    const ptrdiff_t across = 2 * grid->spread + 1;
    ptrdiff_t offsets[STRIPS];
    memcpy(offsets, row->offsets, sizeof offsets);
    bundle *found = list->found + list->count;
    uint16_t *out = list->partners + list->used;
    size_t i = row->begin;
    for (const size_t end = row->end; i < end && found < list->found + BUNDLES; i++) {
        const uint32_t *firsts = starts + (tags[i] >> TAG_BITS), *lasts = firsts + across;
        const coarse_point from = {at.x[i], at.y[i], at.z[i]};
        const size_t begin = (size_t)(out - list->partners);
        uint32_t masks[STRIPS] = {0};
        size_t pieces[STRIPS] = {0};
#pragma GCC unroll 5
        for (size_t strip = 0; strip < strips; strip++) {
            const bool own = meets_itself && strip == 0;
            size_t first = own ? i + 1 : firsts[offsets[strip]];
            size_t left = lasts[own ? 0 : offsets[strip]] - first;
            for (; __builtin_expect(left > width, 0); first += width, left -= width)
                out = lanes_list(lanes_near(at, from, first, width, width), first, width, out);
            pieces[strip] = first;
            masks[strip] = lanes_near(at, from, first, left, width);
        }
#pragma GCC unroll 5
        for (size_t strip = 0; strip < strips; strip++)
            out = lanes_list(masks[strip], pieces[strip], width, out);
        found = add_bundles(found, i, begin, (size_t)(out - list->partners));
    }
    list->count = (size_t)(found - list->found);
    list->used = (size_t)(out - list->partners);
    row->begin = i;
}

/* The common cases get copies of search_by() with constant arguments, whose loops unroll. */
TILE_PHASE void search(const tile_grid *grid, box_row *row, size_t per_strip, bundle_list *list)
{
    if (row->strips != STRIPS)
        search_by(grid, row, MOR_MIN(row->strips, STRIPS - 1), row->meets_itself, 16, list);
    else if (per_strip < SPARSE_STRIP)
        search_by(grid, row, STRIPS, true, 8, list);
    else if (per_strip < DENSE_STRIP || STRIP == 16)
        search_by(grid, row, STRIPS, true, 16, list);
    else
        search_by(grid, row, STRIPS, true, STRIP, list);
}

/* Tells whether the row of boxes at (y, z) can hold an agent that the tile owns. */
static inline bool may_own(const tile_grid *grid, int32_t y, int32_t z)
{
    return y >= box_along(grid, 1, grid->own_low[1]) &&
           y <= box_along(grid, 1, grid->own_high[1] - 1) &&
           z >= box_along(grid, 2, grid->own_low[2]) &&
           z <= box_along(grid, 2, grid->own_high[2] - 1);
}

/* Chooses the strips for a row of boxes. Two rows need to be tested against each other only if one
 * of them can hold an owned agent. */
static inline void choose_strips(const tile_grid *grid, int32_t y, int32_t z, box_row *row)
{
    static const int8_t beside[STRIPS - 1][2] = {{1, 0}, {-1, 1}, {0, 1}, {1, 1}};
    row->meets_itself = may_own(grid, y, z);
    row->strips = row->meets_itself;
    for (int k = 0; k < STRIPS - 1; k++) {
        const int32_t dy = (int32_t)beside[k][0], dz = (int32_t)beside[k][1];
        const ptrdiff_t offset = ((ptrdiff_t)dz * grid->boxes[1] + dy) * grid->boxes[0];
        if ((row->meets_itself || may_own(grid, y + dy, z + dz)) && z + dz < grid->boxes[2] - 1 &&
            offset != 0)
            row->offsets[row->strips++] = offset;
    }
}

static inline void sweep_row(tile_grid *grid, int32_t y, int32_t z, bundle_list *list)
{
    box_row row = {.begin = grid->starts[box_index(grid, -grid->spread, y, z)],
                   .end = grid->starts[box_index(grid, -grid->spread, y + 1, z)]};
    if (row.begin == row.end)
        return;
    choose_strips(grid, y, z, &row);
    /* This is the mean number of members in a strip of this row. */
    const size_t per_strip = (row.end - row.begin) * (size_t)(2 * grid->spread + 1) /
                             (size_t)(grid->boxes[0] - 2 * grid->spread);
    grid->tile->scratch->work.candidates += (row.end - row.begin) * row.strips * per_strip;
    while (row.strips > 0 && row.begin < row.end) {
        search(grid, &row, per_strip, list);
        if (list->count >= BUNDLES)
            deal_bundles(grid, list);
    }
}

/* Returns the thread's list, which is empty between tiles, or NULL if there is no memory for it. */
static inline bundle_list *bundle_list_of(const tile_grid *grid)
{
    mor_buffer *buffer = &grid->tile->scratch->bundles;
    mor_error *error = &grid->tile->plan->cells->world->error;
    return mor_buffer_reserve(buffer, 1, sizeof(bundle_list), error) == MOR_OK ? buffer->data
                                                                               : NULL;
}

TILE_PHASE void sweep(tile_grid *grid)
{
    bundle_list *list = bundle_list_of(grid);
    if (!list)
        return;
    for (int32_t z = 0; z < grid->boxes[2] - 1; z++)
        for (int32_t y = 0; y < grid->boxes[1] - 2; y++)
            sweep_row(grid, y, z, list);
    deal_bundles(grid, list);
}

#endif
