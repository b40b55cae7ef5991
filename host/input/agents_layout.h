/* Finds a cell table's header, and which field feeds which column. agents_read.c calls it before
 * the first row. */
#ifndef MOR_HOST_INPUT_AGENTS_LAYOUT_H
#define MOR_HOST_INPUT_AGENTS_LAYOUT_H

#include "host/sim/sim.h"
#include "host/text/table.h"

typedef struct mor_source {
    bool present;
    size_t field;
    const char *heading; /* as written */
    double scale;        /* to um, or a power of it */
} mor_source;

typedef struct mor_layout {
    mor_source meanings[MOR_MEANINGS];
    mor_source columns[MOR_MAX_COLUMNS]; /* the model's own, and extra ones */
    mor_meaning size;                    /* the one of the sizes that counts */
    mor_dialect dialect;
    size_t width;       /* the header's fields */
    size_t least_width; /* a shorter row has lost a separator */
    bool physicell;     /* empty fields and short rows keep the defaults, as `skip` does */
    bool headerless;    /* PhysiCell's first version */
    bool has_rows;      /* the table stands at its first row of cells */
} mor_layout;

/* Reads up to the first row of cells, and gives notice of what it makes of the columns. */
mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout);

/* A source for a field of the header. */
mor_source mor_source_at(mor_sim *sim, const mor_table *table, size_t field);

/* Gives the header's remaining fields to overrides and to `input.keep`, and names the rest. */
mor_status mor_layout_extras(mor_sim *sim, mor_table *table, mor_layout *layout);

/* Turns each column that was carried along as text into numbers, if that loses nothing. */
void mor_extras_finish(mor_population *cells, const mor_table *table);

#endif
