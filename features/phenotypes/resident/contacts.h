/* What resident cells of `tissue` need on a device in order to meet: the lists of the cells in
 * contact, and room for their messages. launch.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_RESIDENT_CONTACTS_H
#define MOR_FEATURES_PHENOTYPES_RESIDENT_CONTACTS_H

#include "device/store/neighbour_lists.h"
#include "features/phenotypes/values/phenotypes.h"

typedef struct mor_resident_contacts {
    mor_device_lists lists;
    mor_device_memory messages, inboxes;
    uint32_t message_room;
    /* These serve the rounds of outlook.h. */
    mor_device_array tally;
    mor_device_memory rooms;
    bool has_large_families; /* One has been met, so each round has a launch for them. */
} mor_resident_contacts;

/* Queues the listing of the contacts, unless no cell needs them or the lists are up to date. */
mor_status mor_contacts_list(mor_resident_contacts *own, const mor_phenotypes *all);

/* Makes room for at least so many messages, and for their delivery. */
mor_status mor_contacts_reserve(mor_resident_contacts *own, const mor_store *store,
                                uint64_t needed);

/* Queues the delivery of `count` messages. Call this once the step's values are applied. */
void mor_contacts_deliver(const mor_resident_contacts *own, const mor_store *store,
                          const mor_device_memory *tables, uint32_t count);

void mor_contacts_release(mor_resident_contacts *own, mor_device *device);

#endif
