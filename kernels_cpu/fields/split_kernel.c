/* The loops of split_kernel.h. This file is built once for each instruction set and precision. */
#include "kernels_cpu/fields/split_kernel.h"

#include "kernels_common/splitting/steps.h"
#include "kernels_cpu/lanes/tiles.h"
#include "kernels_cpu/lanes/voxels.h"

#include <assert.h>

/* Each step of the Thomas algorithm depends on the one before. To hide that latency, up to this
 * many vectors of lines are solved together, as independent chains. */
enum { MOST_CHAINS = 8 };

/* The callers have set the processor to flush subnormal numbers. */
#define MOR_SPLIT_SUM(a, b) ((a) + (b))
#define MOR_SPLIT_PRODUCT(a, b) ((a) * (b))
#define MOR_SPLIT_FMA lanes_fma

/* The last two rounds share their chains evenly, so that neither has only a few. */
static size_t chains_of_round(size_t left)
{
    if (left <= MOST_CHAINS)
        return left;
    return left < 2 * (size_t)MOST_CHAINS ? left / 2 : MOST_CHAINS;
}

/* Runs the Thomas algorithm with one line in each lane. */
LANES_FN void solve_chains(real *first, size_t stride, const mor_tridiagonal *matrix, size_t chains)
{
    const real *weights = matrix->weights, *couplings = matrix->couplings;
    const size_t size = matrix->size;
    lanes last[MOST_CHAINS];
    for (size_t k = 0; k < chains; k++)
        last[k] = broadcast(0);
    for (size_t i = 0; i < size; i++) {
        lanes *row = (lanes *)(first + i * stride);
        const lanes weight = broadcast(weights[i]), coupling = broadcast(couplings[i]);
#pragma GCC unroll 8
        for (size_t k = 0; k < chains; k++)
            row[k] = last[k] = MOR_ELIMINATE(row[k], weight, coupling, last[k]);
    }
    for (size_t i = size - 1; i-- > 0;) {
        lanes *row = (lanes *)(first + i * stride);
        const lanes coupling = broadcast(couplings[i]);
#pragma GCC unroll 8
        for (size_t k = 0; k < chains; k++)
            row[k] = last[k] = MOR_SUBSTITUTE(row[k], coupling, last[k]);
    }
}

static void solve_columns(void *first, size_t width, size_t stride, const mor_tridiagonal *matrix)
{
    real *next = first;
    for (size_t left = (width + LANES - 1) / LANES, chains; left;
         left -= chains, next += chains * LANES) {
        chains = chains_of_round(left);
        /* Each case has a constant count, so that its chains stay in registers. */
        /* clang-format off */
        switch (chains) {
        case 1: solve_chains(next, stride, matrix, 1); break;
        case 2: solve_chains(next, stride, matrix, 2); break;
        case 3: solve_chains(next, stride, matrix, 3); break;
        case 4: solve_chains(next, stride, matrix, 4); break;
        case 5: solve_chains(next, stride, matrix, 5); break;
        case 6: solve_chains(next, stride, matrix, 6); break;
        case 7: solve_chains(next, stride, matrix, 7); break;
        default: solve_chains(next, stride, matrix, MOST_CHAINS);
        }
        /* clang-format on */
    }
}

/* Lines along x are solved a square of LANES rows at a time, with one line in each lane. The
 * forward pass leaves each square transposed in its place, and the backward pass turns it back. The
 * last square of a row has one tile in place of two, if the other would be only padding. */
LANES_FN void eliminate_square(real *square, size_t pitch, const real *weights,
                               const real *couplings, lanes *last, size_t tiles)
{
    lanes columns[LANES], before = *last;
#pragma GCC unroll 2
    for (size_t tile = 0; tile < tiles; tile++)
        load_tile(square + tile * TILE, pitch, columns + tile * TILE);
#pragma GCC unroll 16
    for (size_t k = 0; k < tiles * TILE; k++)
        *(lanes *)(square + k * pitch) = before =
            MOR_ELIMINATE(columns[k], broadcast(weights[k]), broadcast(couplings[k]), before);
    *last = before;
}

LANES_FN void substitute_square(real *square, size_t pitch, const real *couplings, lanes *last,
                                size_t tiles)
{
    lanes columns[LANES], after = *last;
#pragma GCC unroll 16
    for (size_t done = 1; done <= tiles * TILE; done++) {
        const size_t k = tiles * TILE - done;
        columns[k] = after =
            MOR_SUBSTITUTE(*(const lanes *)(square + k * pitch), broadcast(couplings[k]), after);
    }
    *last = after;
#pragma GCC unroll 2
    for (size_t tile = 0; tile < tiles; tile++)
        store_tile(square + tile * TILE, pitch, columns + tile * TILE);
}

