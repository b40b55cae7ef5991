/* Finds the agents that sleep. An agent sleeps if its last move was zero and nothing in its reach
 * has changed since, so its forces need not be summed. The mechanics of cells calls this, and so
 * may a feature that has forces of its own. */
#ifndef MOR_CORE_MECHANICS_SLEEPING_H
#define MOR_CORE_MECHANICS_SLEEPING_H

#include "core/mechanics/plan.h"

typedef struct mor_sleeping {
    mor_buffer slots, disturbances;
    mor_array awake;
    uint64_t pause, next_look; /* Changes are not listed for `pause` steps, until `next_look`. */
} mor_sleeping;

/* Starts a new list of the population's changes, if one is `wanted` and worth its cost. */
void mor_sleeping_listen(const mor_sleeping *sleeping, mor_population *cells, bool wanted);

/* Sets `plan->awake` and `plan->idle` from that list. */
mor_status mor_sleeping_wake(mor_sleeping *sleeping, mor_force_plan *plan);
void mor_sleeping_free(mor_sleeping *sleeping);

#endif
