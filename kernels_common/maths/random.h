/* Kernel text: the counter-based generators Philox4x32-10 and Threefry4x32-20 (Salmon et al. 2011),
 * and the deviates of include/morula/random.h. On the host those deviates are the library's public
 * functions, so core/base/random.c alone defines MOR_RANDOM_FN and compiles them. */
#ifndef MOR_KERNELS_COMMON_MATHS_RANDOM_H
#define MOR_KERNELS_COMMON_MATHS_RANDOM_H

#include "kernels_common/maths/functions.h"

#ifdef MOR_KERNEL
/* This has the layout of the host's, so that either can make one for the other. */
typedef struct mor_random {
    uint64_t seed, subject, spare;
    uint32_t step, position;
    uint8_t has_spare, flat, portable, padding[5];
} mor_random;
#define MOR_RANDOM_FN MOR_CALLED
#else
#include <morula/random.h>
#endif

#define MOR_TWO_TO_32 4294967296.0

/* A sequence of random numbers carries its world's choice, so that its deviates follow it. */
MOR_MATHS_FN mor_maths mor_maths_of(const mor_random *random)
{
    return random->portable ? MOR_PORTABLE_MATHS : MOR_SYSTEM_MATHS;
}

/* A counter, or the block of random bits that a generator makes of it. */
typedef struct mor_random_words {
    uint32_t a, b, c, d;
} mor_random_words;

MOR_MATHS_FN mor_random_words mor_counter_of(uint64_t subject, uint32_t step, uint32_t position)
{
    const mor_random_words counter = {(uint32_t)subject, (uint32_t)(subject >> 32), step, position};
    return counter;
}

MOR_MATHS_FN mor_random_words mor_philox(mor_random_words x, uint64_t seed)
{
    uint32_t low_key = (uint32_t)seed, high_key = (uint32_t)(seed >> 32);
    for (int round = 0; round < 10; round++) {
        const uint64_t first = (uint64_t)0xd2511f53U * x.a, second = (uint64_t)0xcd9e8d57U * x.c;
        x.a = (uint32_t)(second >> 32) ^ x.b ^ low_key;
        x.b = (uint32_t)second;
        x.c = (uint32_t)(first >> 32) ^ x.d ^ high_key;
        x.d = (uint32_t)first;
        low_key += 0x9e3779b9U;
        high_key += 0xbb67ae85U;
    }
    return x;
}

/* Compilers turn the two shifts into an instruction of their own, which Oclgrind does not know. */
MOR_MATHS_FN uint32_t mor_rotate(uint32_t word, int bits)
{
#ifdef __OPENCL_VERSION__
    return rotate(word, (uint32_t)bits);
#else
    return word << bits | word >> (32 - bits);
#endif
}

/* Two rounds of Threefry, with their four rotations. */
MOR_MATHS_FN mor_random_words mor_threefry_mix(mor_random_words x, int first, int second, int third,
                                               int fourth)
{
    x.a += x.b;
    x.b = mor_rotate(x.b, first) ^ x.a;
    x.c += x.d;
    x.d = mor_rotate(x.d, second) ^ x.c;
    x.a += x.d;
    x.d = mor_rotate(x.d, third) ^ x.a;
    x.c += x.b;
    x.b = mor_rotate(x.b, fourth) ^ x.c;
    return x;
}

MOR_MATHS_FN mor_random_words mor_random_words_add(mor_random_words x, uint32_t a, uint32_t b,
                                                   uint32_t c, uint32_t d)
{
    const mor_random_words sum = {x.a + a, x.b + b, x.c + c, x.d + d};
    return sum;
}

MOR_MATHS_FN mor_random_words mor_threefry_odd_rounds(mor_random_words x)
{
    return mor_threefry_mix(mor_threefry_mix(x, 10, 26, 11, 21), 13, 27, 23, 5);
}

MOR_MATHS_FN mor_random_words mor_threefry_even_rounds(mor_random_words x)
{
    return mor_threefry_mix(mor_threefry_mix(x, 6, 20, 17, 11), 25, 10, 18, 20);
}

/* Threefry multiplies nothing, and so vectorises far better than Philox. Its key is the seed and
 * two words of zeros, which with their parity are added in turn after every four rounds. */
MOR_MATHS_FN mor_random_words mor_threefry(mor_random_words x, uint64_t seed)
{
    const uint32_t low = (uint32_t)seed, high = (uint32_t)(seed >> 32);
    const uint32_t parity = 0x1bd11bdaU ^ low ^ high;
    x = mor_random_words_add(x, low, high, 0, 0);
    x = mor_random_words_add(mor_threefry_odd_rounds(x), high, 0, 0, parity + 1);
    x = mor_random_words_add(mor_threefry_even_rounds(x), 0, 0, parity, low + 2);
    x = mor_random_words_add(mor_threefry_odd_rounds(x), 0, parity, low, high + 3);
    x = mor_random_words_add(mor_threefry_even_rounds(x), parity, low, high, 4);
    return mor_random_words_add(mor_threefry_odd_rounds(x), low, high, 0, 5);
}

