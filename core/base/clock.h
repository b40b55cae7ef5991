/* Wall time, for the profile and the viewer's pacing. No result may depend on it. */
#ifndef MOR_CORE_BASE_CLOCK_H
#define MOR_CORE_BASE_CLOCK_H

#include <time.h>

typedef struct mor_interval {
    double begin, end;
} mor_interval;

static inline double mor_seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static inline double mor_seconds(void)
{
    return mor_seconds_on(CLOCK_MONOTONIC);
}

#endif
