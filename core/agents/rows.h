/* Changes to the number and the places of a population's rows. Births, deaths, sorts and the
 * exchange between ranks go through these calls, which raise the counters in `population->rows`. */
#ifndef MOR_CORE_AGENTS_ROWS_H
#define MOR_CORE_AGENTS_ROWS_H

#include "core/agents/columns.h"

/* Says that rows have changed places, so that no row number from before can be trusted. */
static inline void mor_rows_moved(mor_population *population)
{
    population->rows.version++;
    population->rows.layout++;
}

/* Sets the numbers of own rows and of ghosts. Rows that stay keep their places. */
static inline void mor_rows_resize(mor_population *population, size_t count, size_t ghosts)
{
    assert(count + ghosts <= population->capacity);
    population->rows.version++;
    population->rows.layout += count + ghosts < mor_rows_seen(population);
    population->count = count;
    population->ghosts.count = ghosts;
}

/* Ghosts lie after the own rows, so they must go before rows are added or change places. */
static inline void mor_ghosts_drop(mor_population *population)
{
    if (population->ghosts.count)
        mor_rows_resize(population, population->count, 0);
}

static inline void mor_row_copy(mor_population *population, size_t to, size_t from)
{
    for (int i = 0; i < population->column_count; i++) {
        char *data = mor_column_write(population, i);
        if (population->columns[i].width == 8)
            memcpy(data + to * 8, data + from * 8, 8);
        else
            memcpy(data + to * 4, data + from * 4, 4);
    }
}

#endif
