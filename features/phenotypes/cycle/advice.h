/* Notices about divisions that spoil the cells' sizes or the pressure that they sense. The
 * phenotypes' advice.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_CYCLE_ADVICE_H
#define MOR_FEATURES_PHENOTYPES_CYCLE_ADVICE_H

#include "host/sim/sim.h"

/* `rate` is the highest at which the type divides, by all means. All ranks call this. */
void mor_advise_on_divisions(mor_sim *sim, int32_t type, double rate);

#endif
