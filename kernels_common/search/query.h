/* Kernel text: one agent's search for its neighbours, which the kernels of answers.h and listing.h
 * share. Each passes a constant `kind`, so that it keeps only its own part of the code and of the
 * findings.
 *
 * The grid only finds the candidates. Wherever rounding could change an answer, their distances are
 * computed in double, as in core/neighbours/query.c, so the answers are the same as the CPU's. */
#ifndef MOR_KERNELS_COMMON_SEARCH_QUERY_H
#define MOR_KERNELS_COMMON_SEARCH_QUERY_H

#include "kernels_common/search/grid.h"
#include "kernels_common/search/neighbours.h"

#include "core/step/asks.h"

/* Besides the kinds of asks.h, a search can count the entries of a list, or write them. */
enum { MOR_ASK_LENGTH = MOR_ASK_PRESSURE + 1, MOR_ASK_ENTRIES };

/* A pressure is a floating-point sum, so its terms must be added in order of id, as on the CPU. A
 * thread sorts this many in its registers. If there are more, it searches again for the next ones.
 */
enum { MOR_SORTED_TERMS = 8 };

/* A distance on the grid differs from the true one by less than this share and so many of the
 * grid's length units. */
#define MOR_ROUGH_SHARE 0.001f
enum { MOR_ROUGH_UNITS = 8 };

/* All images are below this; see mor_image_periods(). */
enum { MOR_IMAGES_END = 3 << 4 };

/* The geometry of a query, in double whatever the grid's precision. */
typedef struct mor_query_frame {
    mor_wide corner[3], period[3], per_unit, radius, gap;
} mor_query_frame;

typedef struct mor_findings {
    uint32_t count;
    uint32_t row, image; /* These are the nearest member's, so far. The row is counted from 1. */
    mor_wide squared;    /* This is the square of its distance. */
    uint64_t id;         /* This is its id; for a pressure, the least id still to be summed. */
    uint64_t ids[MOR_SORTED_TERMS];
    mor_wide terms[MOR_SORTED_TERMS];
    MOR_GLOBAL uint32_t *entries; /* A list is written here. */
} mor_findings;

typedef struct mor_query {
    MOR_GLOBAL const mor_sphere *sorted;
    MOR_GLOBAL const uint32_t *rows, *starts, *totals, *high_words;
    MOR_GLOBAL const mor_wide *x, *y, *z, *diameters;
    MOR_GLOBAL const uint64_t *ids;
    MOR_GLOBAL const int32_t *tested[2];
    const mor_grid_shape *grid;
    const mor_frame *frame;
    const mor_query_frame *exact;
    const mor_query_shape *shape;
    mor_wide centre[3];
    uint32_t asker;
    /* A list may be only of contacts. It then skips the grid's members above `common_diameter`, and
     * meets them through `large_rows` instead. */
    bool lists_contacts;
    mor_wide common_diameter;
    MOR_GLOBAL const uint32_t *large_rows;
    uint32_t large_count;
    /* search_members() sets the rest, in the grid's length units. A member is surely in reach if
     * the square of its distance is below `inside`, and surely not if it is above `outside`. */
    int64_t place[3], reach;
    float inside, outside;
} mor_query;

/* Adds a term by insertion. Only the terms with the lowest ids are kept, but all are counted. The
 * loop has a constant length, so the arrays stay in registers. */
MOR_INLINED void keep_term(mor_findings *found, uint64_t id, mor_wide term)
{
    for (uint32_t k = 0; k < MOR_SORTED_TERMS; k++)
        if (k >= found->count || id < found->ids[k]) {
            const uint64_t displaced_id = found->ids[k];
            const mor_wide displaced_term = found->terms[k];
            found->ids[k] = id;
            found->terms[k] = term;
            id = displaced_id;
            term = displaced_term;
        }
    found->count++;
}

/* Tells whether a member is another agent than the asker, and passes both of the query's tests. See
 * mor_test in core/step/searcher.h. */
