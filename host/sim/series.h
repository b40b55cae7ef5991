/* Measures the rows of series.csv, and reads them back for plots. The run's loop and sweeps call
 * it. */
#ifndef MOR_HOST_SIM_SERIES_H
#define MOR_HOST_SIM_SERIES_H

#include "host/formats/charts/trace.h"
#include "host/sim/sim.h"

#include <stdio.h>

enum { MOR_MOST_SERIES = 1024 };

/* The columns before the model's own. */
enum { MOR_SERIES_STEP, MOR_SERIES_TIME, MOR_SERIES_AGENTS, MOR_SERIES_OWN };

bool mor_series_has(const mor_sim *sim, const char *name);

/* A session's series are those of mor_session_add_series(). They come last, and may have blank
 * values. This adds one or replaces its measure, which is NULL if only a checkpoint knows of it. */
mor_status mor_series_put_for_session(mor_sim *sim, const char *name, mor_measure measure,
                                      void *context);
bool mor_series_is_of_session(const mor_sim *sim, size_t column);

static inline size_t mor_series_columns(const mor_sim *sim)
{
    return MOR_SERIES_OWN + sim->series.count;
}

/* The number of living cells on all ranks. */
size_t mor_count_living(mor_population *cells);

const char *mor_series_name(const mor_sim *sim, size_t column);
void mor_series_write_header(const mor_sim *sim, FILE *file);

/* Measures, and adds the row to the trace and to `file`, which may be NULL. */
mor_status mor_series_write_row(mor_sim *sim, FILE *file, mor_trace *trace);

/* Adds a line of a series.csv to a trace, unless it holds text. A value that is blank, or that the
 * line lacks at its end, is NaN. */
mor_status mor_series_trace_line(mor_sim *sim, mor_trace *trace, const char *line, size_t length);

#endif
