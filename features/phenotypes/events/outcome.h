/* Turns a family at the end of a step into rows. One of the members that are left keeps the cell's
 * row and id, and the others are born to it. step.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_OUTCOME_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_OUTCOME_H

#include "features/phenotypes/events/family.h"

/* Returns the member that keeps the row, or NULL. */
const mor_member *mor_family_write(const mor_family *family);

#endif
