/* Draws plots of series as SVG, for the report, the viewer and sweeps. */
#ifndef MOR_HOST_FORMATS_CHARTS_CHART_H
#define MOR_HOST_FORMATS_CHARTS_CHART_H

#include "core/base/memory.h"

#include <stdio.h>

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

/* An x axis that is not time. Its points are drawn as dots, with the spread as bars. */
typedef struct mor_scale {
    const char *title;
    const double *places; /* of its ticks; with none, they are chosen */
    const char *const *labels;
    size_t ticks;
} mor_scale;

void mor_chart_write_against(FILE *file, const char *title, const mor_scale *scale,
                             const mor_curve *curves, size_t count);

/* x is in minutes. */
void mor_chart_write(FILE *file, const char *title, const mor_curve *curves, size_t count);

#endif
