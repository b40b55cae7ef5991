/* The series of a sweep's finished runs, whose columns may differ from run to run. The summary
 * and the plots read them. */
#ifndef MOR_HOST_TOOLS_SWEEP_RESULTS_H
#define MOR_HOST_TOOLS_SWEEP_RESULTS_H

#include "host/formats/text/table.h"
#include "host/sim/many_runs/moments.h"
#include "host/tools/sweep/sweep.h"

enum { MOR_MOST_RESULTS = 4096 };

typedef struct mor_results {
    mor_sweep *sweep;
    const char *names[MOR_MOST_RESULTS]; /* of the columns of all runs, in the order met */
    bool per_step[MOR_MOST_RESULTS];     /* a count for each step, to be shown as a rate */
    size_t count;
    uint64_t *last_steps; /* of each run */
    /* Of the run that is open: */
    char path[PATH_MAX];
    mor_table table;
    size_t columns[MOR_MOST_RESULTS], width; /* where each of its own is in `names` */
} mor_results;

/* Closes the last run's series, opens this one's and reads its header. */
mor_status mor_results_open(mor_results *results, size_t run);

/* Reads a row, which has `width` fields. Returns false at the end or on failure. */
bool mor_results_next(mor_results *results);

mor_status mor_results_plot(mor_results *results);

#endif
