/* Runs the stock behaviours, type by type, at the rates that phenotypes give. feature.c adds these
 * to the cells. Their context is the mor_phenotypes. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_BEHAVIOURS_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_BEHAVIOURS_H

#include "features/phenotypes/values/phenotypes.h"

/* In the order to add them, and then NULL. */
extern const mor_behaviour mor_phenotype_behaviours[];

/* Writes the columns of the law between cells. */
void mor_phenotype_forces(mor_batch *cells, const void *context);

#endif