MOR_INLINED bool passes_tests(const mor_query *ask, uint32_t row)
{
    bool passes = !ask->shape->is_own || row != ask->asker;
    for (int i = 0; i < 2; i++)
        passes &= ((ask->shape->has_column[i] ? ask->tested[i][row] : 0) ==
                   ask->shape->values[i]) != (ask->shape->negates[i] != 0);
    return passes;
}

/* The shift comes last, as in mor_member_offset(). */
MOR_INLINED mor_wide squared_distance(const mor_query *ask, uint32_t image, mor_wide x, mor_wide y,
                                      mor_wide z)
{
    mor_wide offset[3] = {x - ask->centre[0], y - ask->centre[1], z - ask->centre[2]};
    if (image != MOR_OWN_IMAGE)
        for (int axis = 0; axis < 3; axis++)
            offset[axis] -= (mor_wide)mor_image_periods(image, axis) * ask->exact->period[axis];
    return offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
}

MOR_INLINED bool is_within_radius(const mor_query *ask, mor_wide squared)
{
    return squared < ask->exact->radius * ask->exact->radius;
}

MOR_INLINED bool is_touching(const mor_query *ask, uint32_t row, mor_wide squared)
{
    return MOR_IS_IN_CONTACT(sqrt(squared), ask->diameters[ask->asker] + ask->diameters[row],
                             ask->exact->gap);
}

/* Of two members that are equally near, the one with the lower id is the nearest. */
MOR_INLINED void keep_nearest(const mor_query *ask, uint32_t row, uint32_t image, mor_wide squared,
                              mor_findings *found)
{
    if (found->row &&
        (squared > found->squared || (squared == found->squared && ask->ids[row] >= found->id)))
        return;
    found->row = row + 1;
    found->image = image;
    found->squared = squared;
    found->id = ask->ids[row];
}

MOR_INLINED uint32_t entry_width(const mor_grid_shape *grid)
{
    return grid->period[0] || grid->period[1] || grid->period[2] ? 2 : 1;
}

MOR_INLINED void add_entry(const mor_query *ask, int kind, uint32_t row, uint32_t image,
                           mor_findings *found)
{
    if (kind == MOR_ASK_ENTRIES) {
        const uint32_t width = entry_width(ask->grid);
        found->entries[(uint64_t)found->count * width] = row;
        if (width == 2)
            found->entries[2 * (uint64_t)found->count + 1] = image;
    }
    found->count++;
}

/* Adds a member to the findings that is within the radius and has passed the tests. */
MOR_INLINED void add_member(const mor_query *ask, int kind, uint32_t row, uint32_t image,
                            mor_wide squared, mor_findings *found)
{
    if (kind == MOR_ASK_NEAREST) {
        keep_nearest(ask, row, image, squared, found);
    } else if (kind == MOR_ASK_CONTACTS) {
        found->count += is_touching(ask, row, squared);
    } else if (kind == MOR_ASK_PRESSURE) {
        const mor_wide squeeze =
            MOR_SQUEEZE(sqrt(squared), ask->diameters[ask->asker] + ask->diameters[row]);
        if (squeeze > 0 && ask->ids[row] >= found->id)
            keep_term(found, ask->ids[row], MOR_PRESSURE_OF(squeeze));
    } else if (!ask->lists_contacts || is_touching(ask, row, squared)) {
        add_entry(ask, kind, row, image, found);
    }
}

/* A place of the asker, shifted to one of its periodic images. */
MOR_INLINED int64_t shifted_place(const mor_query *ask, int axis, int periods)
{
    return ask->place[axis] + periods * ask->grid->period[axis];
}

/* Tests the member at `index` of the sorted grid. In float the grid's own coordinates settle most
 * candidates, since many GPUs are far slower in double. `from` has the low words of the asker's. */
