/* A user's text for one cell (include/morula/cell.h), bound to the columns, fields and
 * neighbourhoods of a population. The other files of this folder run it on the host or a device. */
#ifndef MOR_FEATURES_ONE_CELL_TEXT_H
#define MOR_FEATURES_ONE_CELL_TEXT_H

#include "core/agents/population.h"

#include <morula/cell.h>

/* A column that the text lists, and its member in the struct that the body sees. */
typedef struct mor_text_column {
    mor_column column;
    mor_kind kind;
    size_t offset; /* in bytes */
} mor_text_column;

typedef struct mor_bound_text {
    mor_population *population;
    mor_cell_text_def def;
    const char *title; /* Messages call it so, as in "behaviour 'live'". */
    mor_text_column columns[MOR_CELL_COLUMNS];
    int column_count, field_count, neighbourhood_count;
} mor_bound_text;

/* Checks a def, and finds the columns that its text lists. `call` is the public call. */
mor_status mor_text_bind(mor_bound_text *bound, mor_population *population,
                         const mor_cell_text_def *def, bool is_term, const char *call);

/* Fails the run, since the body has named a field, a neighbourhood or a draw that there is not. */
mor_status mor_text_refuse_place(const mor_bound_text *bound);

#endif
