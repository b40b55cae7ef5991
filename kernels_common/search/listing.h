/* Kernel text: lists the neighbours of resident cells in order of id. neighbours.h has the layout
 * of the lists, and device/neighbour_lists.c launches the kernels. */
#ifndef MOR_KERNELS_COMMON_SEARCH_LISTING_H
#define MOR_KERNELS_COMMON_SEARCH_LISTING_H

#include "kernels_common/lists/search.h"
#include "kernels_common/search/query.h"

/* Notes the rows of the cells that are larger than `common_diameter`. It counts all of them, so the
 * host can tell if there were too many. The tally must be zero beforehand. */
MOR_KERNEL void find_large_members(MOR_GLOBAL const uint64_t *columns, MOR_GLOBAL uint32_t *lists,
                                   mor_listing_shape listing, mor_wide common_diameter,
                                   uint32_t count)
{
    MOR_GLOBAL const mor_wide *diameters =
        (MOR_GLOBAL const mor_wide *)(columns + listing.diameters);
    if (MOR_THREAD >= count || !(diameters[MOR_THREAD] > common_diameter))
        return;
    MOR_GLOBAL mor_list_header *header = (MOR_GLOBAL mor_list_header *)lists;
    const uint32_t place = MOR_ATOMIC_INCREMENT(&header->tally.large_members);
    if (place < MOR_MOST_LARGE_MEMBERS)
        header->large_rows[place] = MOR_THREAD;
}

/* This is Shell's sort with Knuth's gaps. It needs no room, and is an insertion sort for the short
 * lists of a tissue. */
MOR_INLINED void sort_entries(MOR_GLOBAL uint32_t *entries, uint32_t count, uint64_t width,
                              MOR_GLOBAL const uint64_t *ids)
{
    uint32_t gap = 1;
    while (gap < count / 9)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (uint32_t next = gap; next < count; next++) {
            const uint32_t row = entries[next * width], last = entries[next * width + width - 1];
            const uint64_t id = ids[row];
            uint32_t place = next;
            for (; place >= gap && ids[entries[(place - gap) * width]] > id; place -= gap)
                for (uint32_t word = 0; word < width; word++)
                    entries[place * width + word] = entries[(place - gap) * width + word];
            entries[place * width + width - 1] = last;
            entries[place * width] = row;
        }
}

/* A list this long would make its group's total too large for 32 bits. */
enum { MOR_LONGEST_LIST = 1 << 24 };

/* Takes room for the lists of a group, with one atomic addition, and returns the index of this
 * thread's first entry, or 2^32 if there are too many. The lists' places depend on timing, but
 * their contents do not. */
MOR_INLINED uint64_t take_room(MOR_GLOBAL mor_list_tally *tally, uint32_t count,
                               MOR_LOCAL uint32_t *sums, MOR_LOCAL uint32_t *group_start)
{
    const uint32_t taken = count < MOR_LONGEST_LIST ? count : (uint32_t)MOR_LONGEST_LIST;
    const uint32_t end = scan_group(sums, taken);
    if (MOR_LANE == MOR_GROUP_SIZE - 1)
        *group_start = MOR_ATOMIC_ADD(&tally->entries, end);
    MOR_BARRIER();
    const uint64_t last = (uint64_t)*group_start + end;
    if (taken == count && last >> 32 == 0)
        return last - taken;
    MOR_ATOMIC_REPLACE(&tally->is_too_many, 0U, 1U);
    return (uint64_t)1 << 32;
}

/* Each thread counts its cell's neighbours, takes room for them, and searches again to write them.
 * A cell for which there is no room gets an empty list, and the report tells the host of that. */
MOR_KERNEL void list_neighbours(MOR_GRID_PARAMETERS, MOR_GLOBAL const uint64_t *columns,
                                MOR_GLOBAL uint32_t *report, MOR_GLOBAL uint32_t *lists,
                                mor_grid_shape grid, mor_frame frame, mor_query_frame exact,
                                mor_query_shape shape, mor_listing_shape listing,
                                mor_wide common_diameter)
{
    MOR_SHARED uint32_t sums[MOR_GROUP_SIZE];
    MOR_SHARED uint32_t group_start;
    MOR_GLOBAL mor_list_header *header = (MOR_GLOBAL mor_list_header *)lists;
    const bool exists = MOR_THREAD < shape.askers;
    const uint32_t row = exists ? MOR_THREAD : 0, width = entry_width(&grid);
    mor_query ask =
        query_on(sorted, rows, starts, totals, high_words, &grid, &frame, &exact, &shape);
    ask.x = (MOR_GLOBAL const mor_wide *)(columns + listing.x);
    ask.y = ask.x + shape.member_pitch;
    ask.z = ask.y + shape.member_pitch;
    ask.diameters = (MOR_GLOBAL const mor_wide *)(columns + listing.diameters);
    ask.ids = columns + listing.ids;
    ask.tested[0] = ask.tested[1] = (MOR_GLOBAL const int32_t *)(columns + listing.filter);
    ask.centre[0] = ask.x[row];
    ask.centre[1] = ask.y[row];
    ask.centre[2] = ask.z[row];
    mor_wide distance = exact.radius;
    const uint32_t large = header->tally.large_members;
    if (listing.only_contacts) {
        ask.lists_contacts = true;
        ask.common_diameter = common_diameter;
        ask.large_rows = header->large_rows;
        ask.large_count = large <= MOR_MOST_LARGE_MEMBERS ? large : 0;
        distance = fmin(distance, (ask.diameters[row] + common_diameter) / 2 + exact.gap);
    }

    mor_findings found;
    found.count = 0;
    if (exists)
        search_members(&ask, MOR_ASK_LENGTH, distance, &found);
    const uint64_t first = take_room(&header->tally, found.count, sums, &group_start);
    if (!exists)
        return;
    if (row == 0) {
        for (int axis = 0; axis < 3; axis++)
            header->period[axis] = exact.period[axis];
        header->rows = shape.askers;
        header->width = width;
    }

    const bool is_written = found.count > 0 && first + found.count <= listing.room;
    MOR_GLOBAL uint32_t *spans = lists + MOR_LIST_HEADER_WORDS;
    spans[2 * (uint64_t)row] = is_written ? (uint32_t)first : 0;
    spans[2 * (uint64_t)row + 1] = is_written ? found.count : 0;
    if ((found.count > 0 && !is_written) || large > MOR_MOST_LARGE_MEMBERS)
        MOR_ATOMIC_REPLACE(&report[listing.again], 0U, 1U);
    if (!is_written)
        return;
    found.entries = spans + 2 * (uint64_t)shape.askers + first * width;
    search_members(&ask, MOR_ASK_ENTRIES, distance, &found);
    sort_entries(found.entries, found.count, width, ask.ids);
}

#endif
