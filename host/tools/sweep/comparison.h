/* Judges the finished runs of `morula converge`, and writes converge.csv. */
#ifndef MOR_HOST_TOOLS_SWEEP_COMPARISON_H
#define MOR_HOST_TOOLS_SWEEP_COMPARISON_H

#include "host/tools/sweep/halving.h"

/* Counts the series that change by more than their noise and `tolerance` times their size. */
mor_status mor_halving_compare(mor_sweep *sweep, const mor_halving *halving, double tolerance,
                               size_t *differing);

#endif
