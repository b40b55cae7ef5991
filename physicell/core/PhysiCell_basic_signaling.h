/* Curves that turn signals into a response between 0 and 1. */
#ifndef MOR_PHYSICELL_CORE_BASIC_SIGNALING_H
#define MOR_PHYSICELL_CORE_BASIC_SIGNALING_H

#include <vector>

namespace PhysiCell
{

double Hill_response_function(double signal, double half_max, double hill_power);
double multivariate_Hill_response_function(std::vector<double> signals,
                                           std::vector<double> half_maxes,
                                           std::vector<double> hill_powers);

/* Ramps between two thresholds. The last is the sum of several, but at most 1. */
double linear_response_function(double signal, double low, double high);
double decreasing_linear_response_function(double signal, double low, double high);
double multivariate_linear_response_function(std::vector<double> signals, std::vector<double> lows,
                                             std::vector<double> highs);

/* These pair a ramp {low, high} with the curve {half-max, power} that is 0.9 at `high`. */
std::vector<double> linear_response_to_Hill_parameters(double low, double high);
std::vector<double> Hill_response_to_linear_parameters(double half_max, double hill_power);

double interpolate_behavior(double base_value, double saturation_value, double response);

/* An activity that one Hill curve of the promoters raises, and one of the inhibitors lowers. */
class Integrated_Signal
{
  public:
    double base_activity = 0, max_activity = 1;

    std::vector<double> promoters, promoter_weights;
    double promoters_Hill = 4, promoters_half_max = 0.1;

    std::vector<double> inhibitors, inhibitor_weights;
    double inhibitors_Hill = 4, inhibitors_half_max = 0.1;

    /* The kind is 'P' for a promoter or 'I' for an inhibitor, in either case. */
    void add_signal(char kind, double signal, double weight);
    void add_signal(char kind, double signal);
    void reset();
    double compute_signal();
};

} // namespace PhysiCell

#endif
