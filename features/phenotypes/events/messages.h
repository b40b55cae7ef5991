/* Carries what one cell gives another in a step: damage to a victim, or its volume to the cell that
 * eats it. A behaviour may write only its own rows, so it sends a message, which the commit
 * delivers on whichever rank has the other cell. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H

#include "features/phenotypes/values/entry.h"

/* Call this once the step's new values are applied, and before its births and deaths. */
mor_status mor_messages_deliver(mor_phenotypes *all);

#endif
