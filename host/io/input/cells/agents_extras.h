/* The columns of a cell table that have no meaning to the engine, and that the model does not
 * declare. agents_layout.c and agents_read.c call it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_EXTRAS_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_EXTRAS_H

#include "host/io/input/cells/layout.h"

/* Gives the header's remaining fields to overrides and to `input.keep`, and names the rest. */
mor_status mor_extras_assign(const mor_header *header);

/* Whether a text is a long whole number, or one with a leading zero. */
bool mor_looks_like_id(const char *text);

/* Turns each column that was carried along as text into numbers, if that loses nothing. */
void mor_extras_finish(mor_population *cells, const mor_table *table);

#endif
