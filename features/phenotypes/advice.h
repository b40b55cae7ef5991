/* Notices about rules that can never act, and about settings of a type that tie its results to the
 * step. feature.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_ADVICE_H
#define MOR_FEATURES_PHENOTYPES_ADVICE_H

#include "host/sim/sim.h"

void mor_phenotypes_advise(mor_sim *sim);

/* Gives the notices about the events of a step. `too_fast` is the highest rate of division that the
 * step could not follow, or 0. */
void mor_phenotypes_advise_on_events(mor_sim *sim, double too_fast, bool cut_short);

#endif
