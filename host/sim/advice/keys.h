/* Finds the engine's keys that are set, but that nothing in this run reads. */
#ifndef MOR_HOST_SIM_ADVICE_KEYS_H
#define MOR_HOST_SIM_ADVICE_KEYS_H

#include "host/sim/sim.h"

void mor_advise_on_keys(mor_sim *sim);

/* Does the same for the keys of a table that has not come. It is called once steps are taken. */
void mor_advise_on_input(mor_sim *sim);

#endif
