/* The requests of resident cells and their commit, which gives the results of core/step/commit.h.
 * A step calls these in the order in which they stand here. */
#ifndef MOR_DEVICE_STORE_COMMIT_H
#define MOR_DEVICE_STORE_COMMIT_H

#include "device/store/store.h"

/* Sends the host's changes, and clears the report and the requests. In a later attempt it also sets
 * the second copies back. */
mor_status mor_store_begin(mor_store *store, int attempt);

/* Counts the requests, waits for the report, and takes the memory that the commit will need. If
 * some requests have found no room, there is more now, and `*again` is set. */
mor_status mor_store_count_requests(mor_store *store, bool *again);

/* Applies the second copies, and with `moves` the moves and the walls. */
void mor_store_apply(mor_store *store, bool moves);

/* Carries out the births and the deaths, takes the statistics, and waits for the report. The planes
 * hold the moves of the last of `substeps`. */
mor_status mor_store_finish(mor_store *store, double substeps);

/* Puts the rows into Z-order. It takes no memory, and does not wait. */
void mor_store_sort(mor_store *store);

#endif
