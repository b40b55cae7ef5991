/* Resolves the names in rules, keys and headings into channels and responses. The phenotypes' hook
 * calls this once the cells and all their types are there. */
#ifndef MOR_FEATURES_PHENOTYPES_BINDING_H
#define MOR_FEATURES_PHENOTYPES_BINDING_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

mor_status mor_phenotypes_bind(mor_sim *sim);

#endif
