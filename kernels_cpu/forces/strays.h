/* Patches a kept tile for the rows that its pairs no longer serve: those that have moved far, that
 * are new, or that are gone (skin.h). This file is a part of kernel.c.
 *
 * Such a row gives up its place, and a point that nothing can reach takes it. Each stray that now
 * lies in the tile or its halo becomes a member anew, with a slice of its own and a place after the
 * spare one. It then looks for its partners in the boxes that the tile has kept, and among the
 * other strays. The kept tile itself is never changed. */
#ifndef MOR_KERNELS_CPU_FORCES_STRAYS_H
#define MOR_KERNELS_CPU_FORCES_STRAYS_H

#include "kernels_cpu/forces/points.h"
#include "kernels_cpu/forces/sweep.h"

typedef struct tile_strays {
    size_t first_place, count;
    uint32_t *boxes;      /* The box of each, in the order of their places. */
    uint32_t *row_starts; /* They are sorted by rows of boxes, and this has the first of each. */
    uint16_t *vacated;    /* The places that were given up. */
    size_t vacated_count;
} tile_strays;

/* Returns the bits of LANES rows, from `first` on. */
static inline unsigned bits_of_slice(const uint64_t *bits, size_t first)
{
    const uint64_t *word = bits + first / 64;
    const uint64_t joined = word[0] >> first % 64 | word[1] << 1 << (63 - first % 64);
    return (unsigned)joined & ((1U << LANES) - 1);
}

/* Copies the kept slices, without their strays, and leaves room for a slice for each run. */
TILE_PHASE mor_status vacate_places(tile_grid *grid, tile_strays *strays)
{
    const mor_tile *tile = grid->tile;
    mor_tile_scratch *scratch = tile->scratch;
    mor_error *error = &tile->plan->cells->world->error;
    MOR_TRY(mor_buffer_reserve(&scratch->slices, grid->slice_count + tile->run_count, sizeof(slice),
                               error));
    MOR_TRY(mor_buffer_reserve(&scratch->vacated, grid->count + 1, sizeof(uint16_t), error));
    grid->slices = memcpy(scratch->slices.data, grid->slices, grid->slice_count * sizeof(slice));
    const uint16_t spare = (uint16_t)spare_place(grid);
    uint16_t *vacated = strays->vacated = scratch->vacated.data;
    for (slice *one = grid->slices, *end = one + grid->slice_count; one < end; one++) {
        unsigned bits = bits_of_slice(tile->strays, one->first);
        one->owned &= (uint16_t)~bits;
        for (; bits; bits &= bits - 1) {
            uint16_t *place = &one->places[__builtin_ctz(bits)];
            *vacated = *place;
            vacated += *place != spare;
            *place = spare;
        }
    }
    strays->vacated_count = (size_t)(vacated - strays->vacated);
    return MOR_OK;
}

/* Gives a slice and a place to each of the tile's runs that lies in its grid, by a counting sort.
 * Each run is a single stray. */
TILE_PHASE mor_status place_strays(tile_grid *grid, tile_strays *strays)
{
    const mor_tile *tile = grid->tile;
    mor_tile_scratch *scratch = tile->scratch;
    mor_error *error = &tile->plan->cells->world->error;
    const uint32_t row_length = (uint32_t)grid->boxes[0];
    const size_t rows = grid->box_count / row_length;
    MOR_TRY(mor_buffer_reserve(&scratch->slice_tags, tile->run_count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&scratch->tags, tile->run_count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&scratch->starts, rows + 1, sizeof(uint32_t), error));
    uint32_t *tags = scratch->slice_tags.data;
    uint32_t *starts = strays->row_starts =
        memset(scratch->starts.data, 0, (rows + 1) * sizeof *starts);
    for (size_t i = 0; i < tile->run_count; i++) {
        tags[i] = tag_of_stray(grid, tile->runs[i]);
        starts[(tags[i] >> TAG_BITS) / row_length] += tags[i] != 0;
    }
    strays->count = mor_accumulate(starts, rows + 1);
    strays->first_place = grid->places;
    strays->boxes = scratch->tags.data;
    for (size_t i = 0; i < tile->run_count; i++) {
        if (!tags[i])
            continue;
        const uint32_t box = tags[i] >> TAG_BITS, rank = --starts[box / row_length];
        strays->boxes[rank] = box;
        slice *one = &grid->slices[grid->slice_count++];
        one->first = tile->runs[i]->first;
        one->image = image_index(tile->runs[i]->image);
        one->owned = tags[i] & 1;
        for (size_t k = 0; k < LANES; k++)
            one->places[k] = (uint16_t)spare_place(grid);
        one->places[0] = (uint16_t)(strays->first_place + rank);
    }
    grid->places += strays->count;
    return MOR_OK;
}

/* The points in vacated places lie as far away as the blanks, but out of their reach. They have no
 * radius and no centre in common, so they do not act on each other either. */
static inline void fill_vacated(const tile_grid *grid, const tile_strays *strays)
{
    const coordinate aside = -FAR_AWAY / 16, apart = aside / (1 << 16);
    for (size_t i = 0; i < strays->vacated_count; i++) {
        const uint16_t place = strays->vacated[i];
        grid->points[place] = (point){.x = FAR_AWAY, .y = aside + place * apart};
    }
}

/* Appends the members from `first` up to `end` that may be in reach. */
LANES_FN uint16_t *list_near(coarse at, coarse_point from, size_t first, size_t end, uint16_t *out)
{
    for (; end - first > STRIP; first += STRIP)
        out = lanes_list(lanes_near(at, from, first, STRIP, STRIP), first, STRIP, out);
    return lanes_list(lanes_near(at, from, first, end - first, STRIP), first, STRIP, out);
}

/* Lists the partners of the strays, and adds their forces. A stray meets the kept members in all
 * nine strips around it. Those lie within half the skin of where they were boxed, and a box is as
 * wide as the range and the skin. It meets only the strays that come after it, as in sweep.h. */
TILE_PHASE void sweep_strays(tile_grid *grid, const tile_strays *strays)
{
    bundle_list *list = bundle_list_of(grid);
    if (!list || coarsen_points(grid) != MOR_OK)
        return;
    const coarse at = grid->coarse;
    const uint32_t *row_starts = strays->row_starts;
    const size_t first = strays->first_place, plane = (size_t)grid->boxes[1];
    for (size_t rank = 0; rank < strays->count; rank++) {
        const size_t i = first + rank, row = strays->boxes[rank] / (uint32_t)grid->boxes[0];
        const coarse_point from = {at.x[i], at.y[i], at.z[i]};
        uint16_t *out = list->partners + list->used;
        for (int strip = 0; strip < 9; strip++) {
            const member_span span = strip_around(grid, strays->boxes[rank], strip);
            out = list_near(at, from, span.first, span.end, out);
        }
        out = list_near(at, from, i + 1, first + row_starts[row + 2], out);
        out = list_near(at, from, first + row_starts[row + plane - 1],
                        first + row_starts[row + plane + 2], out);
        const size_t used = (size_t)(out - list->partners);
        const bundle *end = add_bundles(list->found + list->count, i, list->used, used);
        list->count = (size_t)(end - list->found);
        list->used = used;
        if (list->count >= BUNDLES)
            deal_bundles(grid, list);
    }
    deal_bundles(grid, list);
}

#endif
