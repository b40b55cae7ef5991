/* The library's side of the one sequence of random numbers. */
#ifndef MOR_PHYSICELL_SIGNALS_RANDOM_H
#define MOR_PHYSICELL_SIGNALS_RANDOM_H

#include <cstdint>

struct mor_random;

namespace morula
{

/* Gives the sequence, for a few draws. */
mor_random *generator();

/* Starts the sequence from the run's seed. `is_forced` says that the command line gave it, so that
 * it must still count after the project's own SeedRandom(). */
void seed_from_run(std::uint64_t seed, bool is_forced);

/* Uniform on the unit sphere, or if `flat` on the unit circle. */
void random_direction(bool flat, double out[3]);

} // namespace morula

#endif
