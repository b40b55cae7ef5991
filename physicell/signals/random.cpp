/* PhysiCell's random numbers, drawn from morula's generator. */
#include "physicell/signals/random.h"

#include "physicell/core/PhysiCell_utilities.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"

#include <morula/morula.h>

#include <chrono>
#include <climits>
#include <cmath>
#include <cstdlib>
#include <fstream>

namespace
{

constexpr double pi = 3.14159265358979323846;

mor_random sequence;
bool is_seed_forced;

/* rand() follows the run's seed until the project calls srand(). */
bool has_called_srand;
std::uint64_t seed_of_rand;

/* A forced seed stays the generator's key, and the project's seed then picks the subject. */
void restart(std::uint64_t seed, std::uint64_t subject)
{
    sequence = mor_random{};
    sequence.seed = seed;
    sequence.subject = ~subject; /* The engine's own draws have the IDs of cells as subjects. */
    sequence.portable = true;
}

std::vector<double> point_at(double distance, bool flat)
{
    double unit[3];
    morula::random_direction(flat, unit);
    return {distance * unit[0], distance * unit[1], distance * unit[2]};
}

} // namespace

/* The position has 32 bits, so a long run goes on in the next step's sequence. */
mor_random *morula::generator()
{
    if (sequence.position > INT32_MAX) {
        sequence.position = 0;
        sequence.step++;
    }
    return &sequence;
}

void morula::seed_from_run(std::uint64_t seed, bool is_forced)
{
    is_seed_forced = is_forced;
    PhysiCell::physicell_random_seeds = {static_cast<unsigned>(seed)};
    restart(seed, 0);
    /* The seed 0 gives the numbers that rand() has in PhysiCell, which never seeds it. */
    if (!has_called_srand && seed != seed_of_rand)
        srandom(static_cast<unsigned>(seed + 1));
    seed_of_rand = seed;
}

/* This takes the place of the C library's, so that a forced seed counts here too. */
extern "C" void srand(unsigned seed) noexcept
{
    has_called_srand = true;
    if (is_seed_forced && seed != sequence.seed) {
        mor_random mixer = {};
        mixer.seed = sequence.seed;
        mixer.subject = seed;
        seed = static_cast<unsigned>(mor_random_integer(&mixer, 0, INT_MAX));
    }
    srandom(seed);
}

void morula::random_direction(bool flat, double out[3])
{
    sequence.flat = flat;
    const mor_vec3 unit = mor_random_direction(generator());
    out[0] = unit.x;
    out[1] = unit.y;
    out[2] = unit.z;
}

namespace PhysiCell
{

using morula::generator;

std::vector<unsigned int> physicell_random_seeds MOR_EARLY(0);

void setup_rng()
{
    restart(sequence.seed, ~sequence.subject);
}

void SeedRandom(unsigned int seed)
{
    if (is_seed_forced) {
        restart(sequence.seed, seed == sequence.seed ? 0 : seed);
        return;
    }
    morula::seed_from_run(seed, false);
    morula::record_seed(seed);
    if (morula::project())
        std::ofstream(PhysiCell_settings.folder + "/random_seed.txt") << seed << '\n';
}

void SeedRandom()
{
    if (!is_seed_forced)
        SeedRandom(
            static_cast<unsigned>(std::chrono::system_clock::now().time_since_epoch().count()));
}

double UniformRandom()
{
    return mor_random_uniform(generator(), 0, 1);
}

int UniformInt()
{
    return static_cast<int>(mor_random_integer(generator(), 0, INT_MAX));
}

double NormalRandom(double mean, double standard_deviation)
{
    return mean + standard_deviation * mor_random_normal(generator());
}

double LogNormalRandom(double median, double standard_deviation)
{
    return median * std::exp(NormalRandom(0, standard_deviation));
}

std::vector<double> UniformOnUnitSphere()
{
    return point_at(1, false);
}

std::vector<double> UniformOnUnitCircle()
{
    return point_at(1, true);
}

std::vector<double> UniformInUnitDisc()
{
    return UniformInAnnulus(0, 1);
}

std::vector<double> UniformInUnitSphere()
{
    return point_at(std::cbrt(UniformRandom()), false);
}

/* The area within a distance goes as its square. */
std::vector<double> UniformInAnnulus(double inner_radius, double outer_radius)
{
    const double least = inner_radius * inner_radius, most = outer_radius * outer_radius;
    return point_at(std::sqrt(mor_random_uniform(generator(), least, most)), true);
}

std::vector<double> UniformInShell(double inner_radius, double outer_radius)
{
    static bool was_noticed;
    if (!was_noticed)
        morula::notice("as in PhysiCell 1.14.2, UniformInShell() ignores its radii, and gives a "
                       "point within 1 micron of the origin");
    was_noticed = true;
    return UniformInUnitSphere();
}

std::vector<double> LegacyRandomOnUnitSphere()
{
    const double polar = pi * UniformRandom();
    std::vector<double> point = point_at(std::sin(polar), true);
    point[2] = std::cos(polar);
    return point;
}

int choose_event(std::vector<double> &probabilities)
{
    double left = UniformRandom();
    int index = 0;
    for (const double chance : probabilities) {
        if (left <= chance)
            break;
        left -= chance;
        index++;
    }
    return index;
}

} // namespace PhysiCell
