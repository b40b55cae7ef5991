/* What the kernels need of an instruction set. Each lanes_*.h gives:
 *
 *   LANES, lanes     a vector of reals, with C's operators
 *   lanes_sqrt       its root
 *   lanes_fma        a * b + c, fused if the processor can; fields use it, forces never do
 *   lanes_any         whether a comparison held in any lane
 *   lanes_round4     four doubles rounded to whole numbers
 *   lanes_near       a bit for each of up to STRIP members that may be in reach of another
 *   lanes_list       turns such bits into pairs
 *   lanes_gather     the offsets and radii of LANES pairs
 *   lanes_scatter    rounds their forces, adds them to one side and takes them from the other
 *
 * Clouds often turn off speculative store bypass, and then no load starts until the addresses of
 * all earlier stores are known. So loops here load their indices well before they store by them.
 */
#ifndef MOR_KERNELS_CPU_LANES_H
#define MOR_KERNELS_CPU_LANES_H

#include "kernels_common/pair.h"

#include <stddef.h>
#include <string.h>

#define LANES_FN static inline __attribute__((always_inline))

#if MOR_SINGLE
typedef int32_t coordinate; /* length units from the tile's corner */
#else
typedef double coordinate; /* um */
#endif

typedef struct point {
    _Alignas(4 * sizeof(real)) coordinate x;
    coordinate y, z;
    real radius;
} point;

/* A sum of forces, in one register. The fourth lane holds rubbish. */
typedef uint64_t force_sum __attribute__((vector_size(32), may_alias));
typedef double double4 __attribute__((vector_size(32), may_alias));
typedef int32_t int4 __attribute__((vector_size(16), may_alias));

/* Two members of a tile, as `first` | `second` << 16. */
typedef uint32_t pair;
enum { MOST_MEMBERS = 65000 };

LANES_FN size_t first_of(const pair *pairs, size_t index)
{
    return pairs[index] & 0xffff;
}

LANES_FN size_t second_of(const pair *pairs, size_t index)
{
    return pairs[index] >> 16;
}

/* The search runs on coordinates of 16 bits, which wrap round, with COARSE_REACH to the reach.
 * It may pass a pair that is too far apart, but never drops one that is near enough. */
enum { STRIP = 16, COARSE_REACH = 8192, COARSE_LIMIT = COARSE_REACH * COARSE_REACH / 65536 + 2 };

typedef struct coarse {
    int16_t *x, *y, *z;
} coarse;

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

/* LANES pairs. In float the offsets are in length units at first. */
typedef struct pair_lanes {
    lanes x, y, z, a, b;
} pair_lanes;

#if defined(LANES_avx512)
#include "kernels_cpu/lanes_avx512.h"
#elif defined(LANES_avx2)
#include "kernels_cpu/lanes_avx2.h"
#else
#include "kernels_cpu/lanes_portable.h"
#endif

#endif
