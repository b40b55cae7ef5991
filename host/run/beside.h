/* Takes resident cells through their behaviours. Those that have a launcher are launched. A
 * declared one in plain C runs on the host's threads, beside the kernels that it does not depend
 * on, and only what it declares crosses the bus. The results are those of running all in the order
 * added. */
#ifndef MOR_HOST_RUN_BESIDE_H
#define MOR_HOST_RUN_BESIDE_H

#include "host/sim/sim.h"

/* Makes one attempt at the behaviours that are due. If one asks for what only the host's commit can
 * do, this ends early, with the reason in `sim->residence.objection`. */
mor_status mor_behaviours_take_turns(mor_sim *sim);

/* Forgets the secretion, uptake and holds that the host's behaviours have asked for in the last
 * attempt, so that they can run again. */
void mor_behaviours_take_back(mor_sim *sim);

/* Lets those requests stand, once an attempt has succeeded. */
mor_status mor_behaviours_settle(mor_sim *sim);

/* Runs the behaviours that the attempt has put off, so that they overlap the forces. Call it once
 * those are launched, if `sim->residence.late` is not 0. The host still has the old positions. */
mor_status mor_behaviours_run_late(mor_sim *sim);

#endif
