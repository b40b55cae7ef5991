/* Migration as a run-and-tumble walk. A cell keeps its heading for an exponentially distributed
 * time whose mean is its persistence, and then takes a new one, so its spread does not depend on
 * the step. Without a persistence it turns once in each step. crawling.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_WALK_H

#include "features/phenotypes/events/random.h"

/* Adds each cell's walk to its move. `speeds` has each cell's mean speed over the step. The draws
 * are overwritten. */
void mor_walk_batch(const mor_batch_view *view, const double *speeds, mor_draws *draws);

/* Sets the heading that an entry starts the next step with, if cells keep theirs. */
void mor_keep_heading(const mor_batch_view *view, size_t i, mor_vec3 heading);

#endif
