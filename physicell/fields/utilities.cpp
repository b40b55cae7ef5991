#include "physicell/BioFVM/BioFVM_utilities.h"

#include "physicell/core/PhysiCell_utilities.h"

#include <cstdio>
#include <numeric>

namespace BioFVM
{
namespace
{

struct Stopwatch {
    std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now(),
                                          stopped = started;

    double seconds() const
    {
        return std::chrono::duration<double>(stopped - started).count();
    }
};

Stopwatch interval, whole_run;
double interval_total = 0;

std::mt19937_64 &generator()
{
    static std::mt19937_64 own; /* NOLINT(cert-msc51-cpp): BioFVM's also starts unseeded */
    return own;
}

} // namespace

void TIC()
{
    interval.started = std::chrono::steady_clock::now();
}

void TOC()
{
    interval.stopped = std::chrono::steady_clock::now();
    interval_total += interval.seconds();
}

double stopwatch_value()
{
    return interval.seconds();
}

double total_stopwatch_time()
{
    return interval_total;
}

void RUNTIME_TIC()
{
    whole_run.started = std::chrono::steady_clock::now();
}

void RUNTIME_TOC()
{
    whole_run.stopped = std::chrono::steady_clock::now();
}

double runtime_stopwatch_value()
{
    return whole_run.seconds();
}

/* People's scripts look for this wording in a run's log. */
std::string format_stopwatch_value(double seconds)
{
    const double minutes = std::floor(seconds / 60), hours = std::floor(minutes / 60),
                 days = std::floor(hours / 24);
    char text[160];
    std::snprintf(text, sizeof text, "%.0f days, %.0f hours, %.0f minutes, and %.4f seconds", days,
                  hours - 24 * days, minutes - 60 * hours, seconds - 60 * minutes);
    return text;
}

void display_stopwatch_value(std::ostream &stream, double seconds)
{
    stream << format_stopwatch_value(seconds) << ' ';
}

void seed_random(unsigned int seed)
{
    generator().seed(seed);
}

/* The seed comes from the run's numbers and not from the clock, so that the run repeats. */
void seed_random()
{
    seed_random(static_cast<unsigned int>(PhysiCell::UniformRandom() * 0x1p32));
}

double uniform_random()
{
    return static_cast<double>(generator()() >> 11) * 0x1p-53;
}

double compute_mean(std::vector<double> &values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double compute_variance(std::vector<double> &values, double mean)
{
    double sum = 0;
    for (const double value : values)
        sum += (value - mean) * (value - mean);
    return sum / (static_cast<double>(values.size()) - 1);
}

double compute_variance(std::vector<double> &values)
{
    return compute_variance(values, compute_mean(values));
}

} // namespace BioFVM