/* A square waits for the one before it in its rows. So the squares of several chains take turns,
 * and the processor overlaps them. */
static void solve_squares(real *first, size_t chains, size_t pitch, const mor_tridiagonal *matrix)
{
    const real *weights = matrix->weights, *couplings = matrix->couplings;
    const size_t tiles = (matrix->size + TILE - 1) / TILE, whole = tiles / 2 * LANES;
    const size_t apart = LANES * pitch;
    lanes before[MOST_CHAINS], after[MOST_CHAINS];
    for (size_t k = 0; k < MOST_CHAINS; k++)
        before[k] = after[k] = broadcast(0);
    for (size_t x = 0; x < whole; x += LANES)
        for (size_t k = 0; k < chains; k++)
            eliminate_square(first + k * apart + x, pitch, weights + x, couplings + x, &before[k],
                             2);
    for (size_t k = 0; tiles % 2 && k < chains; k++)
        eliminate_square(first + k * apart + whole, pitch, weights + whole, couplings + whole,
                         &before[k], 1);
    for (size_t k = 0; tiles % 2 && k < chains; k++)
        substitute_square(first + k * apart + whole, pitch, couplings + whole, &after[k], 1);
    for (size_t end = whole; end > 0; end -= LANES)
        for (size_t k = 0, x = end - LANES; k < chains; k++)
            substitute_square(first + k * apart + x, pitch, couplings + x, &after[k], 2);
}

static void solve_rows(void *first, size_t count, size_t pitch, const mor_tridiagonal *matrix)
{
    assert(pitch % MOR_SPLIT_BLOCK == 0);
    real *next = first;
    for (size_t left = (count + LANES - 1) / LANES, chains; left; left -= chains) {
        chains = chains_of_round(left);
        solve_squares(next, chains, pitch, matrix);
        next += chains * LANES * pitch;
    }
}

static void exchange(void *values, const mor_split_terms *terms, size_t begin, size_t end,
                     bool is_first)
{
    enum { VECTORS = MOR_SPLIT_BLOCK / LANES };
    const lanes *losses = terms->losses, *gains = terms->gains;
    lanes *voxels = values, *exposures = terms->exposures;
    for (size_t word = begin / 64; word * 64 < end; word++) {
        uint64_t bits = terms->occupied[word];
        if (word * 64 < begin)
            bits &= UINT64_MAX << begin % 64;
        if (end - word * 64 < 64)
            bits &= ~(UINT64_MAX << end % 64);
        for (; bits; bits &= bits - 1) {
            const size_t first = (word * 64 + (size_t)__builtin_ctzll(bits)) * VECTORS;
            for (size_t at = first; at < first + VECTORS; at++) {
                const lanes value = voxels[at];
                if (exposures)
                    exposures[at] = MOR_SPLIT_SUM(is_first ? broadcast(0) : exposures[at], value);
                voxels[at] = MOR_EXCHANGE(value, losses[at], gains ? gains[at] : broadcast(0));
            }
        }
    }
}

static void hold(void *values, const uint32_t *places, const void *held, size_t count)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        ((real *)values)[places[i]] = ((const real *)held)[i];
}

/* The last vector of a row overlaps the one before it. */
static void copy_out(void *to, const void *first, size_t pitch, const size_t size[2])
{
    const size_t width = size[0], rows = size[1];
    for (size_t y = 0; y < rows; y++) {
        const real *row = (const real *)first + y * pitch;
        real *copy = (real *)to + y * width;
        if (width < LANES) {
            for (size_t x = 0; x < width; x++)
                copy[x] = row[x] + 0;
            continue;
        }
        for (size_t x = 0; x + LANES < width; x += LANES)
            store(copy + x, load(row + x) + 0);
        store(copy + width - LANES, load(row + width - LANES) + 0);
    }
}

static double sum(const void *first, size_t pitch, const size_t size[2])
{
    double total = 0;
    for (size_t x = 0; x < size[0]; x += MOR_SPLIT_BLOCK) {
        double columns[MOR_SPLIT_BLOCK] = {0};
        for (size_t y = 0; y < size[1]; y++) {
            const real *block = (const real *)first + y * pitch + x;
#pragma omp simd
            for (size_t k = 0; k < MOR_SPLIT_BLOCK; k++)
                columns[k] += block[k];
        }
        for (size_t k = 0; k < MOR_SPLIT_BLOCK && x + k < size[0]; k++)
            total += columns[k];
    }
    return total;
}

const mor_split_kernel MOR_SPLIT_KERNEL_NAME = {solve_columns, solve_rows, exchange,
                                                hold,          copy_out,   sum};
