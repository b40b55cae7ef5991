/* Keeps a series of any length in little memory, for plots. Its rows are put in spans, and each
 * span keeps its lowest and its highest point, so no peak is lost. */
#ifndef MOR_HOST_FORMATS_CHARTS_TRACE_H
#define MOR_HOST_FORMATS_CHARTS_TRACE_H

#include "host/formats/charts/chart.h"

typedef struct mor_trace {
    mor_buffer values;
    size_t columns;
    uint64_t seen, stride; /* rows in all, and in a span */
    mor_list *all;         /* NULL, or a list of doubles that gets every row */
} mor_trace;

/* Adds a row at `x`. `spreads` may be NULL. */
mor_status mor_trace_add(mor_trace *trace, double x, const double *row, const double *spreads,
                         size_t columns, mor_error *error);

/* These need a row. The curve lasts until the next is added. */
double mor_trace_last(const mor_trace *trace, size_t column);
mor_curve mor_trace_curve(const mor_trace *trace, size_t column, bool with_spread);

#endif
