/* Gives notices about rules whose signals change too fast for the step: `time`, `age`, and a column
 * of the user's own that passes on a phase. */
#ifndef MOR_FEATURES_PHENOTYPES_CLOCK_ADVICE_H
#define MOR_FEATURES_PHENOTYPES_CLOCK_ADVICE_H

#include "features/phenotypes/values/phenotypes.h"

/* Reviews the rules of one type on one channel. */
void mor_advise_on_clocks(mor_sim *sim, int32_t type, size_t channel);

#endif
