/* Kernel text: the kernels that deliver the messages of resident cells (messages.h), once the
 * step's values are applied. Each has a thread for each message.
 * features/phenotypes/resident/contacts.c launches them. */
#ifndef MOR_KERNELS_COMMON_TISSUE_DELIVERY_H
#define MOR_KERNELS_COMMON_TISSUE_DELIVERY_H

#include "kernels_common/tissue/touching.h"

/* Passes meals on, and links the messages of each cell into a list, whose order depends on timing.
 * `inboxes` must be zero beforehand, and gets the number of each cell's first message. */
MOR_KERNEL void route_messages(MOR_STORE_PARAMETERS, MOR_GLOBAL const mor_tissue *tissue,
                               MOR_GLOBAL mor_posted_message *messages,
                               MOR_GLOBAL uint32_t *inboxes, const uint32_t count)
{
    if (MOR_THREAD >= count)
        return;
    const uint32_t number = MOR_THREAD + 1;
    uint32_t to = messages[number].to;
    if (tissue->eater && messages[number].kind == MOR_MESSAGE_OF_VOLUME) {
        MOR_GLOBAL const int32_t *eaters = mor_store_ints(planes, &store, (uint32_t)tissue->eater);
        for (int hops = 0; hops < MOR_MOST_MEAL_HOPS && eaters[to]; hops++)
            to = (uint32_t)eaters[to] - 1;
    }
    uint32_t next = 0;
    for (;;) {
        const uint32_t found = MOR_ATOMIC_REPLACE(&inboxes[to], next, number);
        if (found == next)
            break;
        next = found;
    }
    messages[number].to = to;
    messages[number].next = next;
}

/* Gives the message of a list that comes after the one numbered `last`, or after none if that is 0.
 * They go by amount, and then by number. It gives 0 at the end. */
MOR_FN uint32_t mor_message_after(MOR_GLOBAL const mor_posted_message *messages, uint32_t first,
                                  uint32_t last)
{
    const double taken = last ? messages[last].amount : 0;
    uint32_t least = 0;
    for (uint32_t k = first; k; k = messages[k].next) {
        const double amount = messages[k].amount;
        if (amount < taken || (amount == taken && k <= last))
            continue;
        if (!least || amount < messages[least].amount ||
            (amount == messages[least].amount && k < least))
            least = k;
    }
    return least;
}

/* The thread of each cell's first message delivers all of that cell's. */
MOR_KERNEL void deliver_messages(MOR_STORE_PARAMETERS, MOR_GLOBAL const mor_tissue *tissue,
                                 MOR_GLOBAL const mor_posted_message *messages,
                                 MOR_GLOBAL const uint32_t *inboxes, const uint32_t count)
{
    const uint32_t first = MOR_THREAD + 1;
    if (MOR_THREAD >= count || inboxes[messages[first].to] != first)
        return;
    const mor_agent agent = MOR_AGENT_AT(messages[first].to);
    for (uint32_t k = mor_message_after(messages, first, 0); k;
         k = mor_message_after(messages, first, k)) {
        const mor_message_kind kind = (mor_message_kind)messages[k].kind;
        const int32_t column = mor_message_column(tissue, kind);
        mor_agent_put_real(&agent, column,
                           mor_after_message(MOR_PORTABLE_MATHS, kind,
                                             mor_agent_old_real(&agent, column),
                                             messages[k].amount));
    }
}

#endif
