/* The values of a project that can change while it runs: the behaviours of its types, and the
 * values of its Dirichlet faces. Their keys are live, so a schedule, the viewer or Python can set
 * them. The numbers of rules are live too, and project/rulesets.c declares those. */
#ifndef MOR_FEATURES_PHYSICELL_LIVE_KEYS_H
#define MOR_FEATURES_PHYSICELL_LIVE_KEYS_H

#include "features/physicell/step.h"

/* Call this once the cells have their columns. */
mor_status mor_pc_live_keys_declare(mor_physicell *own);

#endif
