/* A progress bar with the rate and the time left, when standard error is a terminal. If the
 * simulation asks for it, anything else gets a line now and then. The run's loop draws it. */
#ifndef MOR_HOST_IO_OUTPUT_PROGRESS_H
#define MOR_HOST_IO_OUTPUT_PROGRESS_H

#include "host/sim/sim.h"

typedef struct mor_progress {
    bool enabled, is_terminal, drawn;
    double time; /* of the last drawing */
    uint64_t step;
    double step_rate; /* smoothed, per second */
} mor_progress;

mor_progress mor_progress_begin(const mor_sim *sim, bool quiet);
void mor_progress_update(mor_progress *progress, const mor_sim *sim);
void mor_progress_end(mor_progress *progress);

#endif
