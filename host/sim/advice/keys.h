/* Finds the engine's keys that are set, but that nothing in this run reads. */
#ifndef MOR_HOST_SIM_ADVICE_KEYS_H
#define MOR_HOST_SIM_ADVICE_KEYS_H

#include "host/sim/sim.h"

void mor_advise_on_keys(mor_sim *sim);

#endif
