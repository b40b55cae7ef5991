/* Loads and stores that transpose a tile of LANES rows, so that each row has a lane of its own.
 *
 * A tile has TILE columns. Vector k is first put together from row k and row k + TILE, which the
 * loads and stores do at no cost. What is left is to transpose the two squares that lie in the
 * vectors' halves. This file is a part of split_kernel.c. */
#ifndef MOR_KERNELS_CPU_LANES_TILES_H
#define MOR_KERNELS_CPU_LANES_TILES_H

#include "kernels_cpu/lanes/lanes.h"

enum { TILE = LANES / 2 };

typedef real half_lanes __attribute__((vector_size(LANES_BYTES / 2), may_alias));

/* These list the lanes of a vector's lower and upper half. */
#if LANES_BYTES / (MOR_SINGLE ? 4 : 8) == 16
#define LOWER_LANES 0, 1, 2, 3, 4, 5, 6, 7
#define UPPER_LANES 8, 9, 10, 11, 12, 13, 14, 15
#elif LANES_BYTES / (MOR_SINGLE ? 4 : 8) == 8
#define LOWER_LANES 0, 1, 2, 3
#define UPPER_LANES 4, 5, 6, 7
#elif LANES_BYTES / (MOR_SINGLE ? 4 : 8) == 4
#define LOWER_LANES 0, 1
#define UPPER_LANES 2, 3
#else
#define LOWER_LANES 0
#define UPPER_LANES 1
#endif

/* ZIP() lists the lanes that interleave two vectors, from lane `from` of each group. */
#if MOR_SINGLE
#define ZIP_GROUP(from) (from), (from) + LANES, (from) + 1, (from) + 1 + LANES
#else
#define ZIP_GROUP(from) (from), (from) + LANES
#endif

/* A group of 16 bytes has this many lanes. Shuffles within such groups are the cheapest. */
enum { GROUP = 16 / sizeof(real) };

#if LANES_BYTES == 64
#define ZIP(from)                                                              \
    ZIP_GROUP(from), ZIP_GROUP((from) + GROUP), ZIP_GROUP((from) + 2 * GROUP), \
        ZIP_GROUP((from) + 3 * GROUP)
#elif LANES_BYTES == 32
#define ZIP(from) ZIP_GROUP(from), ZIP_GROUP((from) + GROUP)
#endif

#if LANES_BYTES > 16
/* Transposes the square in each group of 16 bytes of GROUP vectors, by perfect shuffles. */
LANES_FN void transpose_groups(lanes square[GROUP])
{
#pragma GCC unroll 2
    for (size_t round = 0; round < GROUP / 2; round++) {
        lanes zipped[GROUP];
#pragma GCC unroll 2
        for (size_t k = 0; k < GROUP / 2; k++) {
            const lanes one = square[k], other = square[k + GROUP / 2];
            zipped[2 * k] = __builtin_shufflevector(one, other, ZIP(0));
            zipped[2 * k + 1] = __builtin_shufflevector(one, other, ZIP(GROUP / 2));
        }
#pragma GCC unroll 4
        for (size_t k = 0; k < GROUP; k++)
            square[k] = zipped[k];
    }
}
#endif

/* Transposes the square in each half of TILE vectors. */
LANES_FN void transpose_halves(lanes tile[TILE])
{
#if LANES_BYTES == 64
    typedef double words __attribute__((vector_size(LANES_BYTES)));
    transpose_groups(tile);
    transpose_groups(tile + GROUP);
#pragma GCC unroll 4
    for (size_t k = 0; k < GROUP; k++) {
        const words one = (words)tile[k], other = (words)tile[k + GROUP];
        tile[k] = (lanes)__builtin_shufflevector(one, other, 0, 1, 8, 9, 4, 5, 12, 13);
        tile[k + GROUP] = (lanes)__builtin_shufflevector(one, other, 2, 3, 10, 11, 6, 7, 14, 15);
    }
#elif LANES_BYTES == 32
    transpose_groups(tile);
#elif MOR_SINGLE
    const lanes one = tile[0], other = tile[1];
    tile[0] = __builtin_shufflevector(one, other, 0, 4, 2, 6);
    tile[1] = __builtin_shufflevector(one, other, 1, 5, 3, 7);
#endif
}

/* Compilers load both halves of such a vector first, unless they are told the instruction. */
LANES_FN lanes load_halves(const real *lower, const real *upper)
{
#if LANES_BYTES == 64
    return (lanes)_mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_load_pd((const void *)lower)),
                                     _mm256_load_pd((const void *)upper), 1);
#elif LANES_BYTES == 32
    return (lanes)_mm256_loadu2_m128((const void *)upper, (const void *)lower);
#else
    return __builtin_shufflevector(*(const half_lanes *)lower, *(const half_lanes *)upper,
                                   LOWER_LANES, UPPER_LANES);
#endif
}

/* Sets lane l of `columns[k]` to `first[l * pitch + k]`. */
LANES_FN void load_tile(const real *first, size_t pitch, lanes columns[TILE])
{
#pragma GCC unroll 8
    for (size_t k = 0; k < TILE; k++)
        columns[k] = load_halves(first + k * pitch, first + (k + TILE) * pitch);
    transpose_halves(columns);
}

/* Does the reverse, and spoils `columns`. */
LANES_FN void store_tile(real *first, size_t pitch, lanes columns[TILE])
{
    transpose_halves(columns);
#pragma GCC unroll 8
    for (size_t k = 0; k < TILE; k++) {
        *(half_lanes *)(first + k * pitch) =
            __builtin_shufflevector(columns[k], columns[k], LOWER_LANES);
        *(half_lanes *)(first + (k + TILE) * pitch) =
            __builtin_shufflevector(columns[k], columns[k], UPPER_LANES);
    }
}

#endif
