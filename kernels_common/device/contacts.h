/* Drives the kernel of contacts.h, when the device backend is asked for the contacts among
 * capsules. */
#ifndef MOR_KERNELS_COMMON_DEVICE_CONTACTS_H
#define MOR_KERNELS_COMMON_DEVICE_CONTACTS_H

#include "core/mechanics/contacts.h"
#include "kernels_common/device/grid.h"

typedef struct mor_device_contacts {
    mor_device_array arrays[3];
    uint32_t room; /* for contacts */
} mor_device_contacts;

/* `grid` is scratch. */
mor_status mor_device_find_contacts(mor_device_contacts *contacts, mor_device_grid *grid,
                                    const mor_contact_search *search);

#endif
