/* Drives the kernel of contacts.h, when the device backend is asked for the contacts among
 * capsules. */
#ifndef MOR_DEVICE_CONTACTS_H
#define MOR_DEVICE_CONTACTS_H

#include "core/mechanics/contacts.h"
#include "device/grid.h"

typedef struct mor_device_contacts {
    mor_device_grid grid;
    mor_device_array arrays[3];
    uint32_t room; /* There is room for this many contacts, and all of that room is downloaded. */
} mor_device_contacts;

/* The first call queues the search. The second waits for it, and gives each contact to the search's
 * `found`. */
mor_status mor_device_begin_contacts(mor_device_contacts *contacts,
                                     const mor_contact_search *search);
mor_status mor_device_find_contacts(mor_device_contacts *contacts,
                                    const mor_contact_search *search);

#endif
