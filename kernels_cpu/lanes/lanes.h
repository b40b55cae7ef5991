/* The SIMD types of the CPU's kernels, and the operations that each instruction set provides.
 * `lanes` is a vector of LANES reals, to which C's operators apply.
 *
 *   lanes_sqrt      takes the square root of each lane
 *   lanes_min       gives a < b ? a : b in each lane, and lanes_max likewise
 *   lanes_fma       gives a * b + c, fused if the processor can; fields use it, forces never do
 *   lanes_any       tells whether a comparison held in any lane
 *   lanes_near      tests `count` consecutive members, and sets a bit for each that may be in reach
 *   lanes_list      appends the members whose bits are set to a list
 *   lanes_deal      transposes DEAL partners from each of LANES bundles into rows of a sheet
 *   lanes_gather    loads the points of LANES members
 *   lanes_put       stores LANES points at their places
 *   lanes_scatter   rounds LANES forces, adds them to members' sums and subtracts them from a
 *                   lane_sums, which holds a sum for each lane
 *   lanes_add_sums  adds a lane_sums to the sums of LANES members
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

/* The places of a tile are numbered in 16 bits. Its members leave some for other uses. */
enum { MOST_PLACES = 65400, MOST_MEMBERS = 65000, DEAL = 8 };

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
enum { COARSE_REACH = 8192, COARSE_LIMIT = COARSE_REACH * COARSE_REACH / 65536 + 2 };

typedef struct coarse {
    int16_t *x, *y, *z;
} coarse;

typedef struct coarse_point {
    int16_t x, y, z;
} coarse_point;

#if defined(LANES_avx512)
#define LANES_BYTES 64
enum { STRIP = 32 };
#elif defined(LANES_avx2)
#define LANES_BYTES 32
enum { STRIP = 16 };
#else
#define LANES_BYTES 16
enum { STRIP = 16 };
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
    uint16_t members[LANES];
#pragma GCC unroll 16
    for (size_t lane = 0; lane < LANES; lane++)
        members[lane] = (uint16_t)lane;
    return lanes_gather(points, members);
}

#endif
