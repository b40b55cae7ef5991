/* Forces across the borders between ranks.
 *
 * A rank works out all its cells' forces as if it were alone, while the aura is on its way. The
 * aura and the cells near the border then form a small population, the rim, whose forces replace
 * those of the cells that may touch another rank's. Forces are whole numbers, so the bits are those
 * of one process.
 */
#ifndef MOR_HOST_CLUSTER_BORDER_FORCES_H
#define MOR_HOST_CLUSTER_BORDER_FORCES_H

#include "host/sim/sim.h"

typedef struct mor_border mor_border;

mor_status mor_border_open(mor_sim *sim);
void mor_border_free(mor_border *border);

/* Once the forces are planned: sends the aura, and does not wait. */
mor_status mor_border_send(mor_border *border);

/* Before and after the backend adds to the cells' moves. */
void mor_border_keep_moves(mor_border *border);
mor_status mor_border_finish(mor_border *border);

/* Updates the work of an agent of this rank, from the pairs that the step evaluated. */
void mor_border_weigh(mor_border *border);

#endif
