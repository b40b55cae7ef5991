/* The sequences of random numbers that include/morula/random.h declares. */
#include <morula/random.h>

#include "core/base/maths.h"

#include <Random123/philox.h>
#include <math.h>

uint64_t mor_random_bits(mor_random *random)
{
    if (random->has_spare) {
        random->has_spare = false;
        return random->spare;
    }
    const philox4x32_ctr_t counter = {{(uint32_t)random->subject, (uint32_t)(random->subject >> 32),
                                       random->step, random->position++}};
    const philox4x32_key_t key = {{(uint32_t)random->seed, (uint32_t)(random->seed >> 32)}};
    const philox4x32_ctr_t block = philox4x32(counter, key);
    random->spare = (uint64_t)block.v[3] << 32 | block.v[2];
    random->has_spare = true;
    return (uint64_t)block.v[1] << 32 | block.v[0];
}

static double fraction(mor_random *random)
{
    return (double)(int64_t)(mor_random_bits(random) >> 11) * 0x1p-53;
}

double mor_random_uniform(mor_random *random, double low, double high)
{
    return low + (high - low) * fraction(random);
}

int64_t mor_random_integer(mor_random *random, int64_t low, int64_t high)
{
    __extension__ typedef unsigned __int128 wide;
    if (high <= low)
        return low;
    const wide choices = (wide)((uint64_t)high - (uint64_t)low) + 1;
    return (int64_t)((uint64_t)low + (uint64_t)(mor_random_bits(random) * choices >> 64));
}

bool mor_random_chance(mor_random *random, double probability)
{
    return fraction(random) < probability;
}

/* A uniform point in the unit disc, and its squared length. Rejection needs no sine or cosine,
 * whose last bits differ between maths libraries. */
static double point_in_disc(mor_random *random, double *u, double *v)
{
    for (;;) {
        const uint64_t bits = mor_random_bits(random);
        *u = ((double)(uint32_t)bits + 0.5) * 0x1p-31 - 1;
        *v = ((double)(uint32_t)(bits >> 32) + 0.5) * 0x1p-31 - 1;
        const double squared = *u * *u + *v * *v;
        if (squared < 1)
            return squared;
    }
}

double mor_random_normal(mor_random *random)
{
    double u, v;
    const double squared = point_in_disc(random, &u, &v);
    return u * sqrt(-2 * mor_log(mor_maths_of(random), squared) / squared);
}

mor_vec3 mor_random_direction(mor_random *random)
{
    double u, v;
    const double squared = point_in_disc(random, &u, &v);
    if (random->flat)
        return mor_vec3_scale((mor_vec3){u, v, 0}, 1 / sqrt(squared));
    const double lift = 2 * sqrt(1 - squared); /* Marsaglia's method */
    return (mor_vec3){u * lift, v * lift, 1 - 2 * squared};
}

/* Two draws, which are one block of Philox, give three components of 42 bits. */
mor_vec3 mor_random_in_cube(mor_random *random, double size)
{
    const uint64_t first = mor_random_bits(random), second = mor_random_bits(random);
    const uint64_t third = (first & 0x1fffff) << 21 | (second & 0x1fffff);
    const double middle = 0x1p41 - 0.5;
    const mor_vec3 point = {(double)(int64_t)(first >> 22) - middle,
                            (double)(int64_t)(second >> 22) - middle,
                            random->flat ? 0 : (double)(int64_t)third - middle};
    return mor_vec3_scale(point, size * 0x1p-41);
}
