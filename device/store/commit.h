/* The requests of resident cells and their commit, which gives the results of core/step/commit.h.
 * A step calls these in the order in which they stand here. */
#ifndef MOR_DEVICE_STORE_COMMIT_H
#define MOR_DEVICE_STORE_COMMIT_H

#include "core/step/pass.h"
#include "device/store/store.h"

/* Sends the host's changes, and clears the report and the requests. In a later attempt it also sets
 * the second copies back. */
mor_status mor_store_begin(mor_store *store, int attempt);

/* Counts the requests, waits for the report, and takes the memory that the commit will need. If
 * some requests have found no room, there is more now, and `*again` is set. */
mor_status mor_store_count_requests(mor_store *store, bool *again);

/* Applies the second copies, and with `moves` the moves and the walls. */
void mor_store_apply(mor_store *store, bool moves);

/* The same with the moves, for a pass that has written only some columns. The others keep their
 * versions, so whatever is derived from them stands. */
void mor_store_apply_to(mor_store *store, const mor_column_set *written);

/* Carries out the births and the deaths. Every column then counts as changed. */
mor_status mor_store_turn_over(mor_store *store);

/* Takes the statistics, and waits for the report. The planes hold the moves of the last of
 * `substeps`. */
mor_status mor_store_measure(mor_store *store, double substeps);

/* Takes the place of all those calls when nothing can request anything. It leaves an empty report.
 */
void mor_store_pass_over(mor_store *store);

/* Puts the rows into Z-order. It takes no memory, and does not wait. */
void mor_store_sort(mor_store *store);

#endif
