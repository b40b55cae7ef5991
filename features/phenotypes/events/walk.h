/* Takes the jumps of kernels_common/tissue/jump.h for a whole batch, in vectorised loops.
 * crawling.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H

#include "features/phenotypes/values/batch_view.h"

/* Adds each cell's walk to its move. `speeds` has each cell's mean speed over the step. The draws
 * are overwritten. */
void mor_walk_batch(const mor_batch_view *view, const double *speeds, mor_draws *draws);

#endif
