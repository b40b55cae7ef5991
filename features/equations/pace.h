/* A cell's equations hold the fields and the touching cells through a step, and its rules hold the
 * equations' variables. This gives a notice if one of those changes by much within a step.
 *
 * Each change counts by its product with the change before it. So a lone jump, as at a dose or a
 * new contact, counts for nothing, since no shorter step would follow it better. */
#ifndef MOR_FEATURES_EQUATIONS_PACE_H
#define MOR_FEATURES_EQUATIONS_PACE_H

#include "features/equations/readings.h"

/* Sums over cells and steps. Each thread has its own. */
typedef struct mor_pace_sums {
    double products, changes;
    double peak; /* the greatest size of the value */
    char padding[MOR_CACHE_LINE - 3 * sizeof(double)];
} mor_pace_sums;

typedef struct mor_watched_input {
    size_t input;
    const char *name;
    mor_column last, last_change;
    bool is_variable;
    mor_pace_sums *sums;
} mor_watched_input;

typedef struct mor_pace_watch {
    mor_sim *sim;
    int32_t type;
    mor_watched_input *inputs;
    size_t count;
} mor_pace_watch;

/* The first `variables` of the readings are the system's own. This adds hidden columns. */
mor_status mor_pace_watch_open(mor_pace_watch *watch, mor_sim *sim, int32_t type,
                               const mor_reading *readings, size_t count, size_t variables);

/* Takes in what some cells have read as a step starts. */
void mor_pace_watch_follow(const mor_pace_watch *watch, mor_chosen_cells cells,
                           const mor_lane_source *sources);

/* All ranks call this. */
mor_status mor_pace_watch_advise(const mor_pace_watch *watch);

#endif
