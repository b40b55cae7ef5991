/* The moves that the host adds to those of the forces in each substep: the push of the walls, and
 * the cells' own crawling. forces.c calls this. */
#ifndef MOR_HOST_RUN_CRAWLING_H
#define MOR_HOST_RUN_CRAWLING_H

#include "host/sim/sim.h"

void mor_add_crawling_and_walls(mor_sim *sim);

#endif
