/* Kernel text: builds the grid of grid.h by a counting sort. count_slots() counts the agents of
 * each slot, scan_blocks() and scan_totals() take the prefix sum of the counts, and place_agents()
 * scatters the agents. device/grid.c launches them. */
#ifndef MOR_KERNELS_COMMON_SEARCH_SORTING_H
#define MOR_KERNELS_COMMON_SEARCH_SORTING_H

#include "kernels_common/lists/forces.h"
#include "kernels_common/search/grid.h"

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

/* Counts an agent in `starts`, which must be zero before the first. `tickets` gets the agent's
 * slot, and in its second half the agent's index within that slot. */
MOR_FN void take_ticket(const mor_grid_shape *grid, MOR_GLOBAL uint32_t *starts,
                        MOR_GLOBAL uint32_t *tickets, uint32_t row, uint32_t slot)
{
    tickets[row] = slot;
    tickets[grid->agents + row] = MOR_ATOMIC_INCREMENT(&starts[slot]);
}

MOR_KERNEL void count_slots(MOR_GLOBAL const mor_sphere *spheres,
                            MOR_GLOBAL const uint32_t *high_words, MOR_GLOBAL uint32_t *starts,
                            MOR_GLOBAL uint32_t *tickets, mor_grid_shape grid, mor_frame frame)
{
    const uint32_t row = MOR_THREAD;
    if (row >= grid.agents)
        return;
    const mor_place place = place_of(&grid, &frame, spheres[row], high_words, row);
    take_ticket(
        &grid, starts, tickets, row,
        slot_of(&grid, box_of(&grid, place.x), box_of(&grid, place.y), box_of(&grid, place.z)));
}

/* A sort may depend on a count that an earlier kernel has left in `notes`. If that is 0, the sorted
 * agents and their rows stay as they are, but the tables of the grid are lost. */
MOR_FN bool is_sort_due(MOR_GLOBAL const uint32_t *notes, uint32_t note)
{
    return note == MOR_ALWAYS_SORTS || notes[note] != 0;
}

/* Returns a row's sphere, and sets its high words and its `place`. */
MOR_FN mor_sphere sphere_from_columns(MOR_GLOBAL const mor_wide *positions,
                                      MOR_GLOBAL const mor_wide *diameters,
                                      MOR_GLOBAL uint32_t *high_words, const mor_grid_shape *grid,
                                      const mor_column_frame *frame, uint32_t row, mor_place *place)
{
    MOR_GLOBAL const mor_wide *own = positions + frame->x + row;
    const mor_wide x = own[0], y = own[frame->pitch], z = own[2 * frame->pitch];
    place->x = units_of(frame, MOR_SINGLE, 0, x);
    place->y = units_of(frame, MOR_SINGLE, 1, y);
    place->z = units_of(frame, MOR_SINGLE, 2, z);
    const real diameter = (real)diameters[frame->diameter + row];
#if MOR_SINGLE
    const mor_sphere sphere = {(uint32_t)place->x, (uint32_t)place->y, (uint32_t)place->z,
                               diameter};
    if (grid->wide) {
        high_words[3 * (uint64_t)row] = (uint32_t)(place->x >> 32);
        high_words[3 * (uint64_t)row + 1] = (uint32_t)(place->y >> 32);
        high_words[3 * (uint64_t)row + 2] = (uint32_t)(place->z >> 32);
    }
#else
    const mor_sphere sphere = {x, y, z, diameter};
#endif
    return sphere;
}

/* Does the work of join_spheres() and count_slots(), from the columns themselves. An agent that
 * lies outside the grid is put in the nearest box, so that no fault can spoil the tables. */
MOR_KERNEL void count_from_columns(MOR_GLOBAL const mor_wide *positions,
                                   MOR_GLOBAL const mor_wide *diameters,
                                   MOR_GLOBAL mor_sphere *spheres, MOR_GLOBAL uint32_t *high_words,
                                   MOR_GLOBAL uint32_t *starts, MOR_GLOBAL uint32_t *tickets,
                                   MOR_GLOBAL const uint32_t *notes, mor_grid_shape grid,
                                   mor_column_frame frame, uint32_t note)
{
    const uint32_t row = MOR_THREAD;
    if (row >= grid.agents || !is_sort_due(notes, note))
        return;
    mor_place place;
    spheres[row] =
        sphere_from_columns(positions, diameters, high_words, &grid, &frame, row, &place);
    const mor_place box = nearest_boxes(&grid, place, 0);
    take_ticket(&grid, starts, tickets, row, slot_of(&grid, box.x, box.y, box.z));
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

MOR_KERNEL void place_agents(MOR_GLOBAL const mor_sphere *spheres,
                             MOR_GLOBAL const uint32_t *tickets, MOR_GLOBAL const uint32_t *starts,
                             MOR_GLOBAL const uint32_t *totals, MOR_GLOBAL mor_sphere *sorted,
                             MOR_GLOBAL uint32_t *rows, MOR_GLOBAL const uint32_t *notes,
                             mor_grid_shape grid, uint32_t note)
{
    const uint32_t row = MOR_THREAD;
    if (row >= grid.agents || !is_sort_due(notes, note))
        return;
    const uint32_t place = start_of(starts, totals, tickets[row]) + tickets[grid.agents + row];
    sorted[place] = spheres[row];
    rows[place] = row;
}

#endif
