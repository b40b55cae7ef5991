/* The sequences of random numbers that include/morula/random.h declares. Most are kernel text. */
#define MOR_RANDOM_FN
#include "kernels_common/maths/random.h"

int64_t mor_random_integer(mor_random *random, int64_t low, int64_t high)
{
    __extension__ typedef unsigned __int128 wide;
    if (high <= low)
        return low;
    const wide choices = (wide)((uint64_t)high - (uint64_t)low) + 1;
    return (int64_t)((uint64_t)low + (uint64_t)(mor_random_bits(random) * choices >> 64));
}
