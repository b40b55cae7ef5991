/* Kernel text: a device's side of the calls by which a cell of `tissue` reaches the cells in
 * contact. They have been listed for it. features/phenotypes/values/touching.h is the host's side,
 * and says what each call does. */
#ifndef MOR_KERNELS_COMMON_TISSUE_TOUCHING_H
#define MOR_KERNELS_COMMON_TISSUE_TOUCHING_H

#include "kernels_common/tissue/entry.h"

#include "core/step/asks.h"
#include "kernels_common/search/neighbours.h"
#include "kernels_common/tissue/messages.h"

MOR_FN MOR_GLOBAL const double *mor_all_reals(const mor_entry *me, int32_t column)
{
    return mor_store_reals(me->agent.planes, me->agent.store, (uint32_t)column);
}

MOR_FN MOR_GLOBAL const int32_t *mor_all_ints(const mor_entry *me, int32_t column)
{
    return mor_store_ints(me->agent.planes, me->agent.store, (uint32_t)column);
}

MOR_FN MOR_GLOBAL const uint64_t *mor_all_ids(const mor_entry *me)
{
    return mor_store_words(me->agent.planes, me->agent.store, MOR_PLANE_ID);
}

typedef mor_listed mor_touching;

MOR_FN mor_touching mor_touching_cells(const mor_entry *me)
{
    return mor_listed_for(me->contacts, me->agent.row);
}

MOR_FN uint32_t mor_touching_row(mor_touching near, uint32_t k)
{
    return mor_listed_row(near, k);
}

MOR_FN double mor_count_touching(const mor_entry *me, bool counts_dead, int32_t column,
                                 int32_t value, bool negates)
{
    const mor_touching near = mor_touching_cells(me);
    const int32_t dead = me->tissue->dead;
    uint32_t count = 0;
    for (uint32_t k = 0; k < near.count; k++) {
        const uint32_t row = mor_touching_row(near, k);
        const bool is_dead = dead && mor_all_ints(me, dead)[row] != 0;
        const int32_t held = column ? mor_all_ints(me, column)[row] : 0;
        count += is_dead == counts_dead && (held == value) != negates;
    }
    return count;
}

/* Only cells in contact can squeeze each other. */
MOR_FN double mor_contact_pressure(const mor_entry *me)
{
    const mor_touching near = mor_touching_cells(me);
    MOR_GLOBAL const double *diameters = mor_all_reals(me, MOR_DIAMETER);
    double sum = 0;
    for (uint32_t k = 0; k < near.count; k++) {
        double offset[3];
        const double distance =
            mor_listed_offset(near, k, mor_all_reals(me, MOR_X), mor_all_reals(me, MOR_Y),
                              mor_all_reals(me, MOR_Z), offset);
        const double squeeze =
            MOR_SQUEEZE(distance, diameters[near.row] + diameters[mor_touching_row(near, k)]);
        sum += squeeze > 0 ? MOR_PRESSURE_OF(squeeze) : 0;
    }
    return sum;
}

/* The number of the last message in the outbox, or 0. */
typedef uint32_t mor_outbox;

MOR_FN mor_outbox mor_outbox_open(const mor_entry *me)
{
    return 0;
}

/* A message for which there is no room is counted all the same, and the report then asks for
 * another attempt at the step's behaviours. */
MOR_FN void mor_outbox_add(const mor_entry *me, mor_outbox *outbox, mor_message_kind kind,
                           uint32_t row, double amount)
{
    if (!(amount > 0))
        return;
    MOR_GLOBAL mor_posted_message *messages = me->messages;
    for (uint32_t k = *outbox; k; k = messages[k].previous)
        if (messages[k].to == row) {
            messages[k].amount += amount;
            return;
        }
    const uint64_t number =
        MOR_ATOMIC_ADD_WORD(me->agent.requests + me->words + MOR_WORD_MESSAGES, 1) + 1;
    if (number > MOR_MESSAGE_ROOM(messages)) {
        mor_report_add(me->agent.requests, MOR_REPORT_AGAIN, 1);
        return;
    }
    const mor_posted_message message = {amount, row, (uint32_t)kind, *outbox, 0};
    messages[number] = message;
    *outbox = (uint32_t)number;
}

#endif
