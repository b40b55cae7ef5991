/* Delivers the messages of kernels_common/tissue/messages.h on the host, on whichever rank has the
 * cell that they are for. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_MESSAGES_H

#include "features/phenotypes/values/phenotypes.h"

/* Call this once the step's new values are applied, and before its births and deaths. */
mor_status mor_messages_deliver(mor_phenotypes *all);

#endif
