#include "features/phenotypes/resident/contacts.h"

#include "kernels_common/lists/contacts.h"
#include "kernels_common/lists/tissue.h"

mor_status mor_contacts_list(mor_resident_contacts *own, const mor_phenotypes *all)
{
    if (!all->near || all->cells->count == 0)
        return MOR_OK;
    const mor_list_request request = {all->near->radius, .only_contacts = true,
                                      .gap = mor_contact_gap(all)};
    return mor_device_lists_make(&own->lists, all->cells->store, &request);
}

mor_status mor_contacts_reserve(mor_resident_contacts *own, const mor_store *store, uint64_t needed)
{
    mor_device *device = store->device;
    MOR_TRY(
        mor_device_reserve(device, &own->inboxes, store->shape.capacity * sizeof(uint32_t), false));
    if (own->messages.handle && needed <= own->message_room)
        return MOR_OK;
    /* The room starts small, and is doubled beyond the need, so it seldom grows again. */
    const mor_posted_message head = {.to = (uint32_t)MOR_MIN(2 * needed + 1, UINT32_MAX - 1)};
    MOR_TRY(mor_device_reserve(device, &own->messages, ((size_t)head.to + 1) * sizeof head, false));
    MOR_TRY(mor_device_send(device, &own->messages, 0, &head, sizeof head));
    own->message_room = MOR_MESSAGE_ROOM(&head);
    return MOR_OK;
}

void mor_contacts_deliver(const mor_resident_contacts *own, const mor_store *store,
                          const mor_device_memory *tables, uint32_t count)
{
    if (count == 0)
        return;
    assert(count <= own->message_room);
    const mor_argument arguments[] = {MOR_STORE_ARGUMENTS(store), MOR_MEMORY(*tables),
                                      MOR_MEMORY(own->messages), MOR_MEMORY(own->inboxes),
                                      MOR_VALUE(count)};
    mor_device_zero(store->device, &own->inboxes, store->shape.count * sizeof(uint32_t));
    mor_device_launch(store->device, MOR_KERNEL_route_messages, count, arguments,
                      MOR_COUNT_OF(arguments));
    mor_device_launch(store->device, MOR_KERNEL_deliver_messages, count, arguments,
                      MOR_COUNT_OF(arguments));
}

void mor_contacts_release(mor_resident_contacts *own, mor_device *device)
{
    mor_device_lists_release(&own->lists);
    mor_device_release(device, &own->messages);
    mor_device_release(device, &own->inboxes);
    mor_device_arrays_release(device, &own->tally, 1);
    mor_device_release(device, &own->rooms);
    *own = (mor_resident_contacts){0};
}
