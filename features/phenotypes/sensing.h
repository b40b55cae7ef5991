/* Rules sense a field as a step starts, and keep that reading throughout it. This follows the
 * fields that they sense. It has the step cut while one changes fast, or else gives a notice. */
#ifndef MOR_FEATURES_PHENOTYPES_SENSING_H
#define MOR_FEATURES_PHENOTYPES_SENSING_H

#include "host/sim/sim.h"

/* Declares the keys that cut steps. Call it once the phenotypes know their fields. */
mor_status mor_sensing_add(mor_sim *sim);

#endif