MOR_INLINED void test_candidate(mor_query *ask, int kind, uint32_t index, uint32_t image,
                                const uint32_t from[3], mor_findings *found)
{
    const mor_sphere sphere = ask->sorted[index];
#if MOR_SINGLE
    const float x = (float)(int32_t)(sphere.x - from[0]), y = (float)(int32_t)(sphere.y - from[1]),
                z = (float)(int32_t)(sphere.z - from[2]);
    const float rough = x * x + y * y + z * z;
    if (rough > ask->outside)
        return;
#else
    const mor_wide squared = squared_distance(ask, image, sphere.x, sphere.y, sphere.z);
    if (!is_within_radius(ask, squared))
        return;
#endif
    const uint32_t row = ask->rows[index];
    if (!passes_tests(ask, row) || (ask->large_count && ask->diameters[row] > ask->common_diameter))
        return;
#if MOR_SINGLE
    const bool needs_distance = kind == MOR_ASK_NEAREST || kind == MOR_ASK_CONTACTS ||
                                kind == MOR_ASK_PRESSURE || ask->lists_contacts;
    if (!needs_distance && rough < ask->inside) {
        add_entry(ask, kind, row, image, found);
        return;
    }
    const mor_wide squared = squared_distance(ask, image, ask->x[row], ask->y[row], ask->z[row]);
    if (!is_within_radius(ask, squared))
        return;
    if (kind == MOR_ASK_NEAREST) {
        /* No member that is surely farther than this one can be the nearest. */
        const float limit = MOR_SQRT(rough) * (1 + 3 * MOR_ROUGH_SHARE) + 3 * MOR_ROUGH_UNITS;
        ask->outside = limit * limit < ask->outside ? limit * limit : ask->outside;
    }
#endif
    add_member(ask, kind, row, image, squared, found);
}

/* Gives the slot that lies a stride on from another, without a division. */
MOR_INLINED uint32_t slot_after(const mor_grid_shape *grid, uint32_t slot, uint64_t stride)
{
    const uint32_t next = slot + (uint32_t)stride;
    return next < grid->slots ? next : next - grid->slots;
}

/* In a hashed grid, distant strips of boxes can share slots. This tells whether the member at
 * `index` is truly in the strip at (y, z). */
MOR_INLINED bool is_in_strip(const mor_query *ask, uint32_t index, int64_t y, int64_t z)
{
    const mor_grid_shape *grid = ask->grid;
    const mor_place place =
        place_of(grid, ask->frame, ask->sorted[index], ask->high_words, ask->rows[index]);
    return (uint64_t)place.y - (uint64_t)y * grid->edge < grid->edge &&
           (uint64_t)place.z - (uint64_t)z * grid->edge < grid->edge;
}

/* The loops count in 32 bits from the first box, which saves registers. */
MOR_INLINED void search_boxes(mor_query *ask, int kind, uint32_t image, mor_findings *found)
{
    const mor_grid_shape *grid = ask->grid;
    int64_t low[3];
    uint32_t boxes[3], from[3];
    for (int axis = 0; axis < 3; axis++) {
        const int64_t place = shifted_place(ask, axis, mor_image_periods(image, axis));
        low[axis] = nearest_box(grid, axis, place - ask->reach);
        boxes[axis] = (uint32_t)(nearest_box(grid, axis, place + ask->reach) - low[axis]) + 1;
        from[axis] = (uint32_t)place;
    }
    uint32_t plane_slot = slot_of(grid, low[0], low[1], low[2]);
    for (uint32_t z = 0; z < boxes[2]; z++) {
        uint32_t slot = plane_slot;
        for (uint32_t y = 0; y < boxes[1]; y++) {
            const mor_range range = range_of_slots(grid, ask->starts, ask->totals, slot, boxes[0]);
            for (uint32_t i = range.begin; i < range.end; i++) {
                const uint32_t index = i < grid->agents ? i : i - grid->agents;
                if (!grid->hashed || is_in_strip(ask, index, low[1] + y, low[2] + z))
                    test_candidate(ask, kind, index, image, from, found);
            }
            slot = slot_after(grid, slot, grid->stride_y);
        }
        plane_slot = slot_after(grid, plane_slot, grid->stride_z);
    }
}

