/* Packs rows for other ranks, column by column as they lie. Migration, ghosts and border forces
 * send theirs this way.
 *
 * With `cluster.delta`, a row that was in the last message to the same rank is XORed with what
 * it was then. With `cluster.lz4`, each column is split into planes of bytes and compressed. */
#ifndef MOR_CORE_DOMAINS_PACKED_ROWS_H
#define MOR_CORE_DOMAINS_PACKED_ROWS_H

#include "core/agents/population.h"
#include "core/cluster/cluster.h"

typedef struct mor_packing {
    uint64_t columns[MOR_MAX_COLUMNS / 64]; /* the first must be the id */
    bool with_origins;                      /* each row's number at its sender travels too */
    mor_list *history; /* the last messages to and from each rank; NULL for no delta */
} mor_packing;

mor_packing mor_packing_of_all(const mor_population *population);

/* Makes room for the last messages, against which deltas are taken. */
mor_status mor_packing_keep_history(mor_packing *packing, mor_world *world);
void mor_packing_free(mor_packing *packing, const mor_world *world);

/* Packs each peer's `rows`, and begins the exchange. */
mor_status mor_rows_send(const mor_population *population, const mor_packing *packing,
                         const char *what);

/* Waits for them, and adds their rows to the ghosts of `population`. */
mor_status mor_rows_receive(mor_population *population, const mor_packing *packing);

/* Adds a row to a peer's `rows`, or empties those of all. */
void mor_choose_row(mor_world *world, int rank, size_t row);
void mor_choose_none(mor_world *world);

#endif
