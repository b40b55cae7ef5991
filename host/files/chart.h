/* Draws plots of series as SVG, for the report, the viewer and sweeps. */
#ifndef MOR_HOST_FILES_CHART_H
#define MOR_HOST_FILES_CHART_H

#include "core/base/memory.h"

#include <stdio.h>

enum { MOR_TRACE_ROWS = 512 };

/* Evenly spaced rows of a series of any length, and its last row. */
typedef struct mor_trace {
    mor_buffer values;
    size_t columns, rows;
    uint64_t seen, stride;
} mor_trace;

mor_status mor_trace_add(mor_trace *trace, const double *row, size_t columns, mor_error *error);

static inline double *mor_trace_row(const mor_trace *trace, size_t row)
{
    return (double *)trace->values.data + row * trace->columns;
}

typedef struct mor_time_unit {
    double minutes;
    const char *name;
} mor_time_unit;

static inline mor_time_unit mor_time_unit_for(double minutes)
{
    return minutes < 120    ? (mor_time_unit){1, "min"}
           : minutes < 4320 ? (mor_time_unit){60, "h"}
                            : (mor_time_unit){1440, "days"};
}

typedef struct mor_curve {
    const double *x, *y;
    const double *spread; /* drawn as a band on both sides; or NULL */
    size_t count, stride;
    uint32_t colour;
    const char *label; /* for a legend, or NULL */
} mor_curve;

/* x is in minutes. */
void mor_chart_write(FILE *file, const char *title, const mor_curve *curves, size_t count);

#endif
