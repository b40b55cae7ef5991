/* The SIMD types of the CPU's kernels, and the operations that each instruction set provides.
 * `lanes` is a vector of LANES reals, to which C's operators apply.
 *
 *   lanes_sqrt      takes the square root of each lane
 *   lanes_fma       gives a * b + c, fused if the processor can; fields use it, forces never do
 *   lanes_any       tells whether a comparison held in any lane
 *   lanes_near      tests `count` consecutive members, and sets a bit for each that may be in reach
 *   lanes_list      appends the members whose bits are set to a list
 *   lanes_deal      transposes DEAL partners from each of LANES bundles into rows of a sheet
 *   lanes_step      multiplies a row of a sheet by MEMBER_STEP
 *   lanes_gather    loads the points of LANES members
 *   lanes_put       stores LANES points at their places
 *   lanes_scatter   rounds LANES forces, adds them to members' sums and subtracts them from others
 */
#ifndef MOR_KERNELS_CPU_LANES_LANES_H
#define MOR_KERNELS_CPU_LANES_LANES_H

#include "kernels_common/forces/pair.h"

#include <stddef.h>
#include <string.h>

#define LANES_FN static inline __attribute__((always_inline))

#if MOR_SINGLE
typedef int32_t coordinate; /* In length units from the tile's corner. */
#else
typedef double coordinate; /* In um. */
#endif

typedef struct point {
    _Alignas(4 * sizeof(real)) coordinate x;
    coordinate y, z;
    real radius;
} point;

/* A sum of forces in force units, which fits one register. Its fourth lane is unused, and may hold
 * anything. */
typedef uint64_t force_sum __attribute__((vector_size(32), may_alias));
typedef double double4 __attribute__((vector_size(32), may_alias));

/* The members of a tile are numbered in 16 bits. Gathers take the number times MEMBER_STEP. A point
 * or a sum is then 1 or 2 times that many bytes into its array, which x86's addressing can scale by
 * itself. */
enum { MOST_MEMBERS = 65000, MEMBER_STEP = 16, DEAL = 8 };

LANES_FN const point *point_at(const point *points, uint32_t stepped)
{
    return (const point *)((const char *)points + (size_t)stepped * (sizeof(point) / MEMBER_STEP));
}

LANES_FN force_sum *sum_at(force_sum *sums, uint32_t stepped)
{
    return (force_sum *)((char *)sums + (size_t)stepped * (sizeof(force_sum) / MEMBER_STEP));
}

/* A bundle is a member and `count` of its partners, which lie in a list from `begin` on. */
typedef struct bundle {
    uint16_t member, count;
    uint32_t begin;
} bundle;

/* The search runs on 16-bit coordinates, in which the reach is COARSE_REACH, so that STRIP
 * candidates fit one vector. The coordinates wrap round, which can only make a pair look nearer.
 *
 * The test sums the upper 16 bits of the squared differences, and compares that with COARSE_LIMIT,
 * whose extra 2 covers the truncation of the coordinates. So it may pass a pair that is too far
 * apart, but never drops one that is near enough. */
enum { STRIP = 16, COARSE_REACH = 8192, COARSE_LIMIT = COARSE_REACH * COARSE_REACH / 65536 + 2 };

typedef struct coarse {
    int16_t *x, *y, *z;
} coarse;

typedef struct coarse_point {
    int16_t x, y, z;
} coarse_point;

#if defined(LANES_avx512)
#define LANES_BYTES 64
#elif defined(LANES_avx2)
#define LANES_BYTES 32
#else
#define LANES_BYTES 16
#endif

enum { LANES = LANES_BYTES / sizeof(real) };
typedef real lanes __attribute__((vector_size(LANES_BYTES), may_alias));
#if MOR_SINGLE
typedef int32_t lane_mask __attribute__((vector_size(LANES_BYTES), may_alias));
#else
typedef int64_t lane_mask __attribute__((vector_size(LANES_BYTES), may_alias));
#endif

typedef coordinate coordinates __attribute__((vector_size(LANES_BYTES), may_alias));

typedef double double_lanes __attribute__((vector_size(LANES * sizeof(double))));

typedef struct point_lanes {
    coordinates x, y, z;
    lanes radius;
} point_lanes;

typedef struct offset_lanes {
    lanes x, y, z;
} offset_lanes;

#if defined(LANES_avx512)
#include "kernels_cpu/lanes/avx512.h"
#elif defined(LANES_avx2)
#include "kernels_cpu/lanes/avx2.h"
#else
#include "kernels_cpu/lanes/portable.h"
#endif

LANES_FN lanes read_reals(const double *values)
{
    double_lanes all;
    memcpy(&all, values, sizeof all);
    return __builtin_convertvector(all, lanes);
}

/* Loads LANES consecutive points. */
LANES_FN point_lanes lanes_load(const point *points)
{
    uint32_t members[LANES];
#pragma GCC unroll 16
    for (uint32_t lane = 0; lane < LANES; lane++)
        members[lane] = lane * MEMBER_STEP;
    return lanes_gather(points, members);
}

#endif
