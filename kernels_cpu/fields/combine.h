/* Multiplies a field's rows by a banded matrix. This file is a part of field_kernel.c.
 *
 * It is organised like a dense matrix product. A block of MOR_BLOCK_ROWS rows by WIDE vectors is
 * summed in registers, so that each value that is loaded serves all rows of the block. */
#ifndef MOR_KERNELS_CPU_FIELDS_COMBINE_H
#define MOR_KERNELS_CPU_FIELDS_COMBINE_H

#include "core/base/numbers.h"
#include "kernels_cpu/fields/band_blocks.h"
#include "kernels_cpu/lanes/denormals.h"
#include "kernels_cpu/lanes/voxels.h"

#include <assert.h>

enum {
    WIDE = 3, /* With 4 rows, the sums take 12 of AVX2's 16 registers. */
    PANEL = WIDE * LANES,
    TERM_GROUP = 16, /* Hardware prefetchers can follow this many rows at once. */
    LEAST_READS = 4  /* A panel pays if each row is read this often. */
};

typedef struct block_job {
    real *to[MOR_BLOCK_ROWS];
    const real *from[TERM_GROUP];
    const real *weights;
    size_t count, terms;
    bool first; /* These are the block's first terms, so the sums start at 0. */
} block_job;

LANES_FN void add_term(lanes sums[MOR_BLOCK_ROWS][WIDE], const real *from, const real *weights,
                       size_t wide)
{
    lanes values[WIDE];
#pragma GCC unroll 4
    for (size_t v = 0; v < wide; v++)
        values[v] = load(from + v * LANES);
#pragma GCC unroll 4
    for (size_t r = 0; r < MOR_BLOCK_ROWS; r++) {
        const lanes weight = broadcast(weights[r]);
#pragma GCC unroll 4
        for (size_t v = 0; v < wide; v++)
            sums[r][v] = lanes_fma(weight, values[v], sums[r][v]);
    }
}

LANES_FN void combine_columns(const block_job *job, size_t at, size_t wide)
{
    lanes sums[MOR_BLOCK_ROWS][WIDE];
#pragma GCC unroll 4
    for (size_t r = 0; r < MOR_BLOCK_ROWS; r++)
#pragma GCC unroll 4
        for (size_t v = 0; v < wide; v++)
            sums[r][v] = job->first ? (lanes){0} : load(job->to[r] + at + v * LANES);
    for (size_t k = 0; k < job->terms; k++)
        add_term(sums, job->from[k] + at, job->weights + k * MOR_BLOCK_ROWS, wide);
        /* The last block may have fewer than MOR_BLOCK_ROWS rows, and stream_block() points the
         * missing ones at row 0. The rows are stored in reverse, so that row 0's own sum overwrites
         * theirs. */
#pragma GCC unroll 4
    for (size_t r = 1; r <= MOR_BLOCK_ROWS; r++)
#pragma GCC unroll 4
        for (size_t v = 0; v < wide; v++)
            store(job->to[MOR_BLOCK_ROWS - r] + at + v * LANES, sums[MOR_BLOCK_ROWS - r][v]);
}

/* Combines the last columns, which do not fill a vector. They are copied and go through the vector
 * code too, so that they are rounded like all others. */
static void combine_rest(const block_job *job, size_t at, size_t rest)
{
    real from[TERM_GROUP][LANES] = {{0}}, to[MOR_BLOCK_ROWS][LANES] = {{0}};
    block_job small = *job;
    for (size_t k = 0; k < job->terms; k++)
        small.from[k] = memcpy(from[k], job->from[k] + at, rest * sizeof(real));
    for (size_t r = 0; r < MOR_BLOCK_ROWS; r++)
        small.to[r] = memcpy(to[r], job->to[r] + at, rest * sizeof(real));
    combine_columns(&small, 0, 1);
    for (size_t r = 0; r < job->count; r++)
        memcpy(job->to[r] + at, to[r], rest * sizeof(real));
}

static size_t rows_of_block(const mor_band_blocks *all, size_t block)
{
    return MOR_MIN(all->count - block * MOR_BLOCK_ROWS, MOR_BLOCK_ROWS);
}

/* Computes one block straight from the source rows, whose terms are taken in even groups of up to
 * TERM_GROUP. */
