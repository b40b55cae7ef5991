/* Finds a cell table's header, and which field feeds which column. */
#ifndef MOR_IO_AGENTS_LAYOUT_H
#define MOR_IO_AGENTS_LAYOUT_H

#include "host/io/table.h"
#include "host/sim.h"

typedef enum mor_size_kind { MOR_SIZE_DIAMETER, MOR_SIZE_RADIUS, MOR_SIZE_VOLUME } mor_size_kind;

typedef struct mor_source {
    bool present;
    size_t field;
    const char *heading; /* as written */
    double scale;        /* to um, or um^3 */
} mor_source;

typedef struct mor_layout {
    mor_source sources[MOR_MAX_COLUMNS]; /* by column */
    mor_size_kind size_kind;
    size_t width;       /* the header's fields */
    size_t least_width; /* a shorter row has lost a separator */
    bool physicell;     /* `skip`, empty fields and short rows keep the defaults */
    bool headerless;    /* PhysiCell's first version */
    bool has_rows;      /* the table stands at its first row of cells */
} mor_layout;

/* Reads up to the first row of cells, and gives notice of the columns that go unused. */
mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout);

#endif
