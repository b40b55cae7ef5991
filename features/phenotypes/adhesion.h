/* Hands the cells' adhesion and repulsion, and the affinities between types, to the mechanics.
 * equipment.c calls this if any of them differs from its default. */
#ifndef MOR_FEATURES_PHENOTYPES_ADHESION_H
#define MOR_FEATURES_PHENOTYPES_ADHESION_H

#include "host/sim/sim.h"

/* Makes the force law read the two columns of factors, and a table of affinities. A failure is left
 * in the simulation's error. */
void mor_adhesion_equip(mor_sim *sim);

/* Brings the table and the bounds of the force up to date. The columns must be so already. */
void mor_adhesion_update(mor_sim *sim);

#endif
