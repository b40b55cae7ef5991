/* Carries what one cell gives another in a step: damage to a victim, or its volume to the cell that
 * eats it. A behaviour may write only its own rows, so it sends a message, which the commit
 * delivers on whichever rank has the other cell. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H

#include "features/phenotypes/values/batch_view.h"

typedef enum mor_message_kind { MOR_MESSAGE_OF_DAMAGE, MOR_MESSAGE_OF_VOLUME } mor_message_kind;

/* Sends an amount to the cell in `row`, which may be a ghost. An amount of 0 is not sent. */
void mor_message_send(const mor_cell *from, mor_message_kind kind, size_t row, double amount);

/* Call this once the step's new values are applied, and before its births and deaths. */
mor_status mor_messages_deliver(mor_phenotypes *all);

#endif
