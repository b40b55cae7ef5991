/* Wall time, for the profile and the viewer's pacing. No result may depend on it. */
#ifndef MOR_CORE_BASE_CLOCK_H
#define MOR_CORE_BASE_CLOCK_H

#include <time.h>

typedef struct mor_interval {
    double begin, end;
} mor_interval;

static inline double mor_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

#endif
