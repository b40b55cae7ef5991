/* The clones of a finished run's cells, for snapshots that do not hold them. */
#ifndef MOR_HOST_TOOLS_PLAYBACK_CLONES_H
#define MOR_HOST_TOOLS_PLAYBACK_CLONES_H

#include "host/sim/sim.h"

/* Fills an empty list with the founder of each cell in a lineage.csv. A failure leaves it empty. */
mor_status mor_founders_read(mor_list *founders, const char *path, mor_error *error);

/* Gives each cell its founder as its clone, or nobody if the list does not have the cell. */
void mor_founders_put(const mor_list *founders, mor_population *cells);

#endif
