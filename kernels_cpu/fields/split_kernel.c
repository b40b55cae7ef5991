/* The loops of split_kernel.h. This file is built once for each instruction set and precision. */
#include "kernels_cpu/fields/split_kernel.h"

#include "kernels_cpu/lanes/transpose.h"

#include <assert.h>

/* Each step of the Thomas algorithm depends on the one before. To hide that latency, up to this
 * many vectors of lines are solved together, as independent chains. */
enum { MOST_CHAINS = 8 };

/* Runs the Thomas algorithm, forward elimination and then back substitution, with one line in each
 * lane. */
VECTOR_FN void solve_chains(real *first, size_t stride, const mor_tridiagonal *matrix,
                            size_t chains)
{
    const real *weights = matrix->weights, *couplings = matrix->couplings;
    const size_t size = matrix->size;
    vector last[MOST_CHAINS];
    for (size_t k = 0; k < chains; k++)
        last[k] = vector_of(0);
    for (size_t i = 0; i < size; i++) {
        vector *row = (vector *)(first + i * stride);
        const vector weight = vector_of(weights[i]), coupling = vector_of(couplings[i]);
#pragma GCC unroll 8
        for (size_t k = 0; k < chains; k++)
            row[k] = last[k] = vector_fma(coupling, last[k], weight * row[k]);
    }
    for (size_t i = size - 1; i-- > 0;) {
        vector *row = (vector *)(first + i * stride);
        const vector coupling = vector_of(couplings[i]);
#pragma GCC unroll 8
        for (size_t k = 0; k < chains; k++)
            row[k] = last[k] = vector_fma(coupling, last[k], row[k]);
    }
}

static void solve_columns(void *first, size_t width, size_t stride, const mor_tridiagonal *matrix)
{
    assert(width % MOR_SPLIT_BLOCK == 0);
    real *next = first;
    for (size_t left = width / WIDTH, chains; left; left -= chains, next += chains * WIDTH) {
        /* The last two rounds share their chains evenly, so that neither has only a few. */
        if (left <= MOST_CHAINS)
            chains = left;
        else
            chains = left < 2 * (size_t)MOST_CHAINS ? left / 2 : MOST_CHAINS;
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

/* Transposes `count` rows of `length` reals into `length` rows of `count` reals. */
static void transpose(real *restrict to, const real *restrict from, size_t count, size_t length)
{
    for (size_t first = 0; first < count; first += WIDTH) {
        const real *rows[WIDTH];
        for (size_t lane = 0; lane < WIDTH; lane++)
            rows[lane] = from + (first + lane) * length;
        for (size_t along = 0; along < length; along += DEPTH) {
            vector columns[DEPTH];
            load_columns(rows, along, columns);
            for (size_t k = 0; k < DEPTH; k++)
                *(vector *)(to + (along + k) * count + first) = columns[k];
        }
    }
}

/* Lines along x are transposed, so that they too can be solved with one line in each lane. */
static void solve_rows(void *first, size_t count, size_t pitch, const mor_tridiagonal *matrix,
                       void *scratch)
{
    transpose(scratch, first, count, pitch);
    solve_columns(scratch, count, count, matrix);
    transpose(first, scratch, pitch, count);
}

static void exchange(void *values, const void *losses, const void *gains, void *exposures,
                     const uint32_t *blocks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < MOR_SPLIT_BLOCK / WIDTH; k++) {
            const size_t at = (size_t)blocks[i] * (MOR_SPLIT_BLOCK / WIDTH) + k;
            const vector value = ((const vector *)values)[at];
            if (exposures)
                ((vector *)exposures)[at] += value;
            ((vector *)values)[at] =
                value + (((const vector *)gains)[at] - ((const vector *)losses)[at] * value);
        }
}

static void hold(void *values, const uint32_t *places, const void *held, size_t count)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        ((real *)values)[places[i]] = ((const real *)held)[i];
}

const mor_split_kernel MOR_SPLIT_KERNEL_NAME = {solve_columns, solve_rows, exchange, hold};
