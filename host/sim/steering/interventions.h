/* What an experimenter does to any model: field.NAME.fill and .add, and type.NAME.add and .kill.
 * Steering calls it for a name that is no key and no action. */
#ifndef MOR_HOST_SIM_STEERING_INTERVENTIONS_H
#define MOR_HOST_SIM_STEERING_INTERVENTIONS_H

#include "host/sim/sim.h"

bool mor_is_intervention(const char *name);

/* Checks one, and unless it is a `trial` makes it. A refused one leaves its reason in `refusal`. */
mor_status mor_intervene(mor_sim *sim, const char *name, const char *value, bool trial,
                         mor_error *refusal);

#endif
