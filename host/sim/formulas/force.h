/* The key mechanics.force, which gives the force between two cells as a formula. */
#ifndef MOR_HOST_SIM_FORMULAS_FORCE_H
#define MOR_HOST_SIM_FORMULAS_FORCE_H

#include "host/sim/sim.h"

/* Makes the formula the cells' law if mechanics.law has chosen it, and else gives a notice of the
 * key. Call this once the engine's keys are declared. */
void mor_force_formula_declare(mor_sim *sim);

#endif
