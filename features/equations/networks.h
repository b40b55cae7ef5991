/* A Boolean network in each cell of a type: its keys, its columns and its step. */
#ifndef MOR_FEATURES_EQUATIONS_NETWORKS_H
#define MOR_FEATURES_EQUATIONS_NETWORKS_H

#include "host/sim/sim.h"

/* Adds the network of the key type.NAME.boolean, if that is set. */
void mor_cell_network_declare(mor_sim *sim, int32_t type);

#endif
