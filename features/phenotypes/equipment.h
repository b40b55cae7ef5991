/* Gives the cells the columns, the grid and the force law that their acts need, and no more.
 * Binding calls this last. */
#ifndef MOR_FEATURES_PHENOTYPES_EQUIPMENT_H
#define MOR_FEATURES_PHENOTYPES_EQUIPMENT_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

mor_status mor_phenotypes_equip(mor_sim *sim);

/* The column `damage` or `necrotic`, made on first use, as when results are read back; else -1. */
mor_column mor_phenotype_state(mor_population *cells, const char *name);

#endif
