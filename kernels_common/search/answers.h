/* Kernel text: answers the agents' queries about their neighbours. The grid only finds the
 * candidates. Their distances are computed in double, as in core/neighbours/query.c, so the answers
 * are the same as the CPU's. device/queries.c launches the kernel. */
#ifndef MOR_KERNELS_COMMON_SEARCH_ANSWERS_H
#define MOR_KERNELS_COMMON_SEARCH_ANSWERS_H

#include "kernels_common/search/grid.h"

#include "core/step/asks.h"

/* A pressure is a floating-point sum, so its terms must be added in order of id, as on the CPU. A
 * thread has room to sort this many terms. If there are more, it searches again for the next
 * ones. */
enum { MOR_SORTED_TERMS = 32 };

/* The geometry of a query, in double whatever the grid's precision. */
typedef struct mor_query_frame {
    mor_wide corner[3], period[3], per_unit, radius, gap;
} mor_query_frame;

typedef struct mor_findings {
    uint32_t count, row, image;
    mor_wide squared; /* The squared distance of the nearest member so far. */
    uint64_t id;      /* That member's id; for a pressure, the least id still to be summed. */
    uint64_t ids[MOR_SORTED_TERMS];
    mor_wide terms[MOR_SORTED_TERMS];
} mor_findings;

/* Adds a term by insertion sort. Only the terms with the lowest ids are kept, but all are
 * counted. */
MOR_FN void keep_term(mor_findings *found, uint64_t id, mor_wide term)
{
    uint32_t place = found->count < MOR_SORTED_TERMS ? found->count : MOR_SORTED_TERMS;
    found->count++;
    for (; place > 0 && found->ids[place - 1] > id; place--)
        if (place < MOR_SORTED_TERMS) {
            found->ids[place] = found->ids[place - 1];
            found->terms[place] = found->terms[place - 1];
        }
    if (place < MOR_SORTED_TERMS) {
        found->ids[place] = id;
        found->terms[place] = term;
    }
}

typedef struct mor_query {
    MOR_GLOBAL const mor_sphere *sorted;
    MOR_GLOBAL const uint32_t *rows, *starts, *totals, *high_words;
    MOR_GLOBAL const mor_wide *members, *diameters;
    MOR_GLOBAL const uint64_t *ids;
    MOR_GLOBAL const int32_t *tested[2];
    const mor_grid_shape *grid;
    const mor_frame *frame;
    const mor_query_frame *exact;
    const mor_query_shape *shape;
    mor_wide centre[3], shift[3];
    uint32_t asker, image;
} mor_query;

/* Tells whether a member is another agent than the asker, and passes both of the query's tests. See
 * mor_test in core/step/searcher.h. */
MOR_FN bool passes_tests(const mor_query *ask, uint32_t row)
{
    bool passes = !ask->shape->is_own || row != ask->asker;
    for (int i = 0; i < 2; i++)
        passes &= ((ask->shape->has_column[i] ? ask->tested[i][row] : 0) ==
                   ask->shape->values[i]) != (ask->shape->negates[i] != 0);
    return passes;
}

/* Adds a candidate to the findings, if it is within the radius and passes the tests. Of two members
 * that are equally near, the one with the lower id is the nearest. */
MOR_FN void add_candidate(const mor_query *ask, uint32_t index, mor_findings *found)
{
    const uint32_t row = ask->rows[index];
#if MOR_SINGLE
    const uint64_t pitch = ask->shape->member_pitch;
    const mor_wide at[3] = {ask->members[row], ask->members[pitch + row],
                            ask->members[2 * pitch + row]};
#else
    const mor_wide at[3] = {ask->sorted[index].x, ask->sorted[index].y, ask->sorted[index].z};
#endif
    const mor_wide x = at[0] - ask->centre[0] - ask->shift[0],
                   y = at[1] - ask->centre[1] - ask->shift[1],
                   z = at[2] - ask->centre[2] - ask->shift[2];
    const mor_wide squared = x * x + y * y + z * z;
    if (!(squared < ask->exact->radius * ask->exact->radius) || !passes_tests(ask, row))
        return;
    if (ask->shape->kind == MOR_ASK_COUNT) {
        found->count++;
    } else if (ask->shape->kind == MOR_ASK_NEAREST) {
        if (found->row &&
            (squared > found->squared || (squared == found->squared && ask->ids[row] >= found->id)))
            return;
        found->row = row + 1;
        found->image = ask->image;
        found->squared = squared;
        found->id = ask->ids[row];
    } else {
        const mor_wide sizes = ask->diameters[ask->asker] + ask->diameters[row];
        const mor_wide distance = sqrt(squared), squeeze = MOR_SQUEEZE(distance, sizes);
        if (ask->shape->kind == MOR_ASK_CONTACTS)
            found->count += MOR_IS_IN_CONTACT(distance, sizes, ask->exact->gap);
        else if (squeeze > 0 && ask->ids[row] >= found->id)
            keep_term(found, ask->ids[row], MOR_PRESSURE_OF(squeeze));
    }
}

