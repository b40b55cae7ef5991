/* Vectors of at most 256 bits, and loads that transpose rows into columns. They serve the kernels
 * that keep a line of voxels, or a cell, in each lane. */
#ifndef MOR_KERNELS_CPU_LANES_TRANSPOSE_H
#define MOR_KERNELS_CPU_LANES_TRANSPOSE_H

#include "kernels_common/dialect.h"

#include <stddef.h>

#define VECTOR_FN static inline __attribute__((always_inline))

#if defined(LANES_avx2) || defined(LANES_avx512)
#include <immintrin.h>
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

/* A vector has WIDTH reals, and one load gives DEPTH columns. */
enum { WIDTH = VECTOR_BYTES / sizeof(real), DEPTH = 16 / sizeof(real) };
typedef real vector __attribute__((vector_size(VECTOR_BYTES), may_alias));

/* Returns a * b + c, fused if the processor can. */
VECTOR_FN vector vector_fma(vector a, vector b, vector c)
{
#if VECTOR_BYTES == 16
    return a * b + c;
#elif MOR_SINGLE
    return _mm256_fmadd_ps(a, b, c);
#else
    return _mm256_fmadd_pd(a, b, c);
#endif
}

VECTOR_FN vector vector_of(real value)
{
    /* Subtracting a vector of zeros broadcasts the value. Adding one would turn -0 into 0, so the
     * compiler could not drop it. */
    return value - (vector){0};
}

/* Sets lane l of `columns[k]` to `rows[l][first + k]`. */
VECTOR_FN void load_columns(const real *const rows[WIDTH], size_t first, vector columns[DEPTH])
{
#if VECTOR_BYTES == 16
    for (size_t k = 0; k < DEPTH; k++) {
        vector column = {0};
        for (size_t lane = 0; lane < WIDTH; lane++)
            column[lane] = rows[lane][first + k];
        columns[k] = column;
    }
#elif MOR_SINGLE
    __m256 two[DEPTH];
    for (size_t k = 0; k < DEPTH; k++)
        two[k] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(rows[k] + first)),
                                      _mm_loadu_ps(rows[k + DEPTH] + first), 1);
    const __m256 low[2] = {_mm256_unpacklo_ps(two[0], two[1]), _mm256_unpacklo_ps(two[2], two[3])};
    const __m256 high[2] = {_mm256_unpackhi_ps(two[0], two[1]), _mm256_unpackhi_ps(two[2], two[3])};
    columns[0] = _mm256_shuffle_ps(low[0], low[1], 0x44);
    columns[1] = _mm256_shuffle_ps(low[0], low[1], 0xee);
    columns[2] = _mm256_shuffle_ps(high[0], high[1], 0x44);
    columns[3] = _mm256_shuffle_ps(high[0], high[1], 0xee);
#else
    __m256d two[DEPTH];
    for (size_t k = 0; k < DEPTH; k++)
        two[k] = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(rows[k] + first)),
                                      _mm_loadu_pd(rows[k + DEPTH] + first), 1);
    columns[0] = _mm256_unpacklo_pd(two[0], two[1]);
    columns[1] = _mm256_unpackhi_pd(two[0], two[1]);
#endif
}

#endif
