#include "device/store/links.h"

#include "kernels_common/lists/store.h"

void mor_store_index_ids(mor_store *store, const mor_device_memory *slots)
{
    const size_t bytes = mor_store_index_bytes(store->shape.count);
    assert(slots->bytes >= bytes);
    mor_device_zero(store->device, slots, bytes);
    MOR_LAUNCH(store->device, MOR_KERNEL_index_ids, store->shape.count, MOR_MEMORY(*slots),
               MOR_STORE_ARGUMENTS(store));
}

/* The keys of a sort have room for two slots of the table for each row. */
void mor_store_clear_links(mor_store *store, mor_column column)
{
    const mor_device_memory *slots = &store->arrays[MOR_STORE_KEYS].on;
    const uint32_t count = store->shape.count;
    const uint64_t nobody = MOR_NOBODY;
    mor_store_index_ids(store, slots);
    MOR_LAUNCH(store->device, MOR_KERNEL_clear_links, count, MOR_MEMORY(*slots),
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(column), MOR_VALUE(nobody));
    mor_store_changed(store, column);
}