MOR_FN void search_boxes(const mor_query *ask, const int64_t low[3], const int64_t high[3],
                         mor_findings *found)
{
    const mor_grid_shape *grid = ask->grid;
    for (int64_t z = low[2]; z <= high[2]; z++)
        for (int64_t y = low[1]; y <= high[1]; y++) {
            const mor_range range = range_of(grid, ask->starts, ask->totals, low[0], high[0], y, z);
            for (uint32_t i = range.begin; i < range.end; i++) {
                const uint32_t index = i < grid->agents ? i : i - grid->agents;
                if (!grid->hashed || lies_in_strip(grid,
                                                   place_of(grid, ask->frame, ask->sorted[index],
                                                            ask->high_words, ask->rows[index]),
                                                   y, z))
                    add_candidate(ask, index, found);
            }
        }
}

/* Shifts the asker by some periods along an axis, and sets `low` and `high` to the boxes that it
 * then reaches. Returns false if it reaches none. */
MOR_FN bool find_boxes(mor_query *ask, int axis, int periods, int64_t low[3], int64_t high[3])
{
    const mor_query_frame *exact = ask->exact;
    if (periods && exact->period[axis] == 0)
        return false;
    ask->shift[axis] = (mor_wide)periods * exact->period[axis];
    const mor_wide at =
        (ask->centre[axis] - exact->corner[axis] + ask->shift[axis]) * exact->per_unit;
    /* The extra 0.1% and 8 length units cover the rounding of the grid's positions. */
    const mor_wide reach = exact->radius * 1.001f * exact->per_unit + 8;
    if (at + reach < 0 || at - reach > (mor_wide)ask->grid->extent[axis])
        return false;
    low[axis] = nearest_box(ask->grid, axis, (int64_t)(at - reach));
    high[axis] = nearest_box(ask->grid, axis, (int64_t)(at + reach));
    return true;
}

/* Searches the space itself, and those of its 26 periodic images that are in reach. */
MOR_FN void search_images(mor_query *ask, mor_findings *found)
{
    int64_t low[3] = {0, 0, 0}, high[3] = {0, 0, 0};
    for (int z = -1; z <= 1; z++) {
        if (!find_boxes(ask, 2, z, low, high))
            continue;
        for (int y = -1; y <= 1; y++) {
            if (!find_boxes(ask, 1, y, low, high))
                continue;
            for (int x = -1; x <= 1; x++) {
                ask->image = (uint32_t)((x + 1) | (y + 1) << 2 | (z + 1) << 4);
                if (find_boxes(ask, 0, x, low, high))
                    search_boxes(ask, low, high, found);
            }
        }
    }
}

/* Each thread answers the query for one asker. Positions come as three arrays, of x, y and z.
 * core/step/searcher.h gives the layout of the answers. */
MOR_KERNEL void answer_query(MOR_GRID_PARAMETERS, MOR_GLOBAL const mor_wide *askers,
                             MOR_GLOBAL const mor_wide *members,
                             MOR_GLOBAL const mor_wide *diameters, MOR_GLOBAL const uint64_t *ids,
                             MOR_GLOBAL const int32_t *first_test,
                             MOR_GLOBAL const int32_t *second_test, MOR_GLOBAL uint32_t *answers,
                             mor_grid_shape grid, mor_frame frame, mor_query_frame exact,
                             mor_query_shape shape)
{
    const uint32_t asker = MOR_THREAD;
    if (asker >= shape.askers)
        return;
    const uint64_t pitch = shape.asker_pitch;
    mor_query ask = {sorted,
                     rows,
                     starts,
                     totals,
                     high_words,
                     members,
                     diameters,
                     ids,
                     {first_test, second_test},
                     &grid,
                     &frame,
                     &exact,
                     &shape,
                     {askers[asker], askers[pitch + asker], askers[2 * pitch + asker]},
                     {0, 0, 0},
                     asker,
                     0};
    mor_findings found;
    found.row = found.image = 0;
    found.squared = 0;
    found.id = 0;
    mor_wide pressure = 0;
    for (bool more = true; more;) {
        found.count = 0;
        search_images(&ask, &found);
        const uint32_t terms = shape.kind == MOR_ASK_PRESSURE ? found.count : 0;
        for (uint32_t k = 0; k < terms && k < MOR_SORTED_TERMS; k++) {
            pressure += found.terms[k];
            found.id = found.ids[k] + 1;
        }
        more = terms > MOR_SORTED_TERMS;
    }
    if (shape.kind == MOR_ASK_PRESSURE) {
        ((MOR_GLOBAL mor_wide *)answers)[asker] = pressure;
    } else if (shape.kind == MOR_ASK_NEAREST) {
        answers[2 * (uint64_t)asker] = found.row;
        answers[2 * (uint64_t)asker + 1] = found.image;
    } else {
        answers[asker] = found.count;
    }
}

#endif
