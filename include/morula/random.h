/** Counter-based random numbers (Philox4x32-10), keyed by seed, agent, step and stream. */
#ifndef MORULA_RANDOM_H
#define MORULA_RANDOM_H

#include <morula/base.h>

/** A sequence of up to 2^17 draws, from mor_batch_random() or mor_sim_random(). Its members are
 *  private. */
typedef struct mor_random {
    uint64_t seed, subject, spare;
    uint32_t step, position;
    bool has_spare, flat, portable;
} mor_random;

/** The sequence numbered `index` for this step, for `populate` and operations. */
MOR_API mor_random mor_sim_random(const mor_sim *sim, uint64_t index);

/** Draws 64 random bits. */
MOR_API uint64_t mor_random_bits(mor_random *random);

/** Uniform from `low` up to `high`. */
MOR_API double mor_random_uniform(mor_random *random, double low, double high);

/** Uniform over the integers from `low` to `high`, both included. */
MOR_API int64_t mor_random_integer(mor_random *random, int64_t low, int64_t high);

/** True with that probability. */
MOR_API bool mor_random_chance(mor_random *random, double probability);

/** Normal, with mean 0 and standard deviation 1. */
MOR_API double mor_random_normal(mor_random *random);

/** Uniform on the unit sphere; in 2D, on the unit circle. */
MOR_API mor_vec3 mor_random_direction(mor_random *random);

/** Each component is uniform from -`size` up to `size`; in 2D, z is 0. */
MOR_API mor_vec3 mor_random_in_cube(mor_random *random, double size);

#endif
