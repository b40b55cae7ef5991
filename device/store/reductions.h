/* Sums and tallies of resident cells, which the store offers as a reducer (core/step/reducer.h).
 *
 * One that is asked for the first time costs a wait. But the series and the mechanics ask the same
 * at regular intervals, so each is queued with the commit after which it is next expected, and
 * comes down with that commit's report. */
#ifndef MOR_DEVICE_STORE_REDUCTIONS_H
#define MOR_DEVICE_STORE_REDUCTIONS_H

#include "device/store/store.h"

/* Makes an open store the reducer of its cells. */
mor_status mor_store_reductions_open(mor_store *store);

/* Counts a commit, and queues the reductions that are expected after it. The caller waits. */
void mor_store_queue_reductions(mor_store *store);

/* No behaviour writes this plane, so between steps a kernel may put a real for each cell in it. */
static inline uint32_t mor_spare_plane(const mor_store *store)
{
    return store->shape.columns + MOR_PLANE_X;
}

/* The term that sums that plane, for mor_resident_reduce(). It is summed anew each time, with a
 * wait. */
static inline mor_stock_term mor_spare_term(const mor_store *store)
{
    return (mor_stock_term){MOR_TERM_REAL, (int32_t)mor_spare_plane(store), 0};
}

#endif
