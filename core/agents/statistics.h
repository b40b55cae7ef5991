/* The bounds and sizes of a population, for each batch and in all. Taking them also applies the
 * walls and checks that every value is sound. The commit, sorts and migration keep them current;
 * grids and forces are planned from them. */
#ifndef MOR_CORE_AGENTS_STATISTICS_H
#define MOR_CORE_AGENTS_STATISTICS_H

#include "core/agents/columns.h"

/* The statistics of the batch that holds the row. */
static inline mor_statistics *mor_batch_statistics(const mor_population *population, size_t row)
{
    return (mor_statistics *)population->batch_statistics.data + row / MOR_BATCH_ROWS;
}

/* The box around the centres of one or more rows. */
mor_box mor_rows_bounds(const mor_population *population, size_t first, size_t count);

/* Whether some rows of a column hold only finite numbers, known types and sizes of 0 or more. */
bool mor_column_is_sound(const mor_population *population, int index, size_t begin, size_t count);

/* Each renews one part of a batch's statistics. The first also applies the walls. */
void mor_measure_positions(mor_population *population, size_t begin, size_t count,
                           mor_statistics *statistics);
void mor_measure_sizes(mor_population *population, size_t begin, size_t count,
                       mor_statistics *statistics);

/* Merges the statistics of the batches, and fails if one of them has a value that is not sound. */
mor_status mor_statistics_merge(mor_population *population);

/* Takes all statistics again, as is needed whenever rows change places. */
mor_status mor_statistics_update(mor_population *population);

/* The same when only births and deaths, whose requests still stand, have changed the first `kept`
 * rows. */
mor_status mor_statistics_update_after(mor_population *population, size_t kept);

/* The same if rows were added or edited between steps; otherwise it does nothing. */
mor_status mor_population_synchronise(mor_population *population);

/* Whether the host has a column's latest values, so that it can borrow them without a fetch. */
bool mor_column_is_on_host(const mor_population *population, mor_column column);

/* A device reports only the statistics of all rows. If it has changed any, this takes those of the
 * batches again, for which it borrows the positions and the diameters. */
void mor_batches_measure(mor_population *population);

/* Whether a column may hold one of an array of values of its kind. */
static inline bool mor_value_is_sound(const mor_population *population, mor_column column,
                                      const void *values, size_t index)
{
    if (column == MOR_TYPE)
        return (uint32_t)((const int32_t *)values)[index] < population->types.count;
    const double *reals = values;
    return population->columns[column].def.kind != MOR_REAL ||
           (isfinite(reals[index]) && (column != MOR_DIAMETER || reals[index] >= 0));
}

#endif