static void stream_block(const mor_band_blocks *all, size_t block)
{
    const size_t first = all->starts[block], terms = all->starts[block + 1] - first;
    assert(terms > 0);
    block_job job = {.count = rows_of_block(all, block)};
    for (size_t r = 0; r < MOR_BLOCK_ROWS; r++)
        job.to[r] =
            (real *)all->to + (block * MOR_BLOCK_ROWS + (r < job.count ? r : 0)) * all->pitch;
    const size_t group = mor_divide_up(terms, mor_divide_up(terms, TERM_GROUP));
    for (size_t done = 0, width = all->width; done < terms; done += group) {
        job.first = done == 0;
        job.terms = MOR_MIN(terms - done, group);
        job.weights = (const real *)all->weights + (first + done) * MOR_BLOCK_ROWS;
        for (size_t k = 0; k < job.terms; k++)
            job.from[k] = (const real *)all->from + all->rows[first + done + k] * all->pitch;
        size_t at = 0;
        for (; at + PANEL <= width; at += PANEL)
            combine_columns(&job, at, WIDE);
        for (; at + LANES <= width; at += LANES)
            combine_columns(&job, at, 1);
        if (at < width)
            combine_rest(&job, at, width - at);
    }
}

/* A panel is a packed copy of PANEL columns, from column `at` on, of the rows from `lowest` on. */
typedef struct panel {
    real *values;
    size_t lowest, rows, at;
} panel;

/* Computes one block from a panel. Each block also prefetches `share` of the rows for the next
 * panel. */
LANES_FN void combine_panel(const mor_band_blocks *all, size_t block, panel from, size_t share)
{
    const size_t end = MOR_MIN((block + 1) * share, from.rows);
    for (size_t row = block * share; row < end && from.at + (size_t)2 * PANEL <= all->width; row++)
#pragma GCC unroll 4
        for (size_t byte = 0; byte < PANEL * sizeof(real); byte += 64)
            __builtin_prefetch((const char *)((const real *)all->from +
                                              (from.lowest + row) * all->pitch + from.at +
                                              (size_t)2 * PANEL - 1) -
                                   byte,
                               0, 2);
    lanes sums[MOR_BLOCK_ROWS][WIDE] = {{{0}}};
#pragma GCC unroll 2
    for (size_t k = all->starts[block]; k < all->starts[block + 1]; k++)
        add_term(sums, from.values + (all->rows[k] - from.lowest) * PANEL,
                 (const real *)all->weights + k * MOR_BLOCK_ROWS, WIDE);
    real *to = (real *)all->to + block * MOR_BLOCK_ROWS * all->pitch + from.at;
#pragma GCC unroll 4
    for (size_t r = 0; r < MOR_BLOCK_ROWS; r++)
#pragma GCC unroll 4
        for (size_t v = 0; v < WIDE; v++)
            if (r < rows_of_block(all, block))
                store(to + r * all->pitch + v * LANES, sums[r][v]);
}

/* The last panel is moved back to end with the row, so it may compute some columns a second
 * time. */
static void combine_in_panels(const mor_band_blocks all, size_t blocks, panel now)
{
    assert(all.width >= PANEL);
    for (size_t done = 0; done < all.width; done += PANEL) {
        now.at = MOR_MIN(done, all.width - PANEL);
        const real *from = (const real *)all.from + now.lowest * all.pitch + now.at;
        for (size_t row = 0; row < now.rows; row++)
#pragma GCC unroll 4
            for (size_t v = 0; v < WIDE; v++)
                store(now.values + row * PANEL + v * LANES,
                      load(from + row * all.pitch + v * LANES));
        for (size_t block = 0; block < blocks; block++)
            combine_panel(&all, block, now, mor_divide_up(now.rows, blocks));
    }
}

/* If many blocks read each row, a few columns of all rows at a time are packed into a panel, which
 * stays in the cache while every block reads it. Otherwise each block streams its own rows. */
static void combine(const mor_band_blocks *all, void *scratch)
{
    const size_t blocks = mor_divide_up(all->count, MOR_BLOCK_ROWS);
    uint32_t lowest = UINT32_MAX, highest = 0;
    for (size_t k = all->starts[0]; k < all->starts[blocks]; k++) {
        lowest = MOR_MIN(lowest, all->rows[k]);
        highest = MOR_MAX(highest, all->rows[k]);
    }
    const size_t rows = (size_t)highest - lowest + 1;
    const unsigned old_mode = mor_flush_denormals();
    if (all->starts[blocks] - all->starts[0] >= LEAST_READS * rows &&
        rows * PANEL * sizeof(real) <= MOR_PANEL_ROOM && all->width >= (size_t)4 * PANEL)
        combine_in_panels(*all, blocks, (panel){scratch, lowest, rows, 0});
    else
        for (size_t block = 0; block < blocks; block++)
            stream_block(all, block);
    mor_restore_denormals(old_mode);
}

#endif
