/* An exchange for when every rank has a little for every other, as in numbering.c. */
#ifndef MOR_CORE_CLUSTER_RELAY_H
#define MOR_CORE_CLUSTER_RELAY_H

#include "core/world/world.h"

/* Does what mor_exchange_run() does, in a number of messages that grows as log(ranks). Each byte is
 * sent that many times. */
mor_status mor_exchange_relay(mor_world *world, const char *what);

#endif
