/* Keeps the links among resident cells sound, as features/links does on the host. */
#ifndef MOR_DEVICE_STORE_LINKS_H
#define MOR_DEVICE_STORE_LINKS_H

#include "device/store/store.h"

/* Sets a column's links to MOR_NOBODY where no cell has their id. Call this between steps, while
 * the store is current. It takes no memory, and does not wait. */
void mor_store_clear_links(mor_store *store, mor_column column);

#endif
