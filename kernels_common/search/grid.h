/* Kernel text: a uniform grid, or cell list, as its searches read it. sorting.h builds it.
 *
 * The order of the agents within a slot depends on timing. No result does, since forces are summed
 * as integers. */
#ifndef MOR_KERNELS_COMMON_SEARCH_GRID_H
#define MOR_KERNELS_COMMON_SEARCH_GRID_H

#include "core/space/slots.h"
#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"

/* A sphere is an agent's position and size, aligned so that it loads at once. In float, a
 * coordinate is the low 32 bits of a count of length units from the grid's corner. In double it is
 * in um. */
#if MOR_SINGLE
typedef uint32_t mor_coordinate;
#else
typedef double mor_coordinate;
#endif

typedef struct MOR_ALIGNED(16) mor_sphere {
    mor_coordinate x, y, z;
    real diameter;
} mor_sphere;

/* The grid's corners and periods in um, and the length units in a um. Float kernels read only
 * `per_unit`. */
typedef struct mor_frame {
    real corner[3], far_corner[3], period[3], per_unit;
} mor_frame;

/* The same corner and units for kernels that read columns, which are in double in either precision.
 * A buffer may hold many columns. The positions start at its double number `x`, with `pitch` from
 * one axis to the next, and the diameters at `diameter`. */
typedef struct mor_column_frame {
    mor_wide corner[3], per_unit;
    uint64_t x, pitch, diameter;
} mor_column_frame;

/* A position in length units from the grid's corner. */
typedef struct mor_place {
    int64_t x, y, z;
} mor_place;

MOR_FN mor_place place_of(const mor_grid_shape *grid, const mor_frame *frame, mor_sphere sphere,
                          MOR_GLOBAL const uint32_t *high_words, uint32_t row)
{
    mor_place place;
#if MOR_SINGLE
    place.x = sphere.x;
    place.y = sphere.y;
    place.z = sphere.z;
    if (grid->wide) {
        place.x |= (int64_t)high_words[3 * (uint64_t)row] << 32;
        place.y |= (int64_t)high_words[3 * (uint64_t)row + 1] << 32;
        place.z |= (int64_t)high_words[3 * (uint64_t)row + 2] << 32;
    }
#else
    place.x = (int64_t)((sphere.x - frame->corner[0]) * frame->per_unit);
    place.y = (int64_t)((sphere.y - frame->corner[1]) * frame->per_unit);
    place.z = (int64_t)((sphere.z - frame->corner[2]) * frame->per_unit);
#endif
    return place;
}

/* Gives a coordinate of a column as place_of() does on a grid in this precision. */
MOR_FN int64_t units_of(const mor_column_frame *frame, bool is_single, int axis, mor_wide at)
{
    if (is_single)
        return (int64_t)(rint(at * frame->per_unit) - rint(frame->corner[axis] * frame->per_unit));
    return (int64_t)((at - frame->corner[axis]) * frame->per_unit);
}

/* Returns units / edge, or -1 for a position below the grid. GPUs divide 64-bit numbers slowly, so
 * below 2^31 units this multiplies by the fixed-point reciprocal. That product is at most one too
 * low, which the last line corrects. */
MOR_FN int64_t box_of(const mor_grid_shape *grid, int64_t units)
{
    if (units < 0)
        return -1;
    if (units >> 31)
        return (int64_t)((uint64_t)units / grid->edge);
    const uint64_t box = (uint64_t)units * grid->per_edge >> 32;
    return (int64_t)(box + ((box + 1) * grid->edge <= (uint64_t)units));
}

MOR_FN uint32_t slot_of(const mor_grid_shape *grid, int64_t x, int64_t y, int64_t z)
{
    return (uint32_t)MOR_SLOT_OF(*grid, x, y, z);
}

/* Returns the box of a coordinate, clamped to the grid. */
MOR_FN int64_t nearest_box(const mor_grid_shape *grid, int axis, int64_t units)
{
    const int64_t box = box_of(grid, units);
    if (box < 0)
        return 0;
    return box < grid->count[axis] ? box : grid->count[axis] - 1;
}

/* Returns the box, clamped to the grid, that lies so many units on from a place along each axis. */
MOR_FN mor_place nearest_boxes(const mor_grid_shape *grid, mor_place place, int64_t units)
{
    const mor_place box = {nearest_box(grid, 0, place.x + units),
                           nearest_box(grid, 1, place.y + units),
                           nearest_box(grid, 2, place.z + units)};
    return box;
}

/* Tells whether there are more boxes from `low` to `high` than agents. A search then tests every
 * agent instead, which also keeps a strip from going twice round the table of a hashed grid. */
MOR_FN bool reaches_too_many_boxes(const mor_grid_shape *grid, mor_place low, mor_place high)
{
    return (float)(high.x - low.x + 1) * (float)(high.y - low.y + 1) * (float)(high.z - low.z + 1) >
           (float)grid->agents;
}

/* Tells whether a place lies in the strip of boxes at (y, z). In a hashed grid, distant strips can
 * share slots, so a search of many strips needs this test in order to count each agent once. */
MOR_FN bool lies_in_strip(const mor_grid_shape *grid, mor_place place, int64_t y, int64_t z)
{
    return box_of(grid, place.y) == y && box_of(grid, place.z) == z;
}

/* An inclusive prefix sum over a group, by the method of Hillis and Steele. It returns this lane's
 * sum, and leaves those of all lanes in `sums`. */
MOR_FN uint32_t scan_group(MOR_LOCAL uint32_t *sums, uint32_t value)
{
    const uint32_t lane = MOR_LANE;
    sums[lane] = value;
    MOR_BARRIER();
    for (uint32_t span = 1; span < MOR_GROUP_SIZE; span *= 2) {
        value += lane >= span ? sums[lane - span] : 0;
        MOR_BARRIER();
        sums[lane] = value;
        MOR_BARRIER();
    }
    return value;
}

MOR_FN uint32_t start_of(MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                         uint32_t slot)
{
    return starts[slot] + totals[slot / MOR_SCAN_BLOCK];
}

/* The first parameters of every kernel that searches the grid. `rows` gives the row of each sorted
 * agent. */
#define MOR_GRID_PARAMETERS                                                   \
    MOR_GLOBAL const mor_sphere *sorted, MOR_GLOBAL const uint32_t *rows,     \
        MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals, \
        MOR_GLOBAL const uint32_t *high_words

/* A range of sorted agents. In a hashed grid a strip can wrap round the end of the table. `end`
 * then exceeds the number of agents, and readers subtract that number from the indices beyond
 * it. */
typedef struct mor_range {
    uint32_t begin, end;
} mor_range;

/* Returns the agents in `count` slots from `slot` on. */
MOR_FN mor_range range_of_slots(const mor_grid_shape *grid, MOR_GLOBAL const uint32_t *starts,
                                MOR_GLOBAL const uint32_t *totals, uint32_t slot, uint32_t count)
{
    const uint32_t end = slot + count;
    const mor_range range = {start_of(starts, totals, slot),
                             end <= grid->slots
                                 ? start_of(starts, totals, end)
                                 : grid->agents + start_of(starts, totals, end - grid->slots)};
    return range;
}

/* Returns the agents in the slots of the boxes from `first` to `last` along x. */
MOR_FN mor_range range_of(const mor_grid_shape *grid, MOR_GLOBAL const uint32_t *starts,
                          MOR_GLOBAL const uint32_t *totals, int64_t first, int64_t last, int64_t y,
                          int64_t z)
{
    return range_of_slots(grid, starts, totals, slot_of(grid, first, y, z),
                          (uint32_t)(last - first) + 1);
}

#endif
