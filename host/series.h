/* series.csv. The caller checks the stream. */
#ifndef MOR_HOST_SERIES_H
#define MOR_HOST_SERIES_H

#include "host/sim.h"

enum { MOR_MOST_SERIES = 1024 };

void mor_series_write_header(const mor_sim *sim, FILE *file);

/* Measures and writes a whole row, or nothing. */
mor_status mor_series_write_row(mor_sim *sim, FILE *file);

#endif
