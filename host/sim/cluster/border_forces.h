/* The forces across the borders between ranks. The step calls this around the backend's work.
 *
 * A rank works out all its cells' forces as if it were alone, while the ghosts are on their way.
 * The ghosts and the cells near the border then form a small population, whose forces replace those
 * of the cells that may touch another rank's. Forces are whole numbers, so the bits are those of
 * one process. */
#ifndef MOR_HOST_SIM_CLUSTER_BORDER_FORCES_H
#define MOR_HOST_SIM_CLUSTER_BORDER_FORCES_H

#include "core/mechanics/mechanics.h"
#include "kernels_cpu/cpu.h"

typedef struct mor_border mor_border;

/* mor_border_free() is due even after a failure. */
mor_status mor_border_open(mor_population *own, const mor_mechanics *mechanics,
                           mor_cpu_kernel kernel, mor_border **out);
void mor_border_free(mor_border *border);

/* Sends the ghosts once the forces are planned, and does not wait. */
mor_status mor_border_send(mor_border *border);

/* These come before and after the backend adds to the cells' moves. */
void mor_border_keep_moves(mor_border *border);
mor_status mor_border_finish(mor_border *border);

/* Updates the work of an agent of this rank, from all that its backend has done up to `now`. */
void mor_border_weigh(mor_border *border, mor_work now);

#endif
