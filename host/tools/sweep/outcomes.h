/* Plots each outcome of a sweep, which is a series' last value, against each varied key: a curve of
 * dose and response, say. plots.c calls it. */
#ifndef MOR_HOST_TOOLS_SWEEP_OUTCOMES_H
#define MOR_HOST_TOOLS_SWEEP_OUTCOMES_H

#include "host/tools/sweep/results.h"

#define MOR_PLOT_FOLDER "plots"

enum { MOR_MOST_CURVES = 8, MOR_MOST_PLOTTED = 256 };

/* The settings that have finished runs. */
typedef struct mor_outcomes {
    mor_results *results;
    size_t runs[MOR_MOST_PLOTTED], count; /* the first run of each */
    mor_list moments;                     /* of mor_moments, by setting and column */
} mor_outcomes;

mor_status mor_outcomes_plot(const mor_outcomes *outcomes);

#endif
