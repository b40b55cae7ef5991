/* Makes the outlook of kernels_common/tissue/outlook.h on the host, batch by batch. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_OUTLOOK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_OUTLOOK_H

#include "features/phenotypes/values/phenotypes.h"

/* The rounds of the outlook stop here, and the step then counts as cut short. */
enum { MOR_MOST_ROUNDS = 64 };

/* Writes every cell's outlook, and the columns of adhesion and repulsion that the force law reads.
 */
mor_status mor_outlook_make(mor_phenotypes *all);

#endif
