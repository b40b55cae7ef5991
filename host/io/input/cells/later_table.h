/* What sets a later table of cells apart from the one of --agents. It fills the columns that the
 * cells have, and an `input` key that names what it lacks does not apply to it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_LATER_TABLE_H
#define MOR_HOST_IO_INPUT_CELLS_LATER_TABLE_H

#include "host/sim/sim.h"

typedef struct mor_later_table {
    const char *name; /* stands for its path in messages */
    bool is_result;   /* Its lengths come from a run, so they need no scale and no offset. */
    /* A survey adds no cell, but the types and columns that the cells will need. Only the start
     * can make one, since a checkpoint relies on the order of the columns. */
    bool is_survey;
    /* Returns NULL if a cell may have this value in place of its type's, and else the range. */
    const char *(*range_missed)(const void *context, mor_column column, double value);
    const void *context;
} mor_later_table;

#endif
