/* The start of a simulation, from its keys to its first agents. Every public call that steps or
 * runs makes sure of it, and --print-config takes the first half. */
#ifndef MOR_HOST_RUN_START_H
#define MOR_HOST_RUN_START_H

#include "host/sim/sim.h"

/* Does what comes before the model's `define`. The simulation then stays in definition until its
 * start, for a program that learns its model bit by bit. */
mor_status mor_sim_begin_defining(mor_sim *sim);

/* The first half of a start: runs the model's `define` and checks the keys. */
mor_status mor_sim_define(mor_sim *sim);

/* Both halves, unless they are done. */
mor_status mor_sim_ensure_started(mor_sim *sim);

#endif
