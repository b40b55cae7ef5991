/* Keeps the links among resident cells sound, as features/links does on the host. */
#ifndef MOR_DEVICE_STORE_LINKS_H
#define MOR_DEVICE_STORE_LINKS_H

#include "device/store/store.h"

/* An index of ids has two slots for each row; see kernels_common/cells/index.h. */
static inline size_t mor_store_index_bytes(size_t rows)
{
    return 2 * sizeof(uint32_t) * rows;
}

/* Queues the making of such an index, in memory that has room for it. */
void mor_store_index_ids(mor_store *store, const mor_device_memory *slots);

/* Sets a column's links to MOR_NOBODY where no cell has their id. Call this between steps, while
 * the store is current. It takes no memory, and does not wait. */
void mor_store_clear_links(mor_store *store, mor_column column);

#endif
