/* Takes a batch of cells with phenotypes through a step. Most cells are quiet: they only grow,
 * walk, secrete and take up, in loops over the whole batch. The others are busy, and are followed
 * one by one (kernels_common/tissue/step.h). feature.c adds this to the cells. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_STEP_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_STEP_H

#include <morula/behaviour.h>

/* Its context is the mor_phenotypes. */
void mor_phenotypes_behave(mor_batch *cells, const void *context);

#endif
