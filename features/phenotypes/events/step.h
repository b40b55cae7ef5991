/* The behaviour of cells that have phenotypes. Most cells are quiet in a step: they only grow,
 * walk and exchange, in loops over the whole batch. The rest are followed one by one (family.h).
 * feature.c adds it to the cells. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_STEP_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_STEP_H

#include <morula/behaviour.h>

/* Its context is the mor_phenotypes. */
void mor_phenotypes_behave(mor_batch *cells, const void *context);

#endif
