/* Stopwatches, a stream of random numbers apart from the cells', and simple statistics. */
#ifndef MOR_PHYSICELL_BIOFVM_UTILITIES_H
#define MOR_PHYSICELL_BIOFVM_UTILITIES_H

#include <chrono>
#include <cmath>
#include <ctime>
#include <iostream>
#include <random>
#include <string>
#include <vector>

namespace BioFVM
{

/* One stopwatch times intervals, and the other the whole run. Their values are in seconds. */
void TIC();
void TOC();
double stopwatch_value();
double total_stopwatch_time();
void RUNTIME_TIC();
void RUNTIME_TOC();
double runtime_stopwatch_value();

void display_stopwatch_value(std::ostream &stream, double seconds);
std::string format_stopwatch_value(double seconds);

void seed_random(unsigned int seed);
void seed_random();
double uniform_random();

double compute_mean(std::vector<double> &values);
double compute_variance(std::vector<double> &values, double mean);
double compute_variance(std::vector<double> &values);

} // namespace BioFVM

#endif
