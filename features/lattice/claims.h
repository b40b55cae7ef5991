/* The requests that agents make of patches: claims to move or divide there, and additions to a
 * column. A lattice's hooks call these in the commit. */
#ifndef MOR_FEATURES_LATTICE_CLAIMS_H
#define MOR_FEATURES_LATTICE_CLAIMS_H

#include "features/lattice/lattice.h"

/* Before values are applied: winners get their moves, and the daughters of losers lapse. */
mor_status mor_claims_resolve(void *state);

/* After births and deaths: applies the additions, and forgets the claims. */
mor_status mor_lattice_commit(void *state);

#endif
