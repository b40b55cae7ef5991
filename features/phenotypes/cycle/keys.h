/* The keys of a type's cycle and of its divisions, and the columns that they need. */
#ifndef MOR_FEATURES_PHENOTYPES_CYCLE_KEYS_H
#define MOR_FEATURES_PHENOTYPES_CYCLE_KEYS_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

/* Declares those keys of a type that are set. */
void mor_cycle_declare_keys(mor_sim *sim, mor_phenotype *type, const char *name);

/* Declares the keys that hold for all types, and adds the columns of cycles. Call this after the
 * types' keys, and before a table is read, which may then fill those columns. */
void mor_cycle_declare_common(mor_sim *sim);

/* Returns the column of ages, and adds it if it is not there. */
mor_column mor_cycle_age_column(mor_phenotypes *all);

/* Refuses keys that contradict each other or the space. */
mor_status mor_cycle_check_keys(mor_sim *sim, int32_t type);

#endif
