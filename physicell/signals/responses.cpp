/* The response curves, on the Hill arithmetic of morula's rules. */
#include "physicell/core/PhysiCell_basic_signaling.h"

#include "physicell/engine/engine.h"
#include "physicell/signals/readers.h"

#include <cctype>
#include <numeric>

namespace
{

/* A ramp ends where its Hill curve is 0.9, and so has these odds. */
constexpr double odds_at_end = 9;

void expect_same_sizes(const char *function, size_t signals, size_t first, size_t second)
{
    if (first < signals || second < signals)
        morula::fail("%s() got %zu signals, but lists of %zu and %zu parameters", function, signals,
                     first, second);
}

/* As in PhysiCell, the weights count only in the divisor. */
double pooled(const std::vector<double> &signals, const std::vector<double> &weights)
{
    return std::accumulate(signals.begin(), signals.end(), 0.0) /
           (std::accumulate(weights.begin(), weights.end(), 0.0) + 1e-16);
}

double hill_term(double signal, double half_max, double power)
{
    return mor_hill_power(MOR_SYSTEM_MATHS, signal / half_max, power);
}

} // namespace

namespace PhysiCell
{

double Hill_response_function(double signal, double half_max, double hill_power)
{
    return signal < 1e-16 ? 0 : mor_hill_share(hill_term(signal, half_max, hill_power));
}

double multivariate_Hill_response_function(std::vector<double> signals,
                                           std::vector<double> half_maxes,
                                           std::vector<double> hill_powers)
{
    expect_same_sizes(__func__, signals.size(), half_maxes.size(), hill_powers.size());
    double sum = 0;
    for (size_t i = 0; i < signals.size(); i++)
        sum += hill_term(signals[i], half_maxes[i], hill_powers[i]);
    return mor_hill_share(sum);
}

double linear_response_function(double signal, double low, double high)
{
    if (signal <= low)
        return 0;
    return signal >= high ? 1 : (signal - low) / (high - low);
}

double decreasing_linear_response_function(double signal, double low, double high)
{
    return 1 - linear_response_function(signal, low, high);
}

double multivariate_linear_response_function(std::vector<double> signals, std::vector<double> lows,
                                             std::vector<double> highs)
{
    expect_same_sizes(__func__, signals.size(), lows.size(), highs.size());
    double sum = 0;
    for (size_t i = 0; i < signals.size(); i++)
        sum += linear_response_function(signals[i], lows[i], highs[i]);
    return std::fmin(sum, 1);
}

std::vector<double> linear_response_to_Hill_parameters(double low, double high)
{
    const double middle = (low + high) / 2;
    return {middle, std::round(std::log(odds_at_end) / std::log(high / middle))};
}

std::vector<double> Hill_response_to_linear_parameters(double half_max, double hill_power)
{
    const double high = half_max * std::pow(odds_at_end, 1 / hill_power);
    return {std::fmax(2 * half_max - high, 0), high};
}

double interpolate_behavior(double base_value, double saturation_value, double response)
{
    return base_value + (saturation_value - base_value) * response;
}

void Integrated_Signal::add_signal(char kind, double signal, double weight)
{
    const int letter = std::toupper(static_cast<unsigned char>(kind));
    if (letter != 'P' && letter != 'I')
        return;
    (letter == 'P' ? promoters : inhibitors).push_back(signal);
    (letter == 'P' ? promoter_weights : inhibitor_weights).push_back(weight);
}

void Integrated_Signal::add_signal(char kind, double signal)
{
    add_signal(kind, signal, 1);
}

void Integrated_Signal::reset()
{
    for (std::vector<double> *list :
         {&promoters, &promoter_weights, &inhibitors, &inhibitor_weights})
        list->clear();
}

/* PhysiCell's inhibition is 1 / (s^n + half-max^n), and so is not 1 without inhibitors. */
double Integrated_Signal::compute_signal()
{
    const double promotion = mor_hill_share(
        hill_term(pooled(promoters, promoter_weights), promoters_half_max, promoters_Hill));
    return interpolate_behavior(base_activity, max_activity, promotion) /
           (std::pow(pooled(inhibitors, inhibitor_weights), inhibitors_Hill) +
            std::pow(inhibitors_half_max, inhibitors_Hill));
}

} // namespace PhysiCell
