/* The table of a project's starting cells. Its header is read with the project, since each
 * behaviour in it needs a column, and its rows when the cells are made. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_CELL_TABLE_H
#define MOR_FEATURES_PHYSICELL_PROJECT_CELL_TABLE_H

#include "core/base/words.h"
#include "host/formats/text/table.h"

enum { PC_TABLE_TYPE = 3, PC_TABLE_PLACES };

typedef struct mor_pc_cell_table {
    mor_table table;
    bool has_row;                   /* that is not read yet */
    size_t places[PC_TABLE_PLACES]; /* the columns of x, y, z and the type; MOR_NONE without z */
    mor_words headings;             /* none if the type is given by its ID */
    mor_words written; /* the headings of the columns of `places`, as the file has them */
} mor_pc_cell_table;

/* Reads up to the first row of cells. mor_pc_cell_table_close() is due even after a failure. */
mor_status mor_pc_cell_table_open(mor_pc_cell_table *cells, const char *path, mor_decoding decoding,
                                  mor_error *error);
void mor_pc_cell_table_close(mor_pc_cell_table *cells);

/* Which of x, y, z and the type a heading names, or -1. */
int mor_pc_heading_place(const char *heading);

#endif