/* The four numbers that mor_batch_draw() gives one subject. */
typedef struct mor_four_draws {
    double at[4];
} mor_four_draws;

MOR_MATHS_FN double mor_draw_from(uint32_t bits)
{
    return ((double)(int32_t)bits + (MOR_TWO_TO_32 / 2 + 0.5)) * (1 / MOR_TWO_TO_32);
}

/* Only the seed, the step and the position of `random` count. */
MOR_MATHS_FN mor_four_draws mor_draw_four(const mor_random *random, uint64_t subject)
{
    const mor_random_words bits =
        mor_threefry(mor_counter_of(subject, random->step, random->position), random->seed);
    const mor_four_draws draws = {{mor_draw_from(bits.a), mor_draw_from(bits.b),
                                   mor_draw_from(bits.c), mor_draw_from(bits.d)}};
    return draws;
}

#ifdef MOR_RANDOM_FN
MOR_RANDOM_FN uint64_t mor_random_bits(mor_random *random)
{
    if (random->has_spare) {
        random->has_spare = false;
        return random->spare;
    }
    const mor_random_words block =
        mor_philox(mor_counter_of(random->subject, random->step, random->position++), random->seed);
    random->spare = (uint64_t)block.d << 32 | block.c;
    random->has_spare = true;
    return (uint64_t)block.b << 32 | block.a;
}

MOR_MATHS_FN double mor_random_fraction(mor_random *random)
{
    return (double)(int64_t)(mor_random_bits(random) >> 11) * (0.5 / MOR_TWO_TO_52);
}

MOR_RANDOM_FN double mor_random_uniform(mor_random *random, double low, double high)
{
    return low + (high - low) * mor_random_fraction(random);
}

/* The upper 64 bits of a product. */
MOR_MATHS_FN uint64_t mor_high_product(uint64_t one, uint64_t other)
{
#if defined(__OPENCL_VERSION__)
    return mul_hi(one, other);
#elif defined(__CUDACC__)
    return __umul64hi(one, other);
#else
    __extension__ typedef unsigned __int128 wide;
    return (uint64_t)((wide)one * other >> 64);
#endif
}

/* If every integer is a choice, their number wraps round to 0. */
MOR_RANDOM_FN int64_t mor_random_integer(mor_random *random, int64_t low, int64_t high)
{
    if (high <= low)
        return low;
    const uint64_t choices = (uint64_t)high - (uint64_t)low + 1, bits = mor_random_bits(random);
    return (int64_t)((uint64_t)low + (choices ? mor_high_product(bits, choices) : bits));
}

MOR_RANDOM_FN bool mor_random_chance(mor_random *random, double probability)
{
    return mor_random_fraction(random) < probability;
}

/* A uniform point in the unit disc, and its squared length. Rejection needs no sine or cosine,
 * whose last bits differ between maths libraries. */
MOR_MATHS_FN double mor_point_in_disc(mor_random *random, double *u, double *v)
{
    for (;;) {
        const uint64_t bits = mor_random_bits(random);
        *u = ((double)(uint32_t)bits + 0.5) * (2 / MOR_TWO_TO_32) - 1;
        *v = ((double)(uint32_t)(bits >> 32) + 0.5) * (2 / MOR_TWO_TO_32) - 1;
        const double squared = *u * *u + *v * *v;
        if (squared < 1)
            return squared;
    }
}

MOR_RANDOM_FN double mor_random_normal(mor_random *random)
{
    double u, v;
    const double squared = mor_point_in_disc(random, &u, &v);
    return u * sqrt(-2 * mor_log(mor_maths_of(random), squared) / squared);
}

MOR_RANDOM_FN mor_vec3 mor_random_direction(mor_random *random)
{
    double u, v;
    const double squared = mor_point_in_disc(random, &u, &v);
    if (random->flat)
        return mor_vec3_scale(mor_vec3_of(u, v, 0), 1 / sqrt(squared));
    const double lift = 2 * sqrt(1 - squared); /* Marsaglia's method */
    return mor_vec3_of(u * lift, v * lift, 1 - 2 * squared);
}

/* Two draws, which are one block of Philox, give three components of 42 bits. */
MOR_RANDOM_FN mor_vec3 mor_random_in_cube(mor_random *random, double size)
{
    const uint64_t first = mor_random_bits(random), second = mor_random_bits(random);
    const uint64_t third = (first & 0x1fffff) << 21 | (second & 0x1fffff);
    const double reach = MOR_TWO_TO_32 * 512, middle = reach - 0.5;
    const mor_vec3 point = {(double)(int64_t)(first >> 22) - middle,
                            (double)(int64_t)(second >> 22) - middle,
                            random->flat ? 0 : (double)(int64_t)third - middle};
    return mor_vec3_scale(point, size * (1 / reach));
}
#endif

#endif
