/* Kernel text: the signals that a cell of `tissue` takes from the cells that it touches.
 *
 * This, eating.h and attack.h reach those cells through a few calls, which the includer defines:
 * features/phenotypes/values/touching.h for the host, and touching.h for a device. */
#ifndef MOR_KERNELS_COMMON_TISSUE_CONTACTS_H
#define MOR_KERNELS_COMMON_TISSUE_CONTACTS_H

#include "kernels_common/tissue/tables.h"

/* Counts the cells in contact that are living, or dead. Some signals also test their type or their
 * kind of death. */
MOR_FN double mor_contact_signal(const mor_entry *me, int32_t signal, int32_t subject)
{
    const bool counts_dead = signal != MOR_CONTACT_TYPE && signal != MOR_CONTACT_LIVE;
    int32_t column = 0, value = 0;
    if (signal == MOR_CONTACT_TYPE) {
        column = MOR_TYPE;
        value = subject;
    } else if (signal == MOR_CONTACT_APOPTOTIC || signal == MOR_CONTACT_NECROTIC) {
        column = me->tissue->necrotic;
    }
    return mor_count_touching(me, counts_dead, column, value, signal == MOR_CONTACT_NECROTIC);
}

#endif
