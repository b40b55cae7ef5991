/* What one cell gives another in a step: damage to a victim, or its volume to the one that eats it.
 * A behaviour may write only its own rows, so it posts a letter, which the commit delivers on
 * whichever rank has the other cell. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H

#include "features/phenotypes/values/batch_view.h"

typedef enum mor_mail { MOR_MAIL_DAMAGE, MOR_MAIL_VOLUME } mor_mail;

/* `row` may be a ghost's. */
void mor_mail_post(const mor_cell *from, mor_mail kind, size_t row, double amount);

/* Call this once the step's new values are applied, and before its births and deaths. */
mor_status mor_mail_deliver(mor_phenotypes *all);

#endif
