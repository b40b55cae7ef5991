#include "device/store/links.h"

#include "kernels_common/lists/store.h"

/* The keys of a sort have room for two slots of the table for each row. */
void mor_store_clear_links(mor_store *store, mor_column column)
{
    const mor_device_memory *slots = &store->arrays[MOR_STORE_KEYS].on;
    const uint32_t count = store->shape.count;
    const uint64_t nobody = MOR_NOBODY;
    assert(slots->bytes >= 2 * sizeof(uint32_t) * count);
    mor_device_zero(store->device, slots, 2 * sizeof(uint32_t) * count);
    MOR_LAUNCH(store->device, MOR_KERNEL_index_ids, count, MOR_MEMORY(*slots),
               MOR_STORE_ARGUMENTS(store));
    MOR_LAUNCH(store->device, MOR_KERNEL_clear_links, count, MOR_MEMORY(*slots),
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(column), MOR_VALUE(nobody));
    mor_store_changed(store, column);
}
