/* Places the cells that type.NAME.count and a schedule ask for. The keys type.NAME.start_within and
 * type.NAME.start_beyond confine them to a ball or a shell about the middle of the box. */
#ifndef MOR_HOST_SIM_STEERING_PLACEMENT_H
#define MOR_HOST_SIM_STEERING_PLACEMENT_H

#include "host/sim/sim.h"

void mor_placement_declare(mor_sim *sim);

/* Adds cells at random places, spread evenly over the part of the space that those keys leave. */
mor_status mor_cells_place(mor_sim *sim, int32_t type, size_t count);

#endif
