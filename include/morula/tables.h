/** Tables of cells beside the one of `input.agents`. They go through the same reader, with the same
 *  keys. An `input` key that names a column which such a table lacks does not apply to it.
 *
 *  Under MPI every rank makes the same calls.
 */
#ifndef MORULA_TABLES_H
#define MORULA_TABLES_H

#include <morula/sim.h>

/** Whether a config or mor_sim_set() has given `input.agents` a value. */
MOR_API bool mor_table_is_named(mor_sim *sim);

/** Says that a table will be added, so that the start gives the cells its types, its columns
 *  that override a type's values, and those of `input.keep`. Call this before the start, which
 * reads the file. A fault in the file is left for mor_table_add() to report. With NULL for the
 * path, it says only that a table may come, so that the `input` keys are accepted without
 * `input.agents`. */
MOR_API mor_status mor_table_expect(mor_sim *sim, const char *path);

/** Adds a cell for each row, between steps. Messages call the file `name`. A value that would
 *  override a type's is refused if the cells have no column for it. On failure no cell is added.
 *  A table that `is_result` holds the lengths of a run, which input.scale and input.offset leave
 * alone. */
MOR_API mor_status mor_table_add(mor_sim *sim, const char *path, const char *name, bool is_result);

/** A column of a table that the reader has taken values from. */
typedef struct mor_table_source {
    const char *heading; /**< as the table has it */
    /** What it gave: the heading of one of the cells' columns, or `radius`, `volume` or `area`. */
    const char *target;
    double scale; /**< Its numbers were multiplied by this, */
    double shift; /**< and then this was added. */
} mor_table_source;

/** What the reader has made of a table. */
typedef struct mor_table_receipt {
    const uint64_t *ids; /**< the cell of each row, or MOR_NOBODY if the row was left out */
    size_t rows;         /**< the number of rows under the header */
    const mor_table_source *sources; /**< the columns that were read */
    size_t source_count;             /**< their number */
} mor_table_receipt;

/** The receipt of the table that has last brought cells, at the start or through mor_table_add().
 *  It is valid until the next table is read. It is empty unless mor_table_expect() was called. */
MOR_API mor_table_receipt mor_table_last_receipt(const mor_sim *sim);

/** The axis, from 0 for x, that the reader knows a heading to name; or -1. */
MOR_API int mor_table_axis(const char *heading);

/** The um in the unit of length that a heading states: 0 for pixels, and less if it states none. */
MOR_API double mor_table_unit(const char *heading);

#endif
