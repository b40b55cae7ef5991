/* The mean and the spread of a number over runs. The comparison and a sweep's plots use it. */
#ifndef MOR_HOST_SIM_MANY_RUNS_MOMENTS_H
#define MOR_HOST_SIM_MANY_RUNS_MOMENTS_H

#include <math.h>

/* Welford's running mean, and the sum of the squares about it. */
typedef struct mor_moments {
    double count, mean, spread;
} mor_moments;

static inline void mor_moments_add(mor_moments *sum, double value)
{
    const double change = value - sum->mean;
    sum->mean += change / ++sum->count;
    sum->spread += change * (value - sum->mean);
}

static inline double mor_moments_deviation(const mor_moments *sum)
{
    return sqrt(fmax(sum->spread, 0) / fmax(sum->count - 1, 1));
}

#endif
