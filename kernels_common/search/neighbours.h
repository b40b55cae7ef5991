/* Kernel text: reads the lists of neighbours that list_neighbours() has made for resident cells. A
 * list has the cells that mor_batch_neighbours() gives on the host, in the same order of id, so a
 * floating-point sum over it has the host's bits. device/neighbour_lists.h has the lists made. */
#ifndef MOR_KERNELS_COMMON_SEARCH_NEIGHBOURS_H
#define MOR_KERNELS_COMMON_SEARCH_NEIGHBOURS_H

#include "kernels_common/dialect.h"

/* So many cells may be far larger than the rest without widening everyone's search. */
enum { MOR_MOST_LARGE_MEMBERS = 128 };

/* The host reads this part of the lists, to learn whether they are whole. */
typedef struct mor_list_tally {
    uint32_t entries;     /* The lists need room for this many. */
    uint32_t is_too_many; /* They need more than 32 bits can count. */
    uint32_t large_members;
    uint32_t spare;
} mor_list_tally;

/* All lists lie in one buffer, which starts with this. Two words follow for each row, which are the
 * index of its first entry and its number of entries. Then come the entries, of `width` words each:
 * a row and, in periodic space, an image. */
typedef struct mor_list_header {
    mor_list_tally tally;
    mor_wide period[3];
    uint32_t rows, width;
    uint32_t large_rows[MOR_MOST_LARGE_MEMBERS];
} mor_list_header;

enum { MOR_LIST_HEADER_WORDS = sizeof(mor_list_header) / sizeof(uint32_t) };

/* An image has two bits for each axis, which hold the periods by which the asker is shifted, plus
 * 1. This is the image of the space itself. */
enum { MOR_OWN_IMAGE = 1 | 1 << 2 | 1 << 4 };

MOR_FN int mor_image_periods(uint32_t image, int axis)
{
    return (int)(image >> 2 * axis & 3) - 1;
}

/* The neighbours of the cell in `row`. */
typedef struct mor_listed {
    MOR_GLOBAL const mor_list_header *header;
    MOR_GLOBAL const uint32_t *entries;
    uint32_t row, count;
} mor_listed;

MOR_FN mor_listed mor_listed_for(MOR_GLOBAL const uint32_t *lists, uint32_t row)
{
    MOR_GLOBAL const uint32_t *spans = lists + MOR_LIST_HEADER_WORDS;
    mor_listed near;
    near.header = (MOR_GLOBAL const mor_list_header *)lists;
    near.entries = spans + 2 * (uint64_t)near.header->rows +
                   (uint64_t)spans[2 * (uint64_t)row] * near.header->width;
    near.row = row;
    near.count = spans[2 * (uint64_t)row + 1];
    return near;
}

MOR_FN uint32_t mor_listed_row(mor_listed near, uint32_t k)
{
    return near.entries[(uint64_t)k * near.header->width];
}

/* Gives the offset from the cell to its neighbour number `k`, and returns their distance. `x`, `y`
 * and `z` are the columns from which the lists were made. */
MOR_FN mor_wide mor_listed_offset(mor_listed near, uint32_t k, MOR_GLOBAL const mor_wide *x,
                                  MOR_GLOBAL const mor_wide *y, MOR_GLOBAL const mor_wide *z,
                                  mor_wide offset[3])
{
    const uint32_t other = mor_listed_row(near, k);
    offset[0] = x[other] - x[near.row];
    offset[1] = y[other] - y[near.row];
    offset[2] = z[other] - z[near.row];
    if (near.header->width == 2)
        for (int axis = 0; axis < 3; axis++)
            offset[axis] -= (mor_wide)mor_image_periods(near.entries[2 * (uint64_t)k + 1], axis) *
                            near.header->period[axis];
    return sqrt(offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2]);
}

#endif
