/* Kernel text: builds a uniform grid, or cell list, by a counting sort. count_slots() counts the
 * agents of each slot, scan_blocks() and scan_totals() take the prefix sum of the counts, and
 * place_agents() scatters the agents. device/grid.c launches them.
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

/* Tells whether a place lies in the strip of boxes at (y, z). In a hashed grid, distant strips can
 * share slots, so a search of many strips needs this test in order to count each agent once. */
MOR_FN bool lies_in_strip(const mor_grid_shape *grid, mor_place place, int64_t y, int64_t z)
{
    return box_of(grid, place.y) == y && box_of(grid, place.z) == z;
}

/* Interleaves the arrays of x, y, z and diameters into spheres. The diameters are uploaded apart
 * from the coordinates, since they change less often. */
MOR_KERNEL void join_spheres(MOR_GLOBAL mor_sphere *spheres, MOR_GLOBAL const mor_coordinate *at,
                             MOR_GLOBAL const real *sizes, uint32_t count, uint32_t pitch,
                             uint32_t has_sizes)
{
    const uint64_t row = MOR_THREAD;
    if (row >= count)
        return;
    const mor_sphere sphere = {at[row], at[row + pitch], at[row + 2 * (uint64_t)pitch],
                               has_sizes ? sizes[row] : 0};
    spheres[row] = sphere;
}

/* Counts the agents of each slot in `starts`, which must be zero beforehand. `tickets` gets each
 * agent's slot, and in its second half the agent's index within that slot. */
MOR_KERNEL void count_slots(MOR_GLOBAL const mor_sphere *spheres,
                            MOR_GLOBAL const uint32_t *high_words, MOR_GLOBAL uint32_t *starts,
                            MOR_GLOBAL uint32_t *tickets, mor_grid_shape grid, mor_frame frame)
{
    const uint32_t row = MOR_THREAD;
    if (row >= grid.agents)
        return;
    const mor_place place = place_of(&grid, &frame, spheres[row], high_words, row);
    const uint32_t slot =
        slot_of(&grid, box_of(&grid, place.x), box_of(&grid, place.y), box_of(&grid, place.z));
    tickets[row] = slot;
    tickets[grid.agents + row] = MOR_ATOMIC_INCREMENT(&starts[slot]);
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

/* Takes the exclusive prefix sum of each block of MOR_SCAN_BLOCK counts, and stores the block's
 * total. The table must be padded with zeros to whole blocks. start_of() adds the start of the
 * block, which saves a third launch. */
MOR_KERNEL void scan_blocks(MOR_GLOBAL uint32_t *starts, MOR_GLOBAL uint32_t *totals)
{
    MOR_SHARED uint32_t sums[MOR_GROUP_SIZE];
    MOR_GLOBAL uint32_t *own = starts + (uint64_t)MOR_THREAD * MOR_SCAN_ITEMS;
    uint32_t counts[MOR_SCAN_ITEMS];
    uint32_t total = 0;
    for (int i = 0; i < MOR_SCAN_ITEMS; i++) {
        counts[i] = own[i];
        total += counts[i];
    }
    uint32_t start = scan_group(sums, total) - total;
    for (int i = 0; i < MOR_SCAN_ITEMS; i++) {
        own[i] = start;
        start += counts[i];
    }
    if (MOR_LANE == MOR_GROUP_SIZE - 1)
        totals[MOR_GROUP] = start;
}

/* Replaces the blocks' totals by their exclusive prefix sum. It is launched as a single group. */
MOR_KERNEL void scan_totals(MOR_GLOBAL uint32_t *totals, uint32_t blocks)
{
    MOR_SHARED uint32_t sums[MOR_GROUP_SIZE];
    const uint32_t share = (blocks + MOR_GROUP_SIZE - 1) / MOR_GROUP_SIZE;
    const uint32_t first = MOR_LANE * share;
    uint32_t total = 0;
    for (uint32_t i = first; i < first + share && i < blocks; i++)
        total += totals[i];
    uint32_t start = scan_group(sums, total) - total;
    for (uint32_t i = first; i < first + share && i < blocks; i++) {
        const uint32_t count = totals[i];
        totals[i] = start;
        start += count;
    }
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

MOR_KERNEL void place_agents(MOR_GLOBAL const mor_sphere *spheres,
                             MOR_GLOBAL const uint32_t *tickets, MOR_GLOBAL const uint32_t *starts,
                             MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL mor_sphere *sorted,
                             MOR_GLOBAL uint32_t *rows, mor_grid_shape grid)
{
    const uint32_t row = MOR_THREAD;
    if (row >= grid.agents)
        return;
    const uint32_t place = start_of(starts, totals, tickets[row]) + tickets[grid.agents + row];
    sorted[place] = spheres[row];
    rows[place] = row;
}

#endif
