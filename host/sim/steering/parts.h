/* Cuts a step into parts, at scheduled times and where a feature asks for it. The step runs its
 * passes once for each part; see mor_step_part in core/world/world.h. */
#ifndef MOR_HOST_SIM_STEERING_PARTS_H
#define MOR_HOST_SIM_STEERING_PARTS_H

#include "host/sim/sim.h"

/* Chooses the length of the coming part, once the changes that are due have been made. A step that
 * needs no cut is left as it is. */
void mor_part_begin(mor_sim *sim);

/* Goes back to before the step was counted, for its next part. */
void mor_part_pass_on(mor_world *world);

/* Gives the world its whole step again. */
void mor_parts_end(mor_world *world);

#endif
