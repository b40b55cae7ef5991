/* Hands the state of a step under way between the store and behaviours that run on the host: the
 * second copies of columns, the pending moves, and the requests for births and removals. */
#ifndef MOR_DEVICE_STORE_HANDOVER_H
#define MOR_DEVICE_STORE_HANDOVER_H

#include "core/step/pass.h"
#include "device/store/store.h"

/* What behaviours on the host need of those that have come before them in this step. */
typedef struct mor_earlier_results {
    mor_column_set columns;
    bool moves, removals;
} mor_earlier_results;

/* Leaves those results as if the earlier behaviours had run on the host. If it needs any, it waits
 * for their kernels. `*are_whole` is false if those have run out of room, and must run again. */
mor_status mor_store_hand_down(mor_store *store, const mor_earlier_results *needs, bool *are_whole);

/* Says whether the device can meet all births that the host's behaviours have asked for. */
bool mor_store_can_deliver(const mor_store *store);

/* Sends what they have written and requested. `declared` joins their declarations. */
mor_status mor_store_hand_up(mor_store *store, const mor_pass *declared);

/* Clears the host's side of all that, as a commit would. Call it even after a failure. */
void mor_store_forget_handover(mor_store *store);

#endif
