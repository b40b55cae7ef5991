/* Attacks, damage and phagocytosis, for the list in behaviours.c and for the pairing of eaters with
 * their prey. The context is the mor_phenotypes. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_HUNTING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_HUNTING_H

#include "features/phenotypes/values/phenotypes.h"

void mor_phenotype_hunt(mor_batch *cells, const void *context);

void mor_phenotype_swallow(mor_match *match, const void *context);

#endif
