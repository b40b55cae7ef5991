/* Gives the fields of a cell table's header their meanings: by the keys, the model's own columns, a
 * family of axes, and the dialect of the table's maker. agents_layout.c calls it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_COLUMNS_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_COLUMNS_H

#include "host/io/input/cells/layout.h"

/* Whether the row names x and y, in one family or as the keys say. */
bool mor_names_positions(const mor_header *header);

mor_status mor_headings_assign(mor_header *header);

/* The one field that a name stands for: as it is written, else in any case, else without its unit.
 * MOR_NONE if there is none; if there are two, the header fails. */
size_t mor_field_named(const mor_header *header, const char *name);

/* Fails because there is no such field, with a hint. `what` says who asked for it. */
mor_status mor_refuse_missing(const mor_header *header, const char *name, const char *what);

#endif
