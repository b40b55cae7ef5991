/* Notices about cells that crawl too fast for the step, or for the forces. The feature's advice
 * calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_WALK_ADVICE_H
#define MOR_FEATURES_PHENOTYPES_WALK_ADVICE_H

#include "host/sim/sim.h"

void mor_advise_on_crawling(mor_sim *sim);

#endif
