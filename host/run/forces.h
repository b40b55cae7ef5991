/* The step's dealings with the backend of forces, in the order in which the step calls them. */
#ifndef MOR_HOST_RUN_FORCES_H
#define MOR_HOST_RUN_FORCES_H

#include "host/sim/sim.h"

/* Says why the mechanics cannot work on resident cells, or gives NULL. */
const char *mor_forces_why_on_host(mor_sim *sim);

/* Sends the cells near a border to the other ranks, and lets the backend pack what it needs. For
 * resident cells it takes the memory. */
mor_status mor_forces_prepare(mor_sim *sim);

typedef struct mor_feeding {
    mor_sim *sim;
    mor_interval took;
} mor_feeding;

/* Gives a device its forces and fields, and waits for it. This is a mor_job, whose context is a
 * mor_feeding. */
void mor_feed_device(void *context);

/* Takes the remaining substeps, and adds the forces' moves to those that behaviours requested.
 * `seconds` gets the time that the backend took, without its waits for other ranks. */
mor_status mor_forces_finish(mor_sim *sim, double *seconds);

/* Reports the faults of resident cells' substeps. Call it after the commit has waited for them. */
mor_status mor_forces_check(mor_sim *sim);

#endif