MOR_INLINED void search_large_members(const mor_query *ask, int kind, uint32_t image,
                                      mor_findings *found)
{
    for (uint32_t k = 0; k < ask->large_count; k++) {
        const uint32_t row = ask->large_rows[k];
        const mor_wide squared =
            squared_distance(ask, image, ask->x[row], ask->y[row], ask->z[row]);
        if (is_within_radius(ask, squared) && passes_tests(ask, row))
            add_member(ask, kind, row, image, squared, found);
    }
}

/* Gives the length units within which the grid has all that are truly nearer than `distance`. */
MOR_INLINED float rough_reach(const mor_query *ask, mor_wide distance)
{
    return (float)(distance * ask->exact->per_unit) * (1 + MOR_ROUGH_SHARE) + MOR_ROUGH_UNITS;
}

/* Places the asker on the grid, and returns a bit for each shift along each axis from which it
 * reaches the grid. The bit for a shift by `periods` is 4 * axis + periods + 1. */
MOR_INLINED uint32_t place_asker(mor_query *ask)
{
    const mor_query_frame *exact = ask->exact;
    const int64_t reach = (int64_t)rough_reach(ask, exact->radius);
    uint32_t shifts = 0;
    for (int axis = 0; axis < 3; axis++) {
        const mor_wide units = (ask->centre[axis] - exact->corner[axis]) * exact->per_unit;
        /* An asker of another population may be too far away for an integer. */
        if (!(fabs(units) < 0x1p62f))
            return 0;
        ask->place[axis] = (int64_t)units;
        for (int periods = -1; periods <= 1; periods++) {
            const int64_t place = shifted_place(ask, axis, periods);
            if ((!periods || ask->grid->period[axis]) && place + reach >= 0 &&
                place - reach <= ask->grid->extent[axis])
                shifts |= 1U << (4 * axis + periods + 1);
        }
    }
    return shifts;
}

/* Gives the first image from `image` on whose shifts are all among `shifts`, or MOR_IMAGES_END. */
MOR_INLINED uint32_t image_from(uint32_t shifts, uint32_t image)
{
    while (image < MOR_IMAGES_END) {
        if (!(shifts >> (8 + (image >> 4)) & 1))
            image = (image | 15) + 1;
        else if (!(shifts >> (4 + (image >> 2 & 3)) & 1))
            image = (image | 3) + 1;
        else if (!(shifts >> (image & 3) & 1))
            image++;
        else
            break;
    }
    return image;
}

/* Searches the space itself, and those of its 26 periodic images that are in reach. The grid is
 * searched out to `distance`, which is at most the radius. */
MOR_INLINED void search_members(mor_query *ask, int kind, mor_wide distance, mor_findings *found)
{
    const uint32_t shifts = place_asker(ask);
    const float outer = rough_reach(ask, distance);
    const float inner = outer * (1 - 2 * MOR_ROUGH_SHARE) - 2 * MOR_ROUGH_UNITS;
    ask->reach = (int64_t)outer;
    ask->outside = outer * outer;
    /* In a wide grid, coordinates that are far apart may have the same low words. */
    ask->inside = inner > 0 && !ask->grid->wide ? inner * inner : 0;
    found->count = 0;
    for (uint32_t image = image_from(shifts, 0); image < MOR_IMAGES_END;
         image = image_from(shifts, image + 1)) {
        search_boxes(ask, kind, image, found);
        search_large_members(ask, kind, image, found);
    }
}

/* Starts a query on a kernel's grid. The caller sets the columns and the centre. */
MOR_INLINED mor_query query_on(MOR_GRID_PARAMETERS, const mor_grid_shape *grid,
                               const mor_frame *frame, const mor_query_frame *exact,
                               const mor_query_shape *shape)
{
    mor_query ask;
    ask.sorted = sorted;
    ask.rows = rows;
    ask.starts = starts;
    ask.totals = totals;
    ask.high_words = high_words;
    ask.grid = grid;
    ask.frame = frame;
    ask.exact = exact;
    ask.shape = shape;
    ask.asker = MOR_THREAD;
    ask.lists_contacts = false;
    ask.common_diameter = 0;
    ask.large_rows = rows;
    ask.large_count = 0;
    for (int axis = 0; axis < 3; axis++)
        ask.place[axis] = 0;
    return ask;
}

#endif
