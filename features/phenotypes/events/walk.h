/* Migration as runs and turns. A cell keeps its heading for a random time whose mean is its
 * persistence, and then takes a new one, so its spread does not depend on the step. Without a
 * persistence it turns once in each step. step.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H

#include "features/phenotypes/events/random.h"

/* `speeds` has each cell's mean over the step. The draws are spoilt. */
void mor_walk_batch(const mor_batch_view *view, const double *speeds, mor_draws *draws);

#endif
